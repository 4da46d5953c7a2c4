"""Making a data directory so that nobody ever finds half of it, and nothing is overwritten."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tradex_core.atomic_files import naming, sync_directory
from tradex_core.errors import InputError, TradexError
from tradex_core.runtime.directory import FILE_SYSTEM_FOLDER, DataDirectory


@contextmanager
def new_directory(path: Path) -> Iterator[DataDirectory]:
    """A hidden draft, which becomes `path` only if the block ends well. `path` may be an empty directory."""
    exists = os.path.lexists(path)  # it may be a volume's root, which cannot be replaced
    draft = DataDirectory((path if exists else path.parent) / f".tradex.{os.urandom(4).hex()}.part")
    with naming(str(path)):
        if exists:
            check_empty(path, draft.path)
        draft.path.mkdir(mode=0o700, parents=True)
    try:
        yield draft
        sync_tree(draft.path)
        if exists:
            check_empty(path, draft.path)
            move_contents(draft, path)
        else:
            draft.path.rename(path)  # which fails if something has appeared there meanwhile
        sync_directory(draft.path.parent)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        raise TradexError(f"cannot make {path}: {where}{error.strerror}") from None
    finally:
        shutil.rmtree(draft.path, ignore_errors=True)


def check_empty(path: Path, draft: Path) -> None:
    if not path.is_dir():
        raise InputError(f"{path} exists, and nothing is overwritten. Name a new or empty directory")
    if found := sorted({each.name for each in path.iterdir()} - {FILE_SYSTEM_FOLDER, draft.name}):
        raise InputError(f"{path} holds {found[0]}, and nothing is overwritten. Name a new or empty directory")


def move_contents(draft: DataDirectory, path: Path) -> None:
    """The journal goes first and exchange.json last. With a journal and no exchange.json, nothing will use it."""
    entries = sorted(draft.path.iterdir(), key=lambda entry: (entry != draft.journal, entry == draft.identity_file))
    for entry in entries:
        entry.rename(path / entry.name)
        sync_directory(path)


def sync_tree(folder: Path) -> None:
    for path in [*folder.rglob("*"), folder]:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
