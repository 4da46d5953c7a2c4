"""Snapshot files: a service's state at a checkpoint, as named byte strings."""

import contextlib
import errno
import struct
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Protocol

import msgspec

from tradex_core.atomic_files import replacing
from tradex_core.errors import TradexError
from tradex_core.journal.layout import Stream
from tradex_core.records import EXTENSION_BYTES
from tradex_core.tables import save_table
from tradex_core.versions import check_format_version

SNAPSHOT_VERSION = 2
SNAPSHOTS_KEPT = 2
MAGIC = b"TradeX snapshot\0"
PREFIX = struct.Struct("<16sII")  # magic, version, CRC-32 of the body started from the version
# Version 1 did not store its record sizes.
VERSION_1_MATCHER = {"counters": 16, "books": 224, "orders": 80}
VERSION_1_OMS = {"totals": 64, "listings": 192, "accounts": 232, "positions": 40, "orders": 144, "senders": 32}


class MarkedRing(Protocol):
    """A stream's ring, whose `marks.durable` is the last record that is on the disk."""

    @property
    def marks(self) -> Any: ...


class Snapshot(msgspec.Struct):
    exchange: str
    positions: dict[int, int]  # for each stream that the service reads or writes, its last record
    state: dict[str, bytes]

    def position(self, stream: int) -> int:
        if stream not in self.positions:
            raise TradexError(f"the snapshot has no position in stream {stream}")
        return self.positions[stream]


def encode_snapshot(snapshot: Snapshot) -> Iterable[bytes]:
    body = msgspec.msgpack.encode(snapshot)
    return PREFIX.pack(MAGIC, SNAPSHOT_VERSION, zlib.crc32(body, SNAPSHOT_VERSION)), body


def has_valid_checksum(path: Path) -> bool:
    """Without holding the file in memory."""
    with path.open("rb") as file:
        magic, checksum, expected = PREFIX.unpack(file.read(PREFIX.size).ljust(PREFIX.size))
        while chunk := file.read(1 << 20):
            checksum = zlib.crc32(chunk, checksum)
    return bool(magic == MAGIC and checksum == expected)


def decode_snapshot(data: bytes) -> Snapshot:
    """Raises ValueError if it is damaged."""
    magic, version, checksum = PREFIX.unpack(data[: PREFIX.size].ljust(PREFIX.size))
    body = memoryview(data)[PREFIX.size :]
    if magic != MAGIC or checksum != zlib.crc32(body, version):
        raise ValueError("its checksum is wrong")
    check_format_version("a snapshot", version, SNAPSHOT_VERSION)
    try:
        snapshot = msgspec.msgpack.decode(body, type=Snapshot)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)) from None
    if version == 1:
        sizes = VERSION_1_MATCHER if "counters" in snapshot.state else VERSION_1_OMS
        for name in sizes.keys() & snapshot.state.keys():
            snapshot.state |= save_table(name, snapshot.state[name], sizes[name])
        if sizes is VERSION_1_MATCHER:
            snapshot.state |= save_table("limits", b"", 1) | save_table("positions", b"", 1)
        else:
            for name in ("extensions", "holds", "balances", "transfers"):
                snapshot.state |= save_table(name, b"", 1)
            symbols = len(snapshot.state.get("listings", b"")) // sizes["listings"]
            for name in ("listing_extensions", "first_extensions"):
                snapshot.state |= save_table(name, bytes(symbols * EXTENSION_BYTES), EXTENSION_BYTES)
    return snapshot


class Snapshots:
    """The snapshots of one owner: `oms`, `matcher-0`, and so on. Each is named by its checkpoint command."""

    def __init__(self, directory: Path, owner: str, exchange: str) -> None:
        self.directory = directory
        self.owner = owner
        self.exchange = exchange

    def path(self, command: int) -> Path:
        return self.directory / f"{self.owner}.{command:016}.snapshot"

    def commands(self) -> list[int]:
        """Oldest first."""
        paths = self.directory.glob(f"{self.owner}.{'[0-9]' * 16}.snapshot")
        return sorted(int(path.name.split(".")[1]) for path in paths)

    def fallback_command(self) -> int:
        """The furthest back that a recovery goes if one snapshot is damaged. The journal is needed from there."""
        commands = self.commands()
        return commands[-SNAPSHOTS_KEPT] if len(commands) >= SNAPSHOTS_KEPT else 0

    def read(self, command: int) -> Snapshot:
        """Raises ValueError if it is damaged."""
        snapshot = decode_snapshot(self.path(command).read_bytes())
        if snapshot.exchange != self.exchange or snapshot.positions.get(Stream.COMMANDS) != command:
            raise ValueError("it belongs to another exchange or checkpoint")
        return snapshot

    def load(self, streams: Sequence[MarkedRing]) -> Snapshot | None:
        """The newest good snapshot that the durable marks cover. Any newer one is set aside as `.damaged`."""
        for command in reversed(self.commands()):
            path = self.path(command)
            try:
                snapshot = self.read(command)
                durable = [ring.marks.durable for ring in streams]
                if not all(0 <= s < len(durable) and 0 <= at <= durable[s] for s, at in snapshot.positions.items()):
                    raise ValueError("it is ahead of the journal")
                return snapshot
            except FileNotFoundError:  # its owner has just replaced it
                if command not in self.commands():
                    return self.load(streams)
            except (ValueError, OSError) as error:
                if isinstance(error, OSError) and error.errno != errno.EIO:  # the file itself may be sound
                    raise TradexError(f"cannot read {path}: {error.strerror}") from None
                import structlog  # slow to import, and most commands never log

                structlog.get_logger().warning("snapshot not used", file=str(path), cause=str(error))
                with contextlib.suppress(OSError):
                    path.rename(path.with_suffix(".damaged"))
        return None

    def save(self, positions: dict[int, int], state: dict[str, bytes]) -> None:
        """Only for positions that are durable."""
        for leftover in self.directory.glob(f".{self.owner}.*"):
            leftover.unlink(missing_ok=True)
        with replacing(str(self.path(positions[Stream.COMMANDS])), sync=True) as file:
            for part in encode_snapshot(Snapshot(self.exchange, positions, state)):
                file.write(part)
        for command in self.commands()[:-SNAPSHOTS_KEPT]:
            self.path(command).unlink(missing_ok=True)
