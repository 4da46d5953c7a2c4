"""A recording in delimited text, as columns of integers."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tradex_core.files.source import Source
from tradex_core.recordings.compiled import BadCell, CellReader
from tradex_core.recordings.layout import MAX_COLUMNS, Cell

MAX_LINE_BYTES = 4096
START_BYTES = 1 << 14  # this and the next are where the header and the first rows are looked for
START_LINES = 64
DELIMITERS = ";\t|,"  # the comma is last, as it may be a decimal mark
EXPECTED = {
    Cell.WHOLE: "a whole number, written out",
    Cell.PRICE: "a number of at most 9 decimal places",
    Cell.RAW_PRICE: "a whole number, as in the first rows",
    Cell.SECONDS: "a number of seconds",
    Cell.TIME: "a date and time, or nanoseconds since 1970",
    Cell.LETTER: "a letter",
}


class Rows(NamedTuple):
    """The columns are used again for the next rows."""

    columns: dict[str, NDArray[np.int64]]
    lines: NDArray[np.int64]
    text: bytes
    delimiter: str

    def text_at(self, column: str, row: int) -> str:
        """Of a TEXT column."""
        start = self.columns[column][row]
        line = self.text[start : start + MAX_LINE_BYTES].splitlines()[0].decode(errors="replace")
        return [*split(line, self.delimiter), ""][0]


class Text:
    """`start` has the first lines, for a reader to find its header or its first row among."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.blocks = filter(None, source.blocks())
        self.first_block = next(self.blocks, b"")
        self.raw_start = self.first_block[:START_BYTES].splitlines(keepends=True)[:START_LINES]
        self.start = [line.decode(errors="replace").rstrip("\r\n") for line in self.raw_start]

    def cells(self, line: int, like: int | None = None) -> list[str]:
        """Those of one of the first lines, counted from 0. Its delimiter is that of the line `like`, or its own."""
        return split(self.start[line], self.delimiter(line if like is None else like))

    def delimiter(self, line: int) -> str:
        return next((each for each in DELIMITERS if each in self.start[line]), ",")

    def pass_over(self, line: int) -> None:
        """One of the first lines is neither the header nor a message."""
        if any(self.cells(line)):
            self.source.warn(f"passed over {self.start[line][:40]!r}, which comes before the data", line + 1)

    def rows(self, names: Sequence[str], kinds: Mapping[str, Cell], like: int, first: int) -> Iterator[Rows]:
        """From the line `first` on. `names` are those of all the columns, and `kinds` says which are read."""
        if len(names) > MAX_COLUMNS:
            raise self.source.error(f"it has more than the limit of {MAX_COLUMNS} columns")
        delimiter = self.delimiter(like)
        reader = CellReader([kinds.get(name, Cell.SKIP) for name in names], delimiter, first)
        table = np.empty((len(names) + 1, 0), np.int64)
        for text, length, is_unended in self.whole_lines(sum(map(len, self.raw_start[:first])), reader):
            if (room := length // len(kinds) + 1) > table.shape[1]:
                table = np.empty((len(names) + 1, room + MAX_LINE_BYTES), np.int64)
            if is_unended and len(split(text[:length].decode(errors="replace"), delimiter)) < len(names):
                raise self.source.error("the file is cut short, in the middle of this line", reader.line + 1)
            try:
                count = reader.read(text, length, table)
            except BadCell as error:
                cause = "the file is cut short: " * is_unended + describe(names, kinds, *error.args)
                raise self.source.error(cause, reader.line) from None
            if count:
                columns = {name: table[place, :count] for place, name in enumerate(names) if name in kinds}
                yield Rows(columns, table[-1, :count].copy(), text, delimiter)

    def whole_lines(self, offset: int, reader: CellReader) -> Iterator[tuple[bytes, int, bool]]:
        """Text, the length of its whole lines, and whether the file lacked the last line end."""
        rest = b""
        for block in chain([self.first_block[offset:]], self.blocks):
            text = rest + block
            # A carriage return at the very end may have its line feed in the next block.
            length = max(text.rfind(b"\n"), text.rfind(b"\r", -MAX_LINE_BYTES, -1)) + 1
            rest = text[length:]
            yield text, length, False
            if len(rest) > MAX_LINE_BYTES:
                raise self.source.error(f"the line is longer than the limit of {MAX_LINE_BYTES} bytes", reader.line + 1)
        if (rest := rest.rstrip(b"\x1a")).strip():  # DOS ends a file with that byte
            yield rest + b"\n", len(rest) + 1, not rest.endswith(b"\r")


def split(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


def plain_name(cell: str) -> str:
    """A column's name as a header may spell it."""
    return re.sub(r"[\W_]", "", cell.lower())


def describe(names: Sequence[str], kinds: Mapping[str, Cell], column: int, text: str | None) -> str:
    if text is None:
        return f"the line has {column} of {len(names)} cells"
    if column == len(names):
        return f"the line has more than {len(names)} cells"
    return f"{names[column]} must be {EXPECTED[kinds[names[column]]]}, not {text[:40]!r}"
