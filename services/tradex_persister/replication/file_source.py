"""The primary's other files as pieces to send: what the standby lacks of the snapshots, logs and small files."""

import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from io import FileIO
from pathlib import Path

from tradex_core.runtime.settings import Settings
from tradex_persister.replication.files import KEYS, SNAPSHOTS, TOP, checksum_before, copied_names
from tradex_persister.replication.messages import PIECE_BYTES, FileBytes, Fingerprint, Hello, Listing, LogBytes

FilePiece = FileBytes | LogBytes | Listing


class FileSource:
    def __init__(self, settings: Settings, hello: Hello) -> None:
        self.data = Path(settings.data)
        self.keys_file = "" if hello.has_keys_file else settings.keys_file  # it goes as keys.json
        self.unchecked = dict(hello.files)  # what the standby says that it has
        self.sizes: dict[str, int] = {}  # of the logs and snapshots that it has
        self.versions: dict[str, tuple[int, int, int]] = {}  # of the small files
        self.listings: dict[str, list[str]] = {}

    def folder(self, folder: str) -> Iterator[FilePiece]:
        """All that was written there before the first piece is asked for. A removal comes after what preceded it."""
        while True:
            names = copied_names(self.data, folder)
            if folder == TOP and self.keys_file:
                names = sorted({*names, KEYS})
            try:
                for name in names:
                    yield from self.small_file(name) if folder == TOP else self.log(name)
            except FileNotFoundError:
                if names != copied_names(self.data, folder) and not (folder == TOP and self.keys_file):
                    continue  # what replaced it may be in a file that the listing lacks
                raise
            if names != self.listings.get(folder):
                for gone in set(self.listings.get(folder, ())) - set(names):
                    self.sizes.pop(gone, None)
                    self.versions.pop(gone, None)
                # The standby removes what is not listed, and a file of that name may yet be made.
                for name in [name for name in self.unchecked if name.startswith(f"{folder}/")]:
                    del self.unchecked[name]
                self.listings[folder] = names
                yield Listing(folder, names)
            return

    def small_file(self, name: str) -> Iterator[FileBytes]:
        path = self.keys_file if name == KEYS and self.keys_file else f"{self.data}/{name}"
        status = os.stat(path)  # noqa: PTH116
        if (version := (status.st_ino, status.st_mtime_ns, status.st_size)) != self.versions.get(name):
            with FileIO(path) as file:
                yield from whole(name, file)
            self.versions[name] = version

    def log(self, name: str) -> Iterator[FileBytes | LogBytes]:
        path = f"{self.data}/{name}"
        size = os.stat(path).st_size  # noqa: PTH116
        if size == self.sizes.get(name):
            return
        with FileIO(path) as file:
            if name not in self.sizes and not self.is_begun(name, file):
                for piece in whole(name, file):
                    self.sizes[name] = piece.offset + len(piece.data)
                    yield piece
            while data := os.pread(file.fileno(), max(min(size - self.sizes[name], PIECE_BYTES), 0), self.sizes[name]):
                yield LogBytes(name, self.sizes[name], data, zlib.crc32(data))
                self.sizes[name] += len(data)

    def is_begun(self, name: str, file: FileIO) -> bool:
        """Whether the standby's file of this name is the start of this one."""
        held = self.unchecked.pop(name, Fingerprint(-1, 0))
        if 0 <= held.size <= size_of(file) and held.checksum == checksum_before(file.fileno(), held.size):
            self.sizes[name] = held.size
        return name in self.sizes

    def open_snapshots(self, held: ExitStack) -> dict[str, FileIO]:
        """Those that the standby lacks. An open file outlasts its removal."""
        names = copied_names(self.data, SNAPSHOTS)
        for gone in {name for name in self.sizes if name.startswith(SNAPSHOTS)} - set(names):
            del self.sizes[gone]
        files: dict[str, FileIO] = {}
        for name in [name for name in names if name not in self.sizes]:
            try:
                file = held.enter_context(FileIO(self.data / name))
            except FileNotFoundError:
                if os.path.lexists(self.data / name):
                    continue
                return files | self.open_snapshots(held)
            if not self.is_begun(name, file) or self.sizes[name] != size_of(file):
                self.sizes[name] = size_of(file)
                files[name] = file
        return files


def size_of(file: FileIO) -> int:
    return os.fstat(file.fileno()).st_size


def whole(name: str, file: FileIO) -> Iterator[FileBytes]:
    size = size_of(file)
    for offset in range(0, size or 1, PIECE_BYTES):
        data = os.pread(file.fileno(), min(size - offset, PIECE_BYTES), offset)
        yield FileBytes(name, offset, data, zlib.crc32(data), offset + PIECE_BYTES >= size)
