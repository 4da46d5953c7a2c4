"""Finds a table's separator, and its header or first row, below any titles."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from tradex_core.files.scanner import Scanner
from tradex_core.files.schema import Schema, shorten
from tradex_core.files.source import Source

SEPARATORS = (",;\t|", " ")  # a space only if no other will do, since names and titles hold spaces
MAX_TITLE_ROWS = 50
# Scores. A header's is the number of names that are known in it.
BARE_ROW = 1
UNKNOWN_HEADER = 1.25


class Start(NamedTuple):
    """Where a table may begin, if the file has this separator."""

    score: float
    separator: str
    line: int
    cells: list[str]
    is_header: bool


class LeadingRow(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool


def find_start(source: Source, schema: Schema, head: bytes) -> Start:
    for separators in SEPARATORS:
        if starts := [start for separator in separators for start in possible_starts(source, schema, head, separator)]:
            return max(starts, key=lambda start: start.score)
    scanner = Scanner(iter([head]), ",", source.error)
    if (cells := scanner.read()) is None:
        raise source.error("the file is empty")
    found = shorten(",".join(cells))
    if source.columns:
        raise source.error(f"expected values for {shorten(','.join(source.columns))}, not {found}", scanner.line)
    expected = ", ".join(schema.bare_names or schema.required)
    raise source.error(f"expected a header with {expected}, not {found}{advice(schema)}", scanner.line)


def advice(schema: Schema) -> str:
    if not schema.bare_names:
        return ""
    return f". Only {', '.join(schema.required)} are required, and --columns can name a file's columns"


def possible_starts(source: Source, schema: Schema, head: bytes, separator: str) -> Iterator[Start]:
    """Each row that names columns, up to the first that can be read without a header."""
    names = [schema.column_of(name) for name in source.columns] if source.columns else schema.bare_names
    rows = list(leading_rows(source, head, separator))
    data = [row.cells for row in rows if not row.is_comment and schema.is_row(row.cells, names)]
    for line, cells, is_comment in rows:
        known = set(map(schema.column_of, cells)) - {""}
        if is_comment:  # some programs write the header as a comment
            if known.issuperset(schema.required) and (separator != " " or len(known) == len(cells)):
                yield Start(1.5 if names else 0.5, separator, line, cells, True)
        elif cells in data or (len(known) < 2 and schema.is_bad_row(cells, data, names)):
            yield Start(BARE_ROW, separator, line, cells, False)
            return
        elif len(known) >= min(len(schema.required), 2):
            yield Start(len(known), separator, line, cells, True)
        elif names and sum(map(bool, cells)) >= len(names) and (data or separator != " "):
            yield Start(UNKNOWN_HEADER, separator, line, cells, True)


def leading_rows(source: Source, head: bytes, separator: str) -> Iterator[LeadingRow]:
    lines = head.splitlines()
    scanner = Scanner(iter([head]), separator, source.error)
    passed = 0
    for cells in islice(iter(scanner.read, None), MAX_TITLE_ROWS + 1):
        for line in range(passed + 1, scanner.line):
            if lines[line - 1].startswith(b"#"):
                comment = Scanner(iter([lines[line - 1].lstrip(b"#")]), separator, source.error)
                yield LeadingRow(line, comment.read() or [], True)
        passed = scanner.line
        yield LeadingRow(scanner.line, without_comment(cells, separator), False)


def without_comment(cells: Sequence[str], separator: str) -> list[str]:
    """For rows that are read before it is known which column is the last. `Order #` is a name, and stays."""
    for place, cell in enumerate(cells):
        if place and separator == " " and cell == "#":
            return list(cells[:place])
        if place and (comment := re.search(r"(^|\s)#(\s+\S|[^\s\d])|(?<=\d)#", cell)):
            value = cell[: comment.start()].rstrip()
            return [*cells[:place], value] if value else list(cells[:place])
    return list(cells)
