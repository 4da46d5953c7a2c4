"""Reads one stream from the journal, while the exchange runs or not."""

import contextlib
import os
from bisect import bisect_left
from collections.abc import Iterator
from io import FileIO
from pathlib import Path

from tradex_core.errors import TradexError
from tradex_core.journal.batches import read_batches
from tradex_core.journal.files import (
    JournalDamaged,
    NoLongerHeld,
    file_path,
    index_of_file,
    journal_files,
    open_to_read,
    positions_of,
    read_header,
)
from tradex_core.journal.layout import HEADER_BYTES, FileHeader

CHUNK_BYTES = 128 << 10  # more than the largest batch


class Cursor:
    """Cheapest when each read goes on from the one before. It keeps no file open."""

    def __init__(self, directory: Path, stream: int) -> None:
        self.directory = directory
        self.stream = stream
        self.path: Path | None = None
        self.header = FileHeader()
        self.landmarks: list[tuple[int, list[int]]] = []  # offsets in this file, with the positions there

    def first_held(self) -> int:
        """The sequence number of the oldest record that retention has left."""
        for path in journal_files(self.directory):
            with contextlib.suppress(FileNotFoundError):
                return read_header(path).positions[self.stream] + 1
        raise TradexError(f"there is no journal in {self.directory}")

    def read(self, first: int) -> bytes:
        """Some records from sequence `first` on, end to end: none if the journal does not reach that far."""
        paths = None
        while True:
            try:
                if self.path is None or first <= self.header.positions[self.stream] or self.is_behind(first):
                    self.find_file(first)
                return self.read_on(first)
            except FileNotFoundError as error:  # retention took a file on the way, which need not be the record's own
                self.path = None
                if paths == (paths := journal_files(self.directory)):
                    raise TradexError(f"cannot read {error.filename}: {error.strerror}") from None

    def chunks(self, first: int, record_size: int) -> Iterator[bytes]:
        """Every record from `first` to the journal's end."""
        while records := self.read(first):
            yield records
            first += len(records) // record_size

    def is_behind(self, first: int) -> bool:
        """Whether a later file has the record, and it does not simply follow what was read last."""
        following = file_path(self.directory, self.header.number + 1)
        skips = first > self.landmarks[-1][1][self.stream] + 1
        return skips and following.exists() and read_header(following).positions[self.stream] < first

    def find_file(self, first: int) -> None:
        paths = journal_files(self.directory)
        index = index_of_file(paths, self.stream, first)
        if index < 0:
            raise NoLongerHeld(first, self.first_held())
        self.open(paths[index])

    def open(self, path: Path) -> None:
        self.path, self.header = path, read_header(path)
        self.landmarks = [(HEADER_BYTES, positions_of(self.header))]

    def read_on(self, first: int) -> bytes:
        while True:
            assert self.path
            index = bisect_left(self.landmarks, first, key=lambda landmark: landmark[1][self.stream]) - 1
            offset, positions = self.landmarks[index][0], list(self.landmarks[index][1])
            # What the file is known to hold is read before its batches, for the persister may be adding to it.
            header = read_header(self.path)
            following = file_path(self.directory, header.number + 1)
            is_complete = header.sealed or following.exists()
            used, records = read_batches(
                read_chunk(self.path, offset), header.checksum + offset, positions, 1 << self.stream, first
            )
            if offset + used > self.landmarks[-1][0]:
                self.landmarks.append((offset + used, positions))
            if records[self.stream]:
                return records[self.stream]
            if used:
                continue
            if offset < header.synced:
                raise JournalDamaged(self.path, offset, "a batch that was synced is not valid")
            if not is_complete:
                return b""
            check_follows(self.path, offset, positions, following)
            self.open(following)


def read_chunk(path: Path, offset: int, size: int = CHUNK_BYTES) -> bytes:
    with open_to_read(path) as file:
        file.seek(offset)
        return file.read(size)


def read_at(file: FileIO, offset: int, size: int = CHUNK_BYTES) -> bytes:
    try:
        return os.pread(file.fileno(), size, offset)
    except OSError as error:
        raise JournalDamaged(Path(file.name), offset, f"it cannot be read: {error.strerror}") from None


def check_follows(path: Path, end: int, positions: list[int], following: Path) -> None:
    """Raise unless `following` begins where the good batches of `path` end."""
    if not following.exists() and path.exists():
        raise JournalDamaged(path, end, f"the next file, {following.name}, is missing")
    if positions_of(read_header(following)) != positions:
        raise JournalDamaged(path, end, f"its valid batches do not reach the start of {following.name}")
