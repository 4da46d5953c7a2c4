"""Judges an order file's columns by their values too, so that none that could change a trade is misread or ignored."""

from __future__ import annotations

import re
from collections.abc import Sequence
from difflib import get_close_matches

from tradex_core.errors import InputError
from tradex_core.files.layout import Action, Field
from tradex_core.files.schema import VAGUE_RANK, Meaning, Schema, fold, shorten, values_at
from tradex_core.files.source import Source
from tradex_core.files.table import SKIP, Table
from tradex_core.files.vocabulary import COLUMNS, MEANINGS, ORDER_TERMS, REMARKS
from tradex_core.instruments import SYMBOL, SYMBOL_FORM

DEFAULT_SYMBOL = "DEFAULT"
USUAL_SYMBOL = re.compile(r"[A-Za-z][A-Za-z0-9._/-]{0,31}")
NUMBER = re.compile(r"-?[0-9][0-9.,]*")
DIGITS = re.compile(r"[0-9]+")
ID, INSTRUMENT, SIDE, QUANTITY, PRICE, ACTION, TYPE = (column.name for column in COLUMNS[: Field.TYPE + 1])
ACCOUNT = COLUMNS[Field.ACCOUNT].name
# Names so long that one with a wrong letter is no other word. `Action` would be found in `auction`.
LONG_NAMES = [fold(column.name) for column in COLUMNS if len(column.name) > len(ACTION)]
MISSPELT = 0.87  # how alike two names are, by difflib: `acount` and `account` reach it, `count` does not


class OrderSchema(Schema):
    bare_names = (ID, INSTRUMENT, SIDE, QUANTITY, PRICE)

    def interpret(self, names: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Meaning | None]:
        """Programs give the names `type` and `action` to sides, actions and order types alike."""
        meanings = super().interpret(names, rows)
        for place, meaning in enumerate(meanings):
            taken = {each.column.name for each in meanings if each}
            if meaning and meaning.column.name in (ACTION, TYPE):
                field = field_of(values_at(rows, place))
                if field is not None and COLUMNS[field].name not in taken:
                    meanings[place] = Meaning(VAGUE_RANK, COLUMNS[field])
                elif field is None and fold(names[place]) == "kind":  # as often the kind of instrument
                    meanings[place] = None
            elif fold(names[place]) == "clientid" and sum(self.column_of(name) == ID for name in names) > 1:
                meanings[place] = self.meanings["client"]
            elif not meaning and (intended := self.intended_by(names[place])) and intended.column.name not in taken:
                meanings[place] = intended
        return meanings

    def intended_by(self, misspelt: str) -> Meaning | None:
        name = fold(misspelt)
        alike = get_close_matches(name, [each for each in LONG_NAMES if abs(len(each) - len(name)) < 2], 1, MISSPELT)
        return self.meanings[alike[0]] if alike else None

    def is_row(self, cells: Sequence[str], names: Sequence[str]) -> bool:
        given = dict(zip(names, cells, strict=False))
        if fold(given.get(ACTION, "")) in MEANINGS[Field.ACTION]:
            return True
        if given.get(SIDE, "").lower() in MEANINGS[Field.SIDE]:
            return len(cells) >= min(len(names) - 1, 4)
        return QUANTITY in given and PRICE in given and any(NUMBER.fullmatch(given[name]) for name in (QUANTITY, PRICE))

    def is_bad_row(self, cells: Sequence[str], rows: Sequence[Sequence[str]], names: Sequence[str]) -> bool:
        """By its symbol, or by an ID that differs from theirs only in its digits."""
        given = dict(zip(names, cells, strict=False))
        below = [dict(zip(names, row, strict=False)) for row in rows]
        filled = sum(map(bool, cells))
        if filled >= 3 and given.get(INSTRUMENT) and any(row.get(INSTRUMENT) == given[INSTRUMENT] for row in below):
            return True
        shape = DIGITS.sub("0", given.get(ID, ""))
        return filled >= 2 and "0" in shape and any(DIGITS.sub("0", row.get(ID, "")) == shape for row in below)


ORDERS = OrderSchema(COLUMNS)


class OrderTable(Table):
    """`watched` has the ignored columns, and for each whether its name says that any value matters."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, ORDERS)
        if self.is_assumed:
            self.check_assumed_order()
        self.watched = {
            place: self.names_a_term(name) for place, name in self.others.items() if place not in self.skipped
        }
        for place in self.watched:
            self.check_ignored(place)
        for column, place in self.places.items():
            if ORDERS.column_of(self.names[place]) != column:
                source.warn(f"read the column {shorten(self.names[place])} as {column}")
        if ID not in self.places:
            source.assume(f"there is no {ID} column, so the rows are numbered from 1")

    def check_assumed_order(self) -> None:
        for place, name in enumerate(ORDERS.bare_names):
            for field in (Field.SIDE, Field.ACTION, Field.TYPE):
                if name != SIDE and self.holds_keywords(place, field) and self.is_out_of_place(place, field):
                    cause = f"the file has no header, and column {place + 1} looks like {COLUMNS[field].name}"
                    raise self.source.error(f"{cause}, not {name}. Name the columns with --columns", self.first_line)

    def is_out_of_place(self, place: int, field: Field) -> bool:
        if field == Field.SIDE:
            return not any(value.lower() in MEANINGS[field] for value in values_at(self.sample, Field.SIDE))
        return place == Field.CLIENT_ORDER_ID or (place == Field.INSTRUMENT and field == Field.TYPE)

    def holds_keywords(self, place: int, field: Field) -> bool:
        """Letters count only if they differ and repeat, since a few could as well be names."""
        words = [fold(value) for value in values_at(self.sample, place)]
        if not all(word.isalpha() and word in MEANINGS[field] for word in words):
            return False
        return any(len(word) > 1 for word in words) or 1 < len(set(words)) < len(words)

    def names_a_term(self, name: str) -> bool:
        if column := ORDERS.column_of(name):  # it gave way to a clearer column
            return column not in (*ORDERS.bare_names, ACTION, TYPE, ACCOUNT)
        return bool(ORDER_TERMS.search(fold(name)))

    def check_ignored(self, place: int) -> None:
        """What shows only in several values together. The parser checks each one alone."""
        values = values_at(self.sample, place)
        letters = {value.lower() for value in values}
        for field in (Field.ACTION, Field.TYPE):
            are_codes = all(len(letter) == 1 and letter in MEANINGS[field] for letter in letters)
            if are_codes and len(letters) > 1 and COLUMNS[field].name not in self.places:
                raise self.cannot_ignore(place, f"its values look like those of {COLUMNS[field].name}")
        if INSTRUMENT in self.places or self.source.symbol is not None:
            return
        if ORDERS.column_of(self.names[place]) or REMARKS.search(fold(self.names[place])):
            return
        if len(letters) > 1 and all(map(USUAL_SYMBOL.fullmatch, values)):
            raise self.cannot_ignore(place, f"it may hold symbols, and there is no {INSTRUMENT} column")

    def cannot_ignore(self, place: int, why: str, line: int = 0) -> InputError:
        name = shorten(self.names[place]) if self.names[place] else place + 1
        remedy = f"Give it a name that TradeX reads, or skip it with {self.skipping(place)}"
        return self.source.error(f"cannot ignore the column {name}, because {why}. {remedy}", line)

    def skipping(self, skipped: int) -> str:
        """The option that reads the file as now, but for one column."""
        names = {place: name for name, place in self.places.items() if place != skipped}
        if self.clock_place is not None:
            names.setdefault(self.clock_place, self.names[self.clock_place] or SKIP)
        return "--columns=" + ",".join(names.get(place, SKIP) for place in range(len(self.names)))

    def default_symbol(self, listed: Sequence[str] | None) -> str:
        """For a file with no Instrument column, or else empty. `listed` is None if any symbol will do."""
        symbol = self.source.symbol
        if INSTRUMENT in self.places:
            if symbol is not None:
                raise self.source.error(f"--symbol is for a file with no {INSTRUMENT} column, and this has one")
            return ""
        if symbol is not None:
            if not SYMBOL.fullmatch(symbol):
                raise InputError(f"{shorten(symbol)} is no symbol, which is {SYMBOL_FORM}")
            return symbol
        if listed is not None and len(listed) != 1:
            remedy = "Give --symbol NAME" + (", or --instruments auto" if listed else "")
            raise self.source.error(f"there is no {INSTRUMENT} column to say what the orders are for. {remedy}")
        symbol = listed[0] if listed else DEFAULT_SYMBOL
        self.source.assume(f"there is no {INSTRUMENT} column, so every row is for {symbol}")
        return symbol

    @property
    def fewest_cells(self) -> int:
        """Spaces cannot show an empty cell. In a row with fewer cells than this, a value may be in another's column."""
        if self.separator != " ":
            return 0
        free = [*self.others, *self.places_holding("text"), self.places.get(INSTRUMENT, -1)]
        last = max(max(free) + 1, *self.places_holding("number"))
        return min(last + 1, len(self.names)) - (last == self.places[PRICE])  # no price is a market order's, or refused


def field_of(values: Sequence[str]) -> Field | None:
    """Whether values are sides, actions or order types. None if they do not say."""
    words = [fold(value) for value in values]
    sides = sum(word.isalpha() and word in MEANINGS[Field.SIDE] for word in words)
    if sides > len(words) / 2:
        return Field.SIDE
    actions = {MEANINGS[Field.ACTION].get(word) for word in words}
    if any(action and action >= Action.HALT for action in actions):
        return None  # only its name can give a column the operator's powers
    if Action.NEW in actions:  # cancels and amends are found among types as well
        return Field.ACTION
    if any(word in MEANINGS[Field.TYPE] and word not in MEANINGS[Field.ACTION] for word in words):
        return Field.TYPE
    return None
