"""The columns that a kind of file may have, and what their names mean."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

VAGUE_RANK = 2


class Column(NamedTuple):
    name: str
    synonyms: str = ""  # as `fold` leaves them, separated by spaces
    vague: str = ""  # synonyms that give way to a clearer column
    holds: str = "word"  # or `number`, or `text`, in which a `#` may be part of the value
    required: bool = False
    rare: str = ""  # synonyms that give way to all of those, and each to the ones before it


class Meaning(NamedTuple):
    rank: int  # the lower, the clearer
    column: Column


class Schema:
    """As it stands, for a file that must have a header."""

    bare_names: Sequence[str] = ()  # the columns of a file with no header

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self.required = [column.name for column in columns if column.required]
        self.meanings = {
            name: Meaning(rank, column)
            for column in columns
            for rank, names in enumerate([fold(column.name), column.synonyms, column.vague, *column.rare.split()])
            for name in names.split()
        }

    def column_of(self, name: str) -> str:
        """Our name for a file's column, or an empty one."""
        meaning = self.meanings.get(fold(name))
        return meaning.column.name if meaning else ""

    def interpret(self, names: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Meaning | None]:
        """What each column means, given the file's first rows."""
        return [self.meanings.get(fold(name)) for name in names]

    def is_row(self, cells: Sequence[str], names: Sequence[str]) -> bool:
        """Whether cells are data in the columns of these names, which are ours, and not a title or a header."""
        return False

    def is_bad_row(self, cells: Sequence[str], rows: Sequence[Sequence[str]], names: Sequence[str]) -> bool:
        """Whether cells that are no good as data are still like the rows below them."""
        return False


def fold(name: str) -> str:
    """A name without case, punctuation, or a unit in brackets."""
    return re.sub(r"\(.*?\)$|\[.*?\]$|[\W_]", "", name.casefold())


def shorten(text: str) -> str:
    """A user's text for a message: in quotes, on one line, and without control characters."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


def values_at(rows: Sequence[Sequence[str]], place: int) -> list[str]:
    return [cells[place] for cells in rows if place < len(cells) and cells[place]]
