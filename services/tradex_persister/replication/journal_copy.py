"""The standby's journal, which takes only batches that are valid and next in their streams."""

import contextlib
import os
import shutil
from io import FileIO
from pathlib import Path

import structlog

from tradex_core.atomic_files import sync_directory
from tradex_core.journal.batches import read_batches
from tradex_core.journal.cursor import read_chunk
from tradex_core.journal.files import (
    JournalDamaged,
    create_file_with,
    file_path,
    index_of_file,
    journal_files,
    open_to_read,
    parse_header,
    positions_of,
    read_header,
)
from tradex_core.journal.layout import HEADER_BYTES, MAX_BATCH_BYTES, FileHeader, Stream
from tradex_core.journal.recovery import SCAN_BYTES, JournalEnd, make_durable, walk
from tradex_core.runtime.directory import DataDirectory
from tradex_persister.replication.files import SNAPSHOTS, checksum_before, copied_names
from tradex_persister.replication.messages import MAX_LISTED, BadCopy, Batches, HeldFile, NextFile, Place
from tradex_persister.retention import oldest_command_needed, snapshot_owners

NOWHERE = Place(0, 0)
SET_ASIDE_KEPT = 10  # folders


def find_valid_end(directory: DataDirectory) -> tuple[Place, bool]:
    """Where the valid batches end, and whether any that were synced are missing.

    A batch's own `synced` is no evidence here, since it speaks of the disk of the primary that wrote it.
    """
    paths = journal_files(directory.journal)
    first = 0
    with contextlib.suppress(JournalDamaged):
        first = max(index_of_file(paths, Stream.COMMANDS, oldest_command_needed(directory) + 1), 0) if paths else 0
    end = NOWHERE
    positions: list[int] = []
    header = FileHeader()
    for path in paths[first:]:
        try:
            header = read_header(path)
        except JournalDamaged:
            return end, True
        if positions and (header.number, positions_of(header)) != (end.number + 1, positions):
            return end, True
        offset, positions = walk(path, header)
        end = Place(header.number, offset)
        if offset < header.synced:
            return end, True
    return end, bool(header.sealed)


class JournalCopy:
    """Only for a directory whose files no other service uses. `cut` opens it."""

    def __init__(self, directory: DataDirectory) -> None:
        self.directory = directory
        self.file: FileIO | None = None
        self.header = FileHeader()
        self.offset = self.synced = 0
        self.positions: list[int] = []
        self.partial = b""  # the start of a batch

    def end(self) -> Place:
        return Place(self.header.number, self.offset)

    def held_files(self) -> list[HeldFile]:
        self.write_header()
        held: list[HeldFile] = []
        with contextlib.suppress(JournalDamaged):
            for path in reversed(journal_files(self.directory.journal)[-MAX_LISTED:]):
                header = read_header(path)
                held.append(HeldFile(header.number, header.checksum, header.written))
        return held[::-1]

    def checksum_before(self, place: Place) -> int:
        with open_to_read(file_path(self.directory.journal, place.number)) as file:
            return checksum_before(file.fileno(), place.offset, HEADER_BYTES)

    def is_recoverable(self) -> bool:
        """Whether the services could start on it: from its first record, or each from a snapshot."""
        if not self.file:
            return False
        first = read_header(journal_files(self.directory.journal)[0]).positions[Stream.COMMANDS]
        return all(max(owner.commands(), default=0) >= first for owner in snapshot_owners(self.directory))

    def begin_file(self, piece: NextFile, exchange: str) -> None:
        header = FileHeader.from_buffer_copy(piece.header.ljust(len(bytes(self.header)), b"\0"))
        parse_header(file_path(self.directory.journal, header.number), piece.header)
        follows = (header.number, positions_of(header)) == (self.header.number + 1, self.positions)
        if header.exchange.decode(errors="replace") != exchange or self.partial or (self.file and not follows):
            raise BadCopy(f"the primary's journal file {header.number} does not follow from the one before")
        self.sync()
        self.write_header()
        path = create_file_with(self.directory.journal, header, max(piece.size, HEADER_BYTES))
        self.header.sealed = True
        self.write_header()
        self.open(path, HEADER_BYTES, positions_of(header))

    def open(self, path: Path, offset: int, positions: list[int]) -> None:
        self.close()
        self.file = FileIO(path, "r+")
        self.header = read_header(path)
        self.offset = self.synced = offset
        self.positions = positions

    def append(self, piece: Batches) -> None:
        if not self.file or piece.offset != self.offset + len(self.partial):
            raise BadCopy(f"the primary sent offset {piece.offset} of its journal, and {self.offset} is next")
        data = self.partial + piece.data
        positions = list(self.positions)
        used, _ = read_batches(data, self.header.checksum + self.offset, positions)
        self.partial = data[used:]
        if len(self.partial) > (0 if piece.is_whole else MAX_BATCH_BYTES):
            raise BadCopy(
                f"the primary's journal file {self.header.number} is not valid at offset {self.offset + used}"
            )
        write_at(self.file, data[:used], self.offset)
        self.offset += used
        self.positions = positions

    def sync(self) -> None:
        if self.file and self.synced < self.offset:
            os.fdatasync(self.file.fileno())
            self.synced = self.offset

    def write_header(self) -> None:
        if self.file:
            self.header.synced = self.synced
            self.header.written = self.offset
            write_at(self.file, bytes(self.header), 0)

    def cut(self, place: Place, *, is_void: bool = False) -> None:
        """End the journal here, and set aside what lies past that. Unless it `is_void`, a file's rest is only torn.

        The snapshots go first and then the newest files, so that whenever this is cut short, what is left agrees.
        """
        self.close()
        path = file_path(self.directory.journal, place.number)
        positions = positions_at(path, place.offset) if place.number else []
        last_command = positions[Stream.COMMANDS] if positions else -1
        names = copied_names(self.directory.path, SNAPSHOTS)
        void = [self.directory.path / name for name in names if int(name.split(".")[1]) > last_command]
        void += [each for each in reversed(journal_files(self.directory.journal)) if int(each.stem) > place.number]
        rest = len(read_chunk(path, place.offset, -1).rstrip(b"\0")) if place.number else 0
        if void or (rest and is_void):
            self.set_aside(void, path if rest else None)
        if not place.number:
            return
        header = read_header(path)
        synced = max(min(header.synced, place.offset), HEADER_BYTES)
        header.synced = header.written = synced
        header.sealed = False
        with FileIO(path, "r+") as file:
            write_at(file, bytes(header), 0)
        make_durable(JournalEnd(path, place.offset, positions, synced, rest, lost_writes=False))
        self.open(path, place.offset, positions)
        self.write_header()

    def set_aside(self, moved: list[Path], copied: Path | None) -> None:
        self.directory.set_aside.mkdir(mode=0o700, exist_ok=True)
        earlier = sorted(self.directory.set_aside.glob("[0-9]" * 6))
        folder = self.directory.set_aside / f"{int(earlier[-1].name) + 1 if earlier else 1:06}"
        for old in earlier[: 1 - SET_ASIDE_KEPT]:
            shutil.rmtree(old)
        folder.mkdir(mode=0o700)
        if copied:
            (folder / copied.name).write_bytes(read_chunk(copied, 0, -1).rstrip(b"\0") + bytes(MAX_BATCH_BYTES))
        for path in moved:
            path.rename(folder / path.name)
            sync_directory(path.parent)
        structlog.get_logger().warning("records that the primary does not have are set aside", folder=str(folder))

    def remove_all(self) -> None:
        """For a copy that the primary's retention has left behind."""
        self.close()
        for name in copied_names(self.directory.path, SNAPSHOTS):
            (self.directory.path / name).unlink()
        for path in reversed(journal_files(self.directory.journal)):
            path.unlink()

    def close(self) -> None:
        if self.file:
            self.file.close()
        self.file = None
        self.header = FileHeader()
        self.offset = self.synced = 0
        self.positions = []
        self.partial = b""


def positions_at(path: Path, end: int) -> list[int]:
    header = read_header(path)
    offset, positions = HEADER_BYTES, positions_of(header)
    while offset < end:
        chunk = read_chunk(path, offset, min(SCAN_BYTES, end - offset))
        if not (used := read_batches(chunk, header.checksum + offset, positions)[0]):
            raise JournalDamaged(path, offset, f"no valid batch ends at offset {end}")
        offset += used
    return positions


def write_at(file: FileIO, data: bytes, offset: int) -> None:
    written = os.pwrite(file.fileno(), data, offset)
    while written < len(data):
        written += os.pwrite(file.fileno(), data[written:], offset + written)
