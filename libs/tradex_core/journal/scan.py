"""One pass over the whole journal, all streams together, while the exchange runs or not."""

import contextlib
import ctypes
import os
from collections import deque
from collections.abc import Callable, Collection, Iterator
from io import FileIO
from pathlib import Path
from typing import NamedTuple, Self, TypeAlias

from tradex_core.errors import TradexError
from tradex_core.journal.batches import read_batches
from tradex_core.journal.cursor import read_at
from tradex_core.journal.files import JournalDamaged, file_path, journal_files, open_to_read, parse_header, positions_of
from tradex_core.journal.layout import HEADER_BYTES, FileHeader
from tradex_core.journal.recovery import judge_tail

FILES_HELD = 64  # open ahead of the reading, so that retention cannot take them

Progress: TypeAlias = Callable[[int], None]  # hears the percentage that is done


class Stretch(NamedTuple):
    """Some consecutive batches."""

    path: Path
    offset: int
    positions: list[int]  # each stream's last record before them
    records: list[bytes]  # by stream


class Scan:
    """Covers the files that exist when it is made. Every batch is checked, and damage raises JournalDamaged."""

    def __init__(self, directory: Path, exchange: str, groups: int, on_progress: Progress | None = None) -> None:
        self.exchange = exchange
        self.groups = groups
        self.on_progress = on_progress
        self.waiting = deque(journal_files(directory))
        self.held: deque[FileIO] = deque()
        while self.waiting and len(self.held) < FILES_HELD:
            try:
                self.held.append(open_file(self.waiting.popleft()))
            except FileNotFoundError:  # retention takes the oldest first, so the journal now begins after this one
                self.close()
        if not self.held:
            raise JournalDamaged(directory, 0, "it has no files")
        self.files = len(self.held) + len(self.waiting)
        self.start = positions_of(self.read_header(self.held[0]))  # each stream's last record that is gone
        self.positions = list(self.start)
        self.torn = ""  # where an unfinished write begins, if the journal ends in one

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self.held:
            self.held.pop().close()

    def stretches(self, streams: Collection[int]) -> Iterator[Stretch]:
        """The records of other streams come out empty."""
        wanted = sum(1 << stream for stream in streams)
        try:
            while self.held:
                while self.waiting and len(self.held) < FILES_HELD:
                    self.held.append(open_file(self.waiting.popleft()))
                yield from self.read_file(self.held[0], wanted)
                self.held.popleft().close()
        except FileNotFoundError as error:
            raise TradexError(f"{error.filename} was removed before it could be read. Try again") from None

    def read_file(self, file: FileIO, wanted: int) -> Iterator[Stretch]:
        path = Path(file.name)
        header = self.read_header(file)
        offset = HEADER_BYTES
        synced = 0
        size = os.fstat(file.fileno()).st_size
        is_last = len(self.held) == 1
        while True:
            before = list(self.positions)
            used, records = read_batches(read_at(file, offset), header.checksum + offset, self.positions, wanted)
            if used:
                if is_last and offset + used > header.synced:
                    with contextlib.suppress(OSError):  # so that a lost host cannot take back what was shown
                        os.fdatasync(file.fileno())
                yield Stretch(path, offset, before, records)
                offset = offset + used
                synced = 0
                if self.on_progress:
                    self.on_progress(int(100 * (1 - (len(self.held) + len(self.waiting) - offset / size) / self.files)))
            elif synced:
                raise JournalDamaged(path, offset, f"a batch is not valid, though the file was synced up to {synced}")
            elif (synced := self.synced_past(file, header, offset) if is_last else 0) <= offset:
                break  # otherwise the batch is read again, for the persister may have written it meanwhile
        self.check_end(path, header, offset)

    def synced_past(self, file: FileIO, header: FileHeader, offset: int) -> int:
        """How far the file is known to be synced, by its header or by any batch from `offset` on."""
        torn, synced = judge_tail(file, header, offset)
        self.torn = f"{file.name}, offset {offset}" if torn else ""
        return synced

    def check_end(self, path: Path, header: FileHeader, end: int) -> None:
        following = file_path(path.parent, header.number + 1)
        if len(self.held) == 1:
            if header.sealed and not following.exists() and path.exists():
                raise JournalDamaged(path, end, f"the next file, {following.name}, is missing")
        elif Path(self.held[1].name) != following:
            raise JournalDamaged(path, end, f"the next file, {following.name}, is missing")
        elif positions_of(self.read_header(self.held[1])) != self.positions:
            raise JournalDamaged(path, end, f"its valid batches do not reach the start of {following.name}")

    def read_header(self, file: FileIO) -> FileHeader:
        header = parse_header(Path(file.name), read_at(file, 0, ctypes.sizeof(FileHeader)))
        if (header.exchange.decode(errors="replace"), header.groups) != (self.exchange, self.groups):
            raise JournalDamaged(Path(file.name), 0, "it belongs to another exchange")
        return header


def open_file(path: Path) -> FileIO:
    try:
        return open_to_read(path)
    except FileNotFoundError:
        raise
    except OSError as error:
        raise TradexError(f"cannot read {path}: {error.strerror}") from None
