"""The reports of order files. Each lies in an unnamed temporary file, and only its visitor's cookie finds it."""

import csv
import mmap
import os
import re
import secrets
import tempfile
import time
import weakref
from array import array
from collections.abc import Iterator

from starlette.exceptions import HTTPException

from tradex_core.files.cells import from_text
from tradex_core.files.reports import STATUSES
from tradex_web.messages import size_text

MAX_REPORT_BYTES = 256 << 20
MAX_KEPT_BYTES = 512 << 20
MAX_KEPT = 256
KEPT_S = 3600
BLOCK_BYTES = 1 << 18
MAX_SHOWN_CHARACTERS = 200  # of a cell. A rejection echoes its input, however long

CELL = rb'(?:"[^"]*+")*+[^,\n]*+'
ROW = re.compile(rb"(?:%b,){4}([^,]*+)(?:,%b)*+\n" % (CELL, CELL))  # the group is the status


def shorten(text: str) -> str:
    return text if len(text) <= MAX_SHOWN_CHARACTERS else text[:MAX_SHOWN_CHARACTERS] + "…"


class Report:
    """A sink for a run. After `index` any page can be read, of all rows or of those with one status."""

    def __init__(self) -> None:
        self.id = secrets.token_hex(8)
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self.file.close)  # and no sooner, for a download may outlast the report's time
        self.size = 0
        self.starts = array("I")  # of the header, of each row, and of what would follow
        self.numbers = {status: array("I") for status in STATUSES}  # rows count from 1
        self.made_at = time.monotonic()

    def write(self, content: bytes | memoryview, /) -> None:
        self.size += len(content)
        if self.size > MAX_REPORT_BYTES:
            limit = size_text(MAX_REPORT_BYTES)
            raise HTTPException(413, f"The report is larger than the limit of {limit}. `tradex match` has no limit")
        self.file.write(content)

    def index(self) -> None:
        self.file.flush()
        numbers = {status.encode(): rows for status, rows in self.numbers.items()}
        with mmap.mmap(self.file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            for number, row in enumerate(ROW.finditer(content)):
                self.starts.append(row.start())
                if number:
                    numbers[row[1]].append(number)
        self.starts.append(self.size)

    def row(self, number: int) -> list[str]:
        start, end = self.starts[number : number + 2]
        line = os.pread(self.file.fileno(), end - start, start).decode()
        return [shorten(from_text(cell)) for cell in next(csv.reader([line]))]

    def page(self, offset: int, limit: int, status: str = "") -> dict[str, object]:
        numbers = self.numbers[status] if status else range(1, len(self.starts) - 1)
        wanted = list(numbers[offset : offset + limit])
        rows = [self.row(number) for number in wanted]
        return {"run": self.id, "columns": self.row(0), "total": len(numbers), "numbers": wanted, "rows": rows}

    def blocks(self) -> Iterator[bytes]:
        for start in range(0, self.size, BLOCK_BYTES):
            yield os.pread(self.file.fileno(), BLOCK_BYTES, start)


class Reports:
    """Each visitor's latest report, oldest first."""

    def __init__(self) -> None:
        self.kept: dict[str, Report] = {}

    def keep(self, report: Report, earlier_token: str) -> str:
        """Every report gets a new token, so one that somebody planted in a browser never leads to anything."""
        self.kept.pop(earlier_token, None)
        token = secrets.token_urlsafe(24)
        self.kept[token] = report
        while len(self.kept) > MAX_KEPT or sum(each.size for each in self.kept.values()) > MAX_KEPT_BYTES:
            del self.kept[next(iter(self.kept))]
        return token

    def expire(self) -> None:
        self.kept = {token: each for token, each in self.kept.items() if time.monotonic() - each.made_at < KEPT_S}
