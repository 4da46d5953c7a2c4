"""The idempotency keys in files that only grow, a line of JSON each. A standby copies these, and not the database."""

import os
from collections.abc import Iterator
from io import FileIO
from pathlib import Path

import msgspec

from tradex_core.atomic_files import sync_directory
from tradex_core.runtime.numbered_logs import log_files, log_name

LOG_BYTES = 4 << 20  # after which the next file begins


class SentRequest(msgspec.Struct):
    """Enough to know the request again, and to find its answer in the account's reports."""

    fingerprint: bytes
    session: str
    sender: int
    number: int
    first_seq: int  # no report of its answer is earlier


class Entry(msgspec.Struct, array_like=True):
    account: str
    key: str
    time: float
    sent: SentRequest


class RequestLog:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.file: FileIO | None = None
        self.name = ""

    def paths(self) -> list[Path]:
        """Oldest first."""
        return log_files(self.folder)

    def is_new_file_due(self) -> bool:
        return not self.file or self.file.tell() >= LOG_BYTES

    def begin_file(self) -> FileIO:
        """Each start begins one, so nothing follows a torn line."""
        self.close()
        self.name = log_name(max((int(path.stem) for path in self.paths()), default=0) + 1)
        file = FileIO(os.open(self.folder / self.name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w")
        sync_directory(self.folder)
        self.file = file
        return file

    def append(self, entry: Entry) -> int:
        """It is on the disk when this returns the size of its file."""
        file = self.file or self.begin_file()
        rest = msgspec.json.encode(entry) + b"\n"
        try:
            while rest:
                rest = rest[os.write(file.fileno(), rest) :]
            os.fdatasync(file.fileno())
        except OSError:
            self.close()
            raise
        return file.tell()

    def close(self) -> None:
        if self.file:
            self.file.close()
        self.file = None


def read_entries(path: Path, offset: int) -> Iterator[tuple[Entry, int]]:
    """Each with the offset of its end. A line that is not whole was never synced, so its request was never sent."""
    with path.open("rb") as file:
        file.seek(offset)
        for line in file:
            offset += len(line)
            try:
                yield msgspec.json.decode(line, type=Entry), offset
            except (msgspec.DecodeError, UnicodeError):
                return
