"""Journal files: their names, headers and creation."""

import ctypes
import os
import zlib
from bisect import bisect_left
from io import FileIO
from pathlib import Path

from tradex_core.atomic_files import naming, replacing
from tradex_core.errors import TradexError
from tradex_core.journal.layout import HEADER_BYTES, JOURNAL_VERSION, MAX_STREAMS, FileHeader, Stream
from tradex_core.versions import check_format_version

MAGIC = b"TradeX journal"
CHECKED = slice(24, 216)  # the header's bytes from `exchange` to `positions`


class JournalDamaged(TradexError):
    def __init__(self, path: Path, offset: int, cause: str) -> None:
        super().__init__(f"the journal is damaged: {path}, offset {offset}: {cause}")


class NoLongerHeld(TradexError):
    """Retention has removed a record that was asked for."""

    def __init__(self, wanted: int, first_held: int) -> None:
        super().__init__(f"record {wanted} is no longer in the journal: the first one still held is {first_held}")
        self.first_held = first_held


def journal_files(directory: Path) -> list[Path]:
    """Oldest first."""
    return sorted(directory.glob("[0-9]" * 10 + ".journal"))


def file_path(directory: Path, number: int) -> Path:
    return directory / f"{number:010}.journal"


def open_to_read(path: Path) -> FileIO:
    """Without reading ahead: that caches the unwritten rest of a file in large pages, which each sync writes whole."""
    file = FileIO(str(path))
    os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_RANDOM)
    return file


def read_header(path: Path) -> FileHeader:
    with open_to_read(path) as file:
        return parse_header(path, file.read(ctypes.sizeof(FileHeader)))


def parse_header(path: Path, data: bytes) -> FileHeader:
    header = FileHeader.from_buffer_copy(data.ljust(ctypes.sizeof(FileHeader), b"\0"))
    if header.magic == MAGIC and header.version:
        check_format_version(path, header.version, JOURNAL_VERSION)
    if header.magic != MAGIC or not header.version or header.checksum != checksum_of(header):
        raise JournalDamaged(path, 0, "its header is not valid")
    if len(data) < ctypes.sizeof(FileHeader) or not 0 < header.groups <= MAX_STREAMS - Stream.EVENTS:
        raise JournalDamaged(path, 0, "its header is not valid")
    if path != file_path(path.parent, header.number):
        raise JournalDamaged(path, 0, f"it is file number {header.number}")
    return header


def checksum_of(header: FileHeader) -> int:
    epoch = header.epoch.to_bytes(8, "little", signed=True) if header.epoch else b""
    return zlib.crc32(bytes(header)[CHECKED] + epoch, header.version - 1)


def positions_of(header: FileHeader) -> list[int]:
    return header.positions[: Stream.EVENTS + header.groups]


def index_of_file(paths: list[Path], stream: int, sequence: int) -> int:
    """Which of `paths` holds a record, or would. -1 if it is older than all of them."""
    return bisect_left(paths, sequence, key=lambda path: read_header(path).positions[stream]) - 1


def create_file(directory: Path, exchange: str, number: int, positions: list[int], size: int, epoch: int = 0) -> Path:
    header = FileHeader(magic=MAGIC, version=JOURNAL_VERSION, exchange=exchange.encode(), number=number)
    header.groups = len(positions) - Stream.EVENTS
    header.epoch = epoch
    header.positions[: len(positions)] = positions
    header.checksum = checksum_of(header)
    return create_file_with(directory, header, size)


def create_file_with(directory: Path, header: FileHeader, size: int) -> Path:
    """The file appears whole or not at all, with its space reserved: a mapped write to a full disk is a SIGBUS."""
    header.synced = header.written = HEADER_BYTES
    header.sealed = False
    path = file_path(directory, header.number)
    for leftover in directory.glob(".*.part"):
        leftover.unlink()
    with replacing(str(path), sync=True) as file, naming(str(path)):
        os.posix_fallocate(file.descriptor, 0, size)
        file.write(bytes(header))
    return path
