"""What the two machines say to each other, in MessagePack. The standby dials, and a primary only to ask who leads."""

from typing import Annotated, NamedTuple

import msgspec
from msgspec import Meta, Struct

from tradex_core.errors import TradexError
from tradex_core.runtime.standing import Record

PROTOCOL_VERSION = 1
MAX_LISTED = 1000  # journal files in a Hello, and other files
PIECE_BYTES = 256 << 10
FINGERPRINT_BYTES = 4096

Count = Annotated[int, Meta(ge=0)]
Text = Annotated[str, Meta(max_length=500)]


class BadCopy(TradexError):
    """What came does not fit what is here, so the link is dropped."""


class Place(NamedTuple):
    """In the journal, which is the same on both machines byte for byte."""

    number: Count  # of the file
    offset: Count


class HeldFile(NamedTuple):
    number: Count
    checksum: Count  # of its header, which has its epoch
    end: Count


class Fingerprint(NamedTuple):
    size: Count
    checksum: Count  # of the last FINGERPRINT_BYTES


class Hello(Struct, tag=True, kw_only=True):
    """A standby asks to follow, and says what it has."""

    version: int = PROTOCOL_VERSION
    exchange: Text  # empty if it has none yet
    record: Record | None
    name: Text
    address: Text  # empty if it is where the connection comes from, at `port`
    port: Count
    may_lack_records: bool
    has_keys_file: bool
    journal: list[HeldFile]
    files: dict[str, Fingerprint]

    def end(self) -> Place:
        return Place(self.journal[-1].number, self.journal[-1].end) if self.journal else Place(0, 0)


class Probe(Struct, tag=True):
    """A primary that misses its standby asks whether that has taken over."""

    exchange: Text
    record: Record | None


class Notice(Struct, tag=True):
    """Who leads, as far as the sender knows. It ends any copying."""

    exchange: Text
    record: Record | None
    cause: str = ""
    is_opening: bool = False  # the sender leads, and will take a standby once it has checked its journal


class Welcome(Struct, tag=True, kw_only=True):
    exchange: Text
    record: Record
    version: int  # of the data directory
    groups: Count
    session: Text
    is_sync: bool  # whether a confirmation speaks for the disk
    first_file: Count  # that the primary holds
    fork: Place | None  # where the two journals part, and the copy goes on. None if they share no file
    fork_checksum: Count  # of the FINGERPRINT_BYTES before it


class NextFile(Struct, tag=1, array_like=True):
    header: bytes
    size: Annotated[int, Meta(ge=0, le=1 << 30)]


class Batches(Struct, tag=2, array_like=True):
    offset: Count
    data: bytes
    is_whole: bool  # it ends where a batch does


class LogBytes(Struct, tag=3, array_like=True):
    """More of a file that only grows."""

    name: str
    offset: Count
    data: bytes
    checksum: Count


class FileBytes(Struct, tag=4, array_like=True):
    """Part of a file that takes its name once it is whole."""

    name: str
    offset: Count
    data: bytes
    checksum: Count
    is_last: bool


class Listing(Struct, tag=5, array_like=True):
    """The primary has only these of the files that are copied from this folder."""

    folder: str
    names: list[str]


class Beat(Struct, tag=6, array_like=True):
    record: Record
    written: Count  # records, in all streams together
    has_all: bool  # the standby has confirmed all that was ever released, and the primary waits for it


Piece = NextFile | Batches | LogBytes | FileBytes | Listing | Beat


class Update(Struct, tag=True):
    sequence: Count
    pieces: list[Piece]


class Confirm(Struct, tag=True):
    """The standby has kept every Update up to this one."""

    sequence: Count
    positions: list[Count]  # by stream


class Handover(Struct, tag=True):
    """The primary asks the standby to take over."""

    is_best: bool = False  # even if it may lack records, for the primary lacks more


class Leaving(Struct, tag=True):
    """The standby is stopping, and will not take over."""


Message = Hello | Probe | Notice | Welcome | Update | Confirm | Handover | Leaving
encode = msgspec.msgpack.Encoder().encode
DECODER: msgspec.msgpack.Decoder[Message] = msgspec.msgpack.Decoder(Message)


def decode(frame: bytes) -> Message:
    try:
        return DECODER.decode(frame)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise BadCopy(f"a message is not of the replication protocol: {str(error)[:200]}") from None
