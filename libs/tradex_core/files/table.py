"""The one reader of order and instruments files: finds the separator, the header and what each column means."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

from tradex_core.files.notation import Notation
from tradex_core.files.scanner import MAX_COLUMNS, MAX_ROW_BYTES, Scanner
from tradex_core.files.source import Source

SEPARATORS = ",;\t|"
MAX_TITLE_ROWS = 50
MAX_NAMED_COLUMNS = 8  # in one warning


class Column(NamedTuple):
    name: str
    synonyms: str = ""  # as `fold` leaves them, separated by spaces
    vague: str = ""  # synonyms that give way to a clearer column
    holds: str = "word"  # or `number`, or `text`, in which a `#` may be part of the value
    required: bool = False


class Schema(NamedTuple):
    columns: Sequence[Column]
    # Whether cells hold the required columns in order. None if the file must have a header.
    is_bare_row: Callable[[Sequence[str]], bool] | None = None


class Start(NamedTuple):
    """Where a table may begin, if the file has this separator."""

    score: float  # the number of known names. Rows with no header count 1, and doubtful headers come between
    separator: str
    line: int
    cells: list[str]
    is_header: bool


def fold(name: str) -> str:
    """A name without case, punctuation, or a unit in brackets."""
    return re.sub(r"\(.*?\)$|\[.*?\]$|[\W_]", "", name.casefold())


def shorten(text: str) -> str:
    """A user's text for a message: in quotes, on one line, and without control characters."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


class Table:
    """`scanner` stands before the first row of data. `places` has the position of each column that is present."""

    def __init__(self, source: Source, schema: Schema) -> None:
        self.source, self.schema = source, schema
        self.meanings = meanings_of(schema.columns)
        blocks = source.blocks()
        head = b""
        while len(head) <= 2 * MAX_ROW_BYTES and (block := next(blocks, None)) is not None:
            head += block
        start = self.find_start(head)
        self.separator, self.first_line = start.separator, start.line + start.is_header
        self.names = start.cells if start.is_header else self.name_bare_columns(start)
        if len(self.names) > MAX_COLUMNS:
            raise source.error(f"there are more columns than the limit of {MAX_COLUMNS}", start.line)
        self.places = self.place_columns(start.line)
        self.others = {place: name for place, name in enumerate(self.names) if place not in self.places.values()}
        self.warn_of_others()
        self.scanner = self.scan(chain([head], blocks))
        self.skip_titles(head, start)
        self.notation = Notation(source.decimal, "." if self.separator == "," else None, self.nearby_numbers)

    def find_start(self, head: bytes) -> Start:
        starts = [start for separator in SEPARATORS for start in self.possible_starts(head, separator)]
        if starts:
            return max(starts, key=lambda start: start.score)
        scanner = Scanner(iter([head]), ",", self.source.error)
        if (cells := scanner.read()) is None:
            raise self.source.error("the file is empty")
        required = ", ".join(column.name for column in self.schema.columns if column.required)
        raise self.source.error(f"expected a header with {required}, not {shorten(','.join(cells))}", scanner.line)

    def possible_starts(self, head: bytes, separator: str) -> Iterator[Start]:
        """Each row that names columns, up to the first that can be read without a header."""
        is_bare_row = self.schema.is_bare_row
        required = sum(column.required for column in self.schema.columns)
        for line, cells, is_comment in self.leading_rows(head, separator):
            known = {self.meanings[fold(cell)][1] for cell in cells if fold(cell) in self.meanings}
            if is_comment:  # some programs write the header as a comment
                if sum(column.required for column in known) == required:
                    yield Start(1.5 if is_bare_row else 0.5, separator, line, cells, True)
            elif is_bare_row and is_bare_row(cells):
                yield Start(1, separator, line, cells, False)
                return
            elif len(known) >= min(required, 2):
                yield Start(len(known), separator, line, cells, True)
            elif is_bare_row and sum(map(bool, cells)) >= required:  # a header in unknown words, in any order
                yield Start(1.25, separator, line, cells, True)

    def leading_rows(self, head: bytes, separator: str) -> Iterator[tuple[int, list[str], bool]]:
        lines = head.splitlines()
        scanner = Scanner(iter([head]), separator, self.source.error)
        passed = 0
        for cells in islice(iter(scanner.read, None), MAX_TITLE_ROWS + 1):
            for line in range(passed + 1, scanner.line):
                if lines[line - 1].startswith(b"#"):
                    comment = Scanner(iter([lines[line - 1].lstrip(b"#")]), separator, self.source.error)
                    yield line, comment.read() or [], True
            passed = scanner.line
            yield scanner.line, without_comment(cells), False

    def name_bare_columns(self, start: Start) -> list[str]:
        """Further cells are ignored columns, unless the first could be the rest of a number that a comma split."""
        names = [column.name for column in self.schema.columns if column.required]
        further = start.cells[len(names) :]
        if further and further[0][:1].isdigit() and start.separator == ",":
            cause = f"the file has no header, and this row has {len(start.cells)} values where {len(names)} belong"
            raise self.source.error(f"{cause}. Add a header, or quote numbers that hold a comma", start.line)
        return names + [""] * len(further)

    def place_columns(self, line: int) -> dict[str, int]:
        claims: dict[str, list[tuple[int, int]]] = {}
        for place, name in enumerate(self.names):
            if fold(name) in self.meanings:
                rank, column = self.meanings[fold(name)]
                claims.setdefault(column.name, []).append((rank, place))
        for name, claim in claims.items():
            claim.sort()
            if len(claim) > 1 and claim[0][0] == claim[1][0]:
                first, second = (shorten(self.names[place]) for _, place in claim[:2])
                raise self.source.error(f"the columns {first} and {second} both mean {name}. Remove one", line)
        if missing := [column.name for column in self.schema.columns if column.required and column.name not in claims]:
            found = ", ".join(shorten(name) for name in self.names[:MAX_NAMED_COLUMNS])
            raise self.source.error(f"the header has no {' or '.join(missing)} column. It has {found}", line)
        return {name: claim[0][1] for name, claim in claims.items()}

    def warn_of_others(self) -> None:
        names = [shorten(name) if name else str(place + 1) for place, name in self.others.items()]
        if len(names) > MAX_NAMED_COLUMNS:
            names[MAX_NAMED_COLUMNS:] = [f"and {len(names) - MAX_NAMED_COLUMNS} more"]
        if names:
            self.source.warn(f"ignored the column{'s' * (len(names) > 1)} {', '.join(names)}")

    def skip_titles(self, head: bytes, start: Start) -> None:
        scout = self.scan(iter([head]))
        while (cells := scout.read()) and scout.line < self.first_line:
            self.scanner.read()
            if scout.line < start.line and not cells[0].lower().startswith("sep="):
                self.source.warn(f"skipped {shorten(self.separator.join(cells))} as a title", scout.line)

    def scan(self, blocks: Iterator[bytes]) -> Scanner:
        scanner = Scanner(blocks, self.separator, self.source.error)
        scanner.expect(len(self.names), {*self.others, *self.places_holding("text")}, self.first_line)
        return scanner

    def places_holding(self, what: str) -> list[int]:
        names = (column.name for column in self.schema.columns if column.holds == what)
        return [self.places[name] for name in names if name in self.places]

    def nearby_numbers(self) -> Iterator[str]:
        places = self.places_holding("number")
        ahead = Scanner(iter([self.scanner.ahead()]), self.separator, lambda *_: StopIteration())
        for cells in chain([self.scanner.cells()], iter(ahead.read, None)):
            yield from (cells[place] for place in places if place < len(cells) and not cells[place].isdigit())

    def plain_number(self, text: str) -> str:
        """A number of the present row with a decimal point and no grouping, or `?`."""
        try:
            return self.notation.plain(text)
        except ValueError as error:
            raise self.source.error(error, self.scanner.line) from None

    def finish(self) -> None:
        """Warn of what shows only once the rows are read."""
        if count := self.scanner.hidden_rows:
            lines = "this line" if count == 1 else f"this and {count - 1:,} more lines"
            cause = f"skipped {lines} as a comment. If the # belongs to the first value, put that value in quotes"
            self.source.warn(cause, self.scanner.first_hidden_line)


def meanings_of(columns: Sequence[Column]) -> Mapping[str, tuple[int, Column]]:
    """Each folded name's column, and its rank: the lower, the clearer."""
    return {
        name: (rank, column)
        for column in columns
        for rank, names in enumerate([fold(column.name), column.synonyms, column.vague])
        for name in names.split()
    }


def without_comment(cells: list[str]) -> list[str]:
    """For rows that are read before it is known which column is the last. `Order #` is a name, and stays."""
    for place, cell in enumerate(cells):
        if place and (comment := re.search(r"(^|\s)#(\s+\S|[^\s\d])|(?<=\d)#", cell)):
            value = cell[: comment.start()].rstrip()
            return [*cells[:place], value] if value else cells[:place]
    return cells
