"""The one reader of order and instruments files: says what each column means, and stands at the first row."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice

from tradex_core.files.notation import Notation
from tradex_core.files.scanner import MAX_COLUMNS, MAX_ROW_BYTES, Scanner
from tradex_core.files.schema import VAGUE_RANK, Schema, fold, shorten
from tradex_core.files.source import Source
from tradex_core.files.start import UNKNOWN_HEADER, Start, advice, find_start, without_comment

MAX_NAMED_COLUMNS = 8  # in one warning
SAMPLE_ROWS = 200
SKIP = "-"  # in place of a name, among the columns that the user gives


class Table:
    """`scanner` stands before the first row of data. `places` has the position of each column that is present."""

    def __init__(self, source: Source, schema: Schema) -> None:
        self.source = source
        self.schema = schema
        blocks = source.blocks()
        head = b""
        while len(head) <= 2 * MAX_ROW_BYTES and (block := next(blocks, None)) is not None:
            head += block
        if source.columns is not None:
            self.check_given_columns(source.columns)
        start = find_start(source, schema, head)
        self.separator = start.separator
        self.first_line = start.line + start.is_header
        self.sample = list(islice(self.first_rows(head), SAMPLE_ROWS))
        self.is_assumed = not (start.is_header or source.columns)
        self.names = self.name_header_columns(start) if start.is_header else self.name_bare_columns(start)
        if len(self.names) > MAX_COLUMNS:
            raise source.error(f"there are more columns than the limit of {MAX_COLUMNS}", start.line)
        self.places = self.place_columns(start.line)
        self.others = {place: name for place, name in enumerate(self.names) if place not in self.places.values()}
        self.skipped = {place for place, name in enumerate(source.columns or ()) if name == SKIP}
        self.clock_place = None if source.clock is None else self.find_clock(source.clock, start)
        self.others.pop(self.clock_place, None)  # type: ignore[arg-type]
        self.warn_of_others()
        self.scanner = self.scan(chain([head], blocks))
        self.skip_titles(head, start)
        self.notation = Notation(source.decimal, "." if self.separator == "," else None, self.nearby_numbers)

    def check_given_columns(self, names: list[str]) -> None:
        given = set(map(self.schema.column_of, names))
        if missing := [name for name in self.schema.required if name not in given]:
            raise self.source.error(f"--columns has no {' or '.join(missing)}. Give the names with commas between them")

    def first_rows(self, head: bytes) -> Iterator[list[str]]:
        scanner = Scanner(iter([head]), self.separator, self.source.error)
        for cells in iter(scanner.read, None):
            if scanner.line >= self.first_line:
                yield without_comment(cells, self.separator)

    def name_header_columns(self, start: Start) -> list[str]:
        """Names that the user gives replace the header's, but may not move a column that it names clearly."""
        names = self.source.columns
        if not names:
            return start.cells
        if len(names) != len(start.cells):
            cause = f"--columns has {len(names)} names, but the header has {len(start.cells)}"
            raise self.source.error(cause, start.line)
        given = [self.schema.column_of(name) for name in names]
        for own, column in zip(start.cells, given, strict=True):
            meaning = self.schema.meanings.get(fold(own))
            if (
                meaning
                and meaning.rank < VAGUE_RANK
                and column not in ("", meaning.column.name)
                and meaning.column.name in given
            ):
                raise self.source.error(f"the header has {shorten(own)} where --columns has {column}", start.line)
        if start.score == UNKNOWN_HEADER:
            self.source.warn(f"skipped {shorten(self.separator.join(start.cells))} as a header", start.line)
        return names

    def name_bare_columns(self, start: Start) -> list[str]:
        """Further cells are ignored columns, unless the first could be the rest of a number that a comma split."""
        names = list(self.source.columns or self.schema.bare_names)
        if self.is_assumed:
            order = ", ".join(names)
            self.source.assume(
                f"there is no header, so the columns were read as {order}. --columns names another order"
            )
        further = start.cells[len(names) :]
        if not (further and further[0][:1].isdigit() and start.separator in ", "):
            return names + [""] * len(further)
        if sum(len(cells) <= len(names) for cells in self.sample) >= len(self.sample) / 2:
            return names  # the fault is this row's, which is then rejected like any other
        cause = f"the file has no header, and this row has {len(start.cells)} values where {len(names)} belong"
        remedy = "Name the columns in a header or with --columns, or quote numbers that hold a separator"
        raise self.source.error(f"{cause}. {remedy}", start.line)

    def place_columns(self, line: int) -> dict[str, int]:
        claims: dict[str, list[tuple[int, int]]] = {}
        for place, meaning in enumerate(self.schema.interpret(self.names, self.sample)):
            if meaning:
                claims.setdefault(meaning.column.name, []).append((meaning.rank, place))
        for name, claim in claims.items():
            claim.sort()
            if len(claim) > 1 and claim[0][0] == claim[1][0] <= VAGUE_RANK:
                first, second = (shorten(self.names[place]) for _, place in claim[:2])
                raise self.source.error(f"the columns {first} and {second} both mean {name}. Remove one", line)
        if not claims.keys() >= set(self.schema.required):
            missing = " or ".join(name for name in self.schema.bare_names or self.schema.required if name not in claims)
            found = ", ".join(shorten(name) for name in self.names[:MAX_NAMED_COLUMNS])
            raise self.source.error(f"the header has no {missing} column. It has {found}{advice(self.schema)}", line)
        return {name: claim[0][1] for name, claim in claims.items()}

    def find_clock(self, wanted: str, start: Start) -> int:
        """By its name as it is spelled, by a like one, or by its number. `--columns` need not repeat a header's."""
        for names in (self.names, start.cells if start.is_header else []):
            for spell in (str.strip, fold):
                places = [place for place, name in enumerate(names) if spell(name) == spell(wanted) != ""]
                if len(places) > 1:
                    raise self.source.error(f"{len(places)} columns are named {shorten(wanted)}. Give --clock a number")
                if places:
                    return places[0]
        if wanted in map(str, range(1, len(self.names) + 1)):
            return int(wanted) - 1
        found = ", ".join(shorten(name) for name in self.names[: 2 * MAX_NAMED_COLUMNS] if name)
        raise self.source.error(f"--clock {shorten(wanted)} is not among the columns {found}, nor the number of one")

    def warn_of_others(self) -> None:
        names = [
            shorten(name) if name else str(place + 1)
            for place, name in self.others.items()
            if place not in self.skipped
        ]
        if len(names) > MAX_NAMED_COLUMNS:
            names[MAX_NAMED_COLUMNS:] = [f"and {len(names) - MAX_NAMED_COLUMNS} more"]
        if names:
            self.source.warn(f"ignored the column{'s' * (len(names) > 1)} {', '.join(names)}")

    def skip_titles(self, head: bytes, start: Start) -> None:
        titles = self.scan(iter([head]))
        while (cells := titles.read()) and titles.line < self.first_line:
            self.scanner.read()
            if titles.line < start.line and not cells[0].lower().startswith("sep="):
                self.source.warn(f"skipped {shorten(self.separator.join(cells))} as a title", titles.line)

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
