"""The shared-memory segment: one file with the header, the meters, the market state, the keys and the rings."""

import ctypes
import fcntl
import io
import mmap
import os
import struct
from pathlib import Path

from tradex_core.errors import TradexError
from tradex_core.instruments import extend_listing
from tradex_core.journal.layout import Stream
from tradex_core.records import INT64_MAX, Command, Event, Listing, ListingExtension, Report, Request
from tradex_core.streams.bells import Bells
from tradex_core.streams.layout import (
    MAX_RETRANSMITTERS,
    MAX_ROLES,
    SEGMENT_VERSION,
    AccountKey,
    ParkedRequest,
    Replication,
    Role,
    SegmentHeader,
)
from tradex_core.streams.ring import Ring, ring_bytes
from tradex_core.telemetry.layout import Meter

FLOCK = struct.Struct("hhqqi4x")  # struct flock: type, whence, start, length, pid


def role_name(role: int) -> str:
    if role >= Role.MATCHER:
        return f"matcher-{role - Role.MATCHER}"
    if role > Role.RETRANSMITTER:
        return f"retransmitter-{role - Role.RETRANSMITTER}"
    return Role(role).name.lower()


def ring_shapes(header: SegmentHeader) -> list[tuple[int, int]]:
    """Record size and capacity of each stream's ring, then of the request ring and the statement ring."""
    records = header.ring_records
    events = [(ctypes.sizeof(Event), records)] * header.groups
    commands, requests = (ctypes.sizeof(Command), records // 2), (ctypes.sizeof(Request), records // 4)
    return [commands, (ctypes.sizeof(Report), records), *events, requests, (ctypes.sizeof(Report), records // 16)]


def parked_slots(header: SegmentHeader) -> int:
    """Twice what the request ring holds, and so what one account may have in flight. Slot 0 is not used."""
    return header.ring_records // 2 + 1


def part_offsets(header: SegmentHeader) -> list[int]:
    """Where each table after the header begins, then each ring, and last the segment's size."""
    sizes = [
        ctypes.sizeof(SegmentHeader),
        ctypes.sizeof(Replication),
        MAX_ROLES * ctypes.sizeof(Meter),
        header.max_symbols * ctypes.sizeof(Listing),
        header.max_symbols * ctypes.sizeof(Listing),
        header.max_symbols * ctypes.sizeof(ListingExtension),
        header.max_symbols * ctypes.sizeof(ListingExtension),
        (header.max_accounts + 1) * ctypes.sizeof(AccountKey),
        (header.max_accounts + 1) * ctypes.sizeof(ctypes.c_int64),
        parked_slots(header) * ctypes.sizeof(ParkedRequest),
        *(ring_bytes(*shape) for shape in ring_shapes(header)),
    ]
    offsets = [0]
    for size in sizes:
        offsets.append(offsets[-1] + -(-size // 64) * 64)
    return offsets[1:]


def bell_paths(path: Path, groups: int) -> dict[int, Path]:
    return {role: path.with_name(f"{path.name}.{role_name(role)}") for role in range(Role.MATCHER + groups)}


class Segment:
    """An open segment. Use `attach` or `create`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("r+b") as file:
            self.inode = os.fstat(file.fileno()).st_ino
            self.memory = mmap.mmap(file.fileno(), 0, flags=mmap.MAP_SHARED | mmap.MAP_POPULATE)
        # A lock lasts as long as its open file, and a mapping keeps its file open in a forked child: so a second one.
        self.locks = io.FileIO(path, "r+")
        self.header = SegmentHeader.from_buffer(self.memory)
        self.groups = self.header.groups
        self.session = self.header.session.decode()
        replication, meters, market, first_market, *rest = part_offsets(self.header)
        extensions, first_extensions, keys, repeats, parked, *rings, _ = rest
        self.replication = Replication.from_buffer(self.memory, replication)
        self.meters: list[Meter] = list((Meter * MAX_ROLES).from_buffer(self.memory, meters))
        self.market = (Listing * self.header.max_symbols).from_buffer(self.memory, market)
        # Each symbol as it was first listed. With an event's `units` it gives the decimals of that time.
        self.first_market = (Listing * self.header.max_symbols).from_buffer(self.memory, first_market)
        self.market_extensions = (ListingExtension * self.header.max_symbols).from_buffer(self.memory, extensions)
        self.first_extensions = (ListingExtension * self.header.max_symbols).from_buffer(self.memory, first_extensions)
        self.keys = (AccountKey * self.header.max_accounts).from_buffer(self.memory, keys)  # account 1 comes first
        self.operator_key = AccountKey.from_buffer(self.memory, keys + ctypes.sizeof(self.keys))
        # By account, the requests that the OMS has dropped as repeats.
        self.repeats = (ctypes.c_int64 * (self.header.max_accounts + 1)).from_buffer(self.memory, repeats)
        self.parked = (ParkedRequest * parked_slots(self.header)).from_buffer(self.memory, parked)
        shapes = zip(rings, ring_shapes(self.header), strict=True)
        *self.streams, self.requests, self.statements = (Ring(self.memory, at, *shape) for at, shape in shapes)
        self.bells = Bells(self.memory, bell_paths(path, self.groups))

    def listings(self) -> list[Listing]:
        """A copy of the market state. A symbol's place in it is its index in every record."""
        return list(map(extend_listing, self.market[: self.header.symbols], self.market_extensions))

    def lock(self, role: int) -> bool:
        """Take a role until this object or its process ends. False if somebody has it."""
        try:
            fcntl.fcntl(self.locks, fcntl.F_OFD_SETLK, FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, role, 1, 0))
        except (BlockingIOError, PermissionError):
            return False
        return True

    def is_taken(self, role: int) -> bool:
        """Whether somebody else has the role, and so is alive."""
        answer = fcntl.fcntl(self.locks, fcntl.F_OFD_GETLK, FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, role, 1, 0))
        return bool(FLOCK.unpack(answer)[0] != fcntl.F_UNLCK)

    def roles_of(self, service: str, group: int = 0) -> range:
        first = Role[service.upper()] + group
        return range(first, first + (MAX_RETRANSMITTERS if first == Role.RETRANSMITTER else 1))

    def is_replaced(self) -> bool:
        try:
            return self.path.stat().st_ino != self.inode
        except FileNotFoundError:
            return True


def attach(path: Path, run: int) -> Segment | None:
    """The segment of this run of the exchange, or None if there is none or it is stale."""
    try:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_uid not in (os.geteuid(), 0) and os.geteuid():
                raise TradexError(f"the segment {path} belongs to another user")
            header = SegmentHeader.from_buffer_copy(file.read(ctypes.sizeof(SegmentHeader)))
        return Segment(path) if (header.version, header.run) == (SEGMENT_VERSION, run) else None
    except (FileNotFoundError, ValueError):
        return None
    except OSError as error:
        raise TradexError(f"cannot open the segment {path}: {error.strerror}") from None


def create(path: Path, header: SegmentHeader, positions: list[int], *, is_held: bool = False) -> Segment:
    """Replace the segment with an empty one, whose streams go on from `positions`.

    One that `is_held` is the replication service's to open.
    """
    remove(path)
    size = part_offsets(header)[-1]
    try:
        for bell in bell_paths(path, header.groups).values():
            os.mkfifo(bell, 0o600)
        with io.FileIO(os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600), "r+") as file:
            os.posix_fallocate(file.fileno(), 0, size)  # else running out would be a SIGBUS, later
            file.write(header)
    except OSError as error:
        remove(path)
        needed = f"{size / 2**20:.0f} MiB of shared memory in {path.parent}"
        raise TradexError(f"cannot reserve {needed}: {error.strerror}") from None
    segment = Segment(path)
    segment.header.accounts = -1
    segment.requests.marks.written = segment.statements.marks.written = INT64_MAX
    for stream, (ring, position) in enumerate(zip(segment.streams, positions, strict=True)):
        marks = ring.marks
        marks.head = marks.claimed = marks.base = marks.written = marks.durable = marks.released = position
        marks.kept = position
        marks.copied = 0 if is_held else INT64_MAX
        marks.consumed = position if stream == Stream.COMMANDS else INT64_MAX
    segment.replication.is_held = segment.replication.needed_file = is_held
    segment.header.version = SEGMENT_VERSION  # last, for it lets others attach
    return segment


def remove(path: Path) -> None:
    for file in [path, *path.parent.glob(f"{path.name}.*")]:
        file.unlink(missing_ok=True)
