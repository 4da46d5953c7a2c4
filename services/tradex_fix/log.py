"""The store's files: batches of rows that are only ever appended. docs/fix-store.md has the format."""

import os
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tradex_core.atomic_files import sync_directory
from tradex_core.errors import TradexError
from tradex_core.runtime.numbered_logs import log_files, log_name
from tradex_fix.codec import Buffer

try:
    from isal.isal_zlib import crc32  # which is several times as fast, where it is installed
except ImportError:
    from zlib import crc32

STORE_VERSION = 2
FILE_BYTES = 32 << 20
FILE_MAGIC = b"TradeX FIX log"
FILE_HEADER = FILE_MAGIC + STORE_VERSION.to_bytes(2, "little")
BATCH_MAGIC = b"FIXB"
SEAL = struct.Struct("<4sI")  # the magic, and the checksum of the rest of the batch
BATCH_HEADER = struct.Struct("<4I10s")
ROWS_OFFSET = SEAL.size + BATCH_HEADER.size
FILE_SHIFT = 32  # a position is a file's number and an offset in it


class Batch(NamedTuple):
    size: int  # of its rows
    synced: int  # how much of its file was on the disk when it was written
    first_needed: int  # the oldest file that a start must read
    previous_bytes: int  # where the batches of the file before it end
    session: bytes  # the exchange's


@contextmanager
def using(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TradexError(f"cannot use {error.filename or path}: {error.strerror}") from None


class Log:
    """`replay` it, `begin_file`, and then add rows to `rows` and `commit` them. A batch is kept whole or not at all."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.sizes: dict[int, int] = {}  # by file, up to the end of its batches
        self.first_needed = 1
        self.session = b""
        self.rows = Buffer()
        self.file = 0
        self.descriptor = -1
        self.end = 0  # the position after the last batch
        self.synced = 0  # likewise on the disk
        self.syncing = threading.Lock()

    def path_of(self, file: int) -> Path:
        return self.folder / log_name(file)

    def replay(self) -> Iterator[tuple[int, bytes, int, int]]:
        """For each batch: its file's number and content, and where in that the rows begin and end."""
        for path in log_files(self.folder):
            if self.sizes and int(path.stem) != self.file + 1:
                raise TradexError(f"cannot use {self.folder}: {self.path_of(self.file + 1).name} is missing")
            self.file = int(path.stem)
            with using(path), path.open("rb") as opened:
                content = opened.read()
                os.fdatasync(opened.fileno())  # the last process may have been killed before it synced
            at = len(FILE_HEADER) if has_header(path, content) else 0
            while at and (batch := read_batch(content, self.file, at)):
                if self.sizes.get(self.file - 1, batch.previous_bytes) != batch.previous_bytes:
                    raise damage(self.path_of(self.file - 1), self.sizes[self.file - 1])
                self.first_needed = batch.first_needed
                self.session = batch.session.rstrip(b"\0")
                yield self.file, content, at + ROWS_OFFSET, at + ROWS_OFFSET + batch.size
                at += ROWS_OFFSET + batch.size
            if was_synced_past(content, self.file, at):
                raise damage(path, at)
            self.sizes[self.file] = at
        if self.sizes and self.first_needed < min(self.sizes):
            raise TradexError(f"cannot use {self.folder}: {self.path_of(self.first_needed).name} is missing")

    def begin_file(self) -> None:
        """Each start begins one, so a torn tail is never written over."""
        self.close()
        self.file += 1
        path = self.path_of(self.file)
        with using(path):
            self.descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND, 0o600)
            os.write(self.descriptor, FILE_HEADER)
            os.fdatasync(self.descriptor)
            sync_directory(self.folder)
        self.sizes[self.file] = len(FILE_HEADER)
        self.synced = self.end = self.file << FILE_SHIFT | len(FILE_HEADER)

    def commit(self) -> None:
        if not self.rows:
            return
        offset = self.sizes[self.file]
        rows = self.rows.view(len(self.rows))
        synced = self.synced - (self.file << FILE_SHIFT)
        header = BATCH_HEADER.pack(len(rows), synced, self.first_needed, self.sizes.get(self.file - 1, 0), self.session)
        header = SEAL.pack(BATCH_MAGIC, crc32(rows, crc32(header, self.file + offset))) + header
        try:
            written = os.writev(self.descriptor, (header, rows))
            while written < ROWS_OFFSET + len(rows):  # this write fails, and gives the cause
                written += os.write(self.descriptor, (header + rows)[written:])
        except OSError as error:
            raise self.failure(error) from None
        self.rows.drop(len(rows))
        self.sizes[self.file] += written
        self.end += written
        if offset + written >= FILE_BYTES:
            self.begin_file()

    def sync(self) -> None:
        """From any thread."""
        with self.syncing:
            end = self.end
            if self.synced < end:
                try:
                    os.fdatasync(self.descriptor)
                except OSError as error:
                    raise self.failure(error) from None
                self.synced = end

    def failure(self, error: OSError) -> TradexError:
        return TradexError(f"cannot use {self.path_of(self.file)}: {error.strerror}")

    def next_position(self) -> int:
        """Where the next byte of `rows` will lie."""
        return self.end + ROWS_OFFSET + len(self.rows)

    def read(self, position: int, size: int) -> bytes:
        if position >= self.end:
            start = position - self.end - ROWS_OFFSET
            return bytes(self.rows.view(start + size)[start:])
        path = self.path_of(position >> FILE_SHIFT)
        with using(path), path.open("rb", buffering=0) as file:
            return os.pread(file.fileno(), size, position % (1 << FILE_SHIFT))

    def remove_before(self, first: int) -> None:
        for file in [file for file in self.sizes if file < first]:
            with using(self.path_of(file)):
                self.path_of(file).unlink()
                sync_directory(self.folder)  # so that no crash leaves a gap
            del self.sizes[file]

    def close(self) -> None:
        if self.descriptor >= 0:
            self.sync()
            os.close(self.descriptor)
            self.descriptor = -1


def has_header(path: Path, content: bytes) -> bool:
    """A crash may have left a new file without one."""
    header = content[: len(FILE_HEADER)]
    if FILE_HEADER.startswith(header.rstrip(b"\0")) and header != FILE_HEADER:
        return False
    if not header.startswith(FILE_MAGIC):
        raise TradexError(f"cannot use {path}: it is not a file of the FIX store")
    if header != FILE_HEADER:
        version = int.from_bytes(header[len(FILE_MAGIC) :], "little")
        raise TradexError(f"{path} has format version {version}, and this release reads 1 to {STORE_VERSION}")
    return True


def read_batch(content: bytes, file: int, at: int) -> Batch | None:
    if at + ROWS_OFFSET > len(content):
        return None
    batch = Batch(*BATCH_HEADER.unpack_from(content, at + SEAL.size))
    end = at + ROWS_OFFSET + batch.size
    if end > len(content) or not content.startswith(BATCH_MAGIC, at):
        return None
    checksum = crc32(memoryview(content)[at + SEAL.size : end], file + at)
    return batch if SEAL.unpack_from(content, at)[1] == checksum else None


def was_synced_past(content: bytes, file: int, end: int) -> bool:
    """Whether a later batch shows that what follows `end` is damage, and no torn tail."""
    at = end
    while (at := content.find(BATCH_MAGIC, at + 1)) >= 0:
        if (batch := read_batch(content, file, at)) and batch.synced > end:
            return True
    return False


def damage(path: Path, offset: int) -> TradexError:
    return TradexError(f"cannot use {path}: it is damaged at byte {offset}")
