"""Copies the journal and the snapshots that go with it, while the exchange writes and removes them."""

import contextlib
import os
from contextlib import ExitStack
from io import FileIO
from pathlib import Path

from tradex_core.atomic_files import naming
from tradex_core.journal.cursor import read_at
from tradex_core.journal.files import journal_files
from tradex_core.journal.layout import HEADER_BYTES, FileHeader
from tradex_core.journal.scan import Progress, Scan, open_file
from tradex_core.runtime.directory import DataDirectory

COPY_BYTES = 1 << 20


class JournalCopy(Scan):
    """A scan that writes out the valid batches of each file. Wherever it ends, every record has its cause before it."""

    def __init__(self, source: DataDirectory, target: DataDirectory, on_progress: Progress | None) -> None:
        identity = source.identity()
        super().__init__(source.journal, identity.id, identity.groups, on_progress)
        self.target = target

    def run(self) -> None:
        for _ in self.stretches([]):
            pass

    def check_end(self, path: Path, header: FileHeader, end: int) -> None:
        super().check_end(path, header, end)
        file = self.held[0]
        header.synced = header.written = end  # so that any damage to the copy counts as damage, not as a torn tail
        header.sealed = len(self.held) > 1
        copy_path = self.target.journal / path.name
        with naming(str(copy_path)), copy_path.open("xb") as copy:
            copy.write(bytes(header).ljust(HEADER_BYTES, b"\0"))
            for offset in range(HEADER_BYTES, end, COPY_BYTES):
                copy.write(read_at(file, offset, min(COPY_BYTES, end - offset)))
            copy.truncate(os.fstat(file.fileno()).st_size)


def copy_journal(source: DataDirectory, target: DataDirectory, on_progress: Progress | None) -> None:
    """The snapshots are opened first, so that the journal reaches them all. An open file outlasts its removal.

    Retention may overtake the snapshots before the journal is open, and then both are opened again.
    """
    while True:
        with ExitStack() as held:
            first_file = journal_files(source.journal)[:1]
            snapshots = open_snapshots(source, held)
            journal = held.enter_context(JournalCopy(source, target, on_progress))
            if snapshots is None or journal_files(source.journal)[:1] != first_file:
                continue
            journal.run()
            for snapshot in snapshots:
                copy_open_file(snapshot, target.snapshots / Path(snapshot.name).name)
            return


def snapshot_files(directory: DataDirectory) -> list[Path]:
    return sorted(directory.snapshots.glob("[!.]*.snapshot"))


def open_snapshots(source: DataDirectory, held: ExitStack) -> list[FileIO] | None:
    """None if a service replaced one meanwhile."""
    with contextlib.suppress(FileNotFoundError):
        return [held.enter_context(open_file(path)) for path in snapshot_files(source) if not is_broken_link(path)]
    return None


def is_broken_link(path: Path) -> bool:
    return path.is_symlink() and not path.exists()


def copy_open_file(file: FileIO, target: Path) -> None:
    with naming(str(target)), target.open("xb") as copy:
        while chunk := read_at(file, copy.tell(), COPY_BYTES):
            copy.write(chunk)
