"""Copies all of a data directory, in the order that makes the parts agree though the exchange goes on."""

import os
import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from tradex_cli.backups.journal import copy_journal
from tradex_cli.backups.logs import ABOUT_THIS_HOST, LOG, copy_logs
from tradex_core.errors import TradexError
from tradex_core.journal.scan import Progress
from tradex_core.runtime.directory import FILE_SYSTEM_FOLDER, DataDirectory

SQLITE_MAGIC = b"SQLite format 3\0"
SQLITE_LOGS = ("-wal", "-shm", "-journal")  # what they hold is read through their database
COPIED_WITH_JOURNAL = re.compile(r"journal/\d{10}\.journal|snapshots/[^./][^/]*\.snapshot")
NOT_PLAIN = re.compile("|".join(each.pattern for each in (COPIED_WITH_JOURNAL, LOG, ABOUT_THIS_HOST)))
TRANSIENT = re.compile(r"\..*\.(lock|part)")


def copy_contents(source: DataDirectory, target: DataDirectory, on_progress: Progress | None) -> list[str]:
    """Returns a note of each thing left out, but for those that a start makes again.

    The plain files go before the journal: keys.json must add no account that the journal has yet to give its limits.
    The stores go after it: a door records a request before it passes it on, so its copy then knows of every request
    in the journal's, and takes none of them for a new one.
    """
    notes: list[str] = []
    target.create()
    for name in list(find_files(source, Path(), notes)):
        if not is_store(source.path / name):
            copy_file(source.path / name, target.path / name)
    copy_journal(source, target, on_progress)
    for name in list(find_files(source, Path(), [])):
        if is_store(source.path / name):
            copy_store(source.path / name, target.path / name)
    copy_logs(source.path, target.path)
    return notes


def find_files(source: DataDirectory, folder: Path, notes: list[str]) -> Iterator[Path]:
    """All but the journal's files and the snapshots, by their names within the directory."""
    made_again = (source.index, source.connection_file, source.manifest_file, source.path / FILE_SYSTEM_FOLDER)
    of_this_machine = (source.standing_file, source.set_aside)  # a restored exchange has no standby yet
    for path in sorted((source.path / folder).iterdir()):
        if path in of_this_machine:
            continue
        name = folder / path.name
        if path in made_again or TRANSIENT.fullmatch(path.name) or NOT_PLAIN.fullmatch(str(name)):
            continue
        if path.is_dir() and DataDirectory(path).manifest_file.exists():
            notes.append(f"{path} is left out: it is a backup itself")
        elif path.is_dir():
            yield from find_files(source, name, notes)
        elif is_store_log(path):
            continue
        elif path.is_file():
            yield name
        elif os.path.lexists(path):
            notes.append(f"{path} is left out: it is not an ordinary file")


def is_store(path: Path) -> bool:
    """One that a service is just making is still empty."""
    with path.open("rb") as file:
        start = file.read(len(SQLITE_MAGIC))
    return start == SQLITE_MAGIC or (not start and path.suffix == ".db")


def is_store_log(path: Path) -> bool:
    stores = [Path(str(path).removesuffix(ending)) for ending in SQLITE_LOGS if path.name.endswith(ending)]
    return any(store.is_file() and is_store(store) for store in stores)


def copy_file(source: Path, target: Path) -> None:
    """The exchange replaces such a file whole, so an open one does not change."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with source.open("rb") as file, target.open("xb") as copy:
        shutil.copyfileobj(file, copy)


def copy_store(source: Path, target: Path) -> None:
    """In one read transaction. SQLite's backup API would begin again at each commit, and never end."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(f"{source.absolute().as_uri()}?mode=ro", uri=True)) as store:
            store.execute("PRAGMA temp_store = MEMORY")  # a container may have no other writable folder
            store.execute("VACUUM INTO ?", (str(target.absolute()),))
        with closing(sqlite3.connect(target)) as copy:
            (finding,) = copy.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.Error as error:
        raise TradexError(f"cannot copy {source}: {error}") from None
    if finding != "ok":
        raise TradexError(f"{source} is damaged: {finding}")
