"""The primary's journal as bytes to send, from any place on and as the persister writes it."""

import ctypes
import mmap
import os
from pathlib import Path

from tradex_core.journal.files import file_path, journal_files, open_to_read, read_header
from tradex_core.journal.layout import HEADER_BYTES, FileHeader
from tradex_core.journal.recovery import walk
from tradex_persister.replication.files import checksum_before
from tradex_persister.replication.messages import PIECE_BYTES, Batches, HeldFile, NextFile, Place

WRITTEN = FileHeader.written.offset // 8  # type: ignore[attr-defined]
SEALED = FileHeader.sealed.offset // 8  # type: ignore[attr-defined]


def end_of_file(path: Path) -> int:
    """A full file's header is not synced, so after a lost host it can point at a batch."""
    header = read_header(path)
    if not file_path(path.parent, header.number + 1).exists():
        return header.written
    with open_to_read(path) as file:
        header = read_header(path)
        return walk(path, header)[0] if any(os.pread(file.fileno(), 8, header.written)) else header.written


def find_fork(folder: Path, held: list[HeldFile]) -> Place | None:
    """Each epoch begins a file, and writes no byte twice. So two files with one header differ only in length."""
    for theirs in reversed(held):
        path = file_path(folder, theirs.number)
        if path.exists() and read_header(path).checksum == theirs.checksum:
            return Place(theirs.number, max(min(theirs.end, end_of_file(path)), HEADER_BYTES))
    return None


class JournalSource:
    def __init__(self, folder: Path, fork: Place | None) -> None:
        self.folder = folder
        self.first_file = int(journal_files(folder)[0].stem)
        self.open(fork.number if fork else self.first_file)
        self.is_announced = bool(fork)
        self.offset = fork.offset if fork else HEADER_BYTES

    def open(self, number: int) -> None:
        self.number = number
        self.path = file_path(self.folder, number)
        self.file = open_to_read(self.path)
        self.header = memoryview(mmap.mmap(self.file.fileno(), HEADER_BYTES, prot=mmap.PROT_READ)).cast("q")
        self.is_announced = False
        self.offset = HEADER_BYTES
        self.full_size = 0  # once the next file exists
        self.look_for_next()

    def look_for_next(self) -> None:
        """Call it now and then, since a persister can die between making the next file and sealing this one."""
        if not self.full_size and file_path(self.folder, self.number + 1).exists():
            self.full_size = end_of_file(self.path)

    def checksum(self) -> int:
        return checksum_before(self.file.fileno(), self.offset, HEADER_BYTES)

    def read(self) -> NextFile | Batches | None:
        """None once all that is written has been read."""
        if self.header[SEALED]:
            self.look_for_next()
        if self.full_size and self.offset >= self.full_size and self.is_announced:
            self.file.close()
            self.open(self.number + 1)
        if not self.is_announced:
            self.is_announced = True
            header = os.pread(self.file.fileno(), ctypes.sizeof(FileHeader), 0)
            return NextFile(header, os.fstat(self.file.fileno()).st_size)
        left = (self.full_size or self.header[WRITTEN]) - self.offset
        if left <= 0:
            return None
        size = min(left, PIECE_BYTES)
        self.offset += size
        return Batches(self.offset - size, os.pread(self.file.fileno(), size, self.offset - size), size == left)

    def close(self) -> None:
        self.file.close()
