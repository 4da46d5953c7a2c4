"""Databento's order-by-order data (the schema `mbo`) as CSV, and what DBN shares with it. The clock is `ts_recv`."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tradex_core.recordings.layout import BAD, LEVEL_BITS, MBO, Act, Cell, Flag
from tradex_core.recordings.reading import MESSAGE, Batch, Reading
from tradex_core.recordings.text import Text, plain_name
from tradex_core.records import Side

DAY_NS = 86_400 * 10**9
RAW_PRICE_DIGITS = 7  # a tenth of a cent, or else a million
ACT_LETTERS = {
    "A": Act.ADD,
    "C": Act.CANCEL,
    "M": Act.MODIFY,
    "T": Act.TRADE,
    "F": Act.FILL,
    "R": Act.CLEAR,
    "N": Act.NONE,
}
SIDE_LETTERS = {"B": Side.BUY, "A": Side.SELL, "N": 0}
FLAG_BITS = {128: Flag.LAST, 32: Flag.SNAPSHOT, 8: Flag.UNTIMED}
ACTS = np.array([ACT_LETTERS.get(chr(code), BAD) for code in range(256)], np.uint8)
SIDES = np.array([SIDE_LETTERS.get(chr(code), BAD) for code in range(256)], np.uint8)
FLAGS = np.array([sum(flag for bit, flag in FLAG_BITS.items() if bits & bit) for bits in range(256)], np.uint8)

REQUIRED = {
    "ts_recv": Cell.TIME,
    "instrument_id": Cell.WHOLE,
    "action": Cell.LETTER,
    "side": Cell.LETTER,
    "price": Cell.PRICE,
    "size": Cell.WHOLE,
    "order_id": Cell.WHOLE,
    "flags": Cell.WHOLE,
}
OPTIONAL = {"rtype": Cell.WHOLE, "publisher_id": Cell.WHOLE, "symbol": Cell.TEXT}
SPELLINGS = {plain_name(name): name for name in ("ts_event", *REQUIRED, *OPTIONAL)}

Columns = Mapping[str, NDArray[Any]]


def read(reading: Reading) -> Iterator[Batch]:
    text = Text(reading.source)
    headers = ([SPELLINGS.get(plain_name(cell), cell) for cell in text.cells(at)] for at in range(len(text.start)))
    line, names = next(((line, names) for line, names in enumerate(headers) if "ts_event" in names), (0, []))
    if missing := [name for name in REQUIRED if name not in names]:
        raise reading.source.error(f"{other_schema()}: it has no column {', '.join(missing)}")
    kinds = REQUIRED | {name: kind for name, kind in OPTIONAL.items() if name in names}
    if repeated := [name for name in kinds if names.count(name) > 1]:
        raise reading.source.error(f"it has more than one column {repeated[0]}", line + 1)
    for title in range(line):
        text.pass_over(title)
    if has_raw_prices(text, line, names.index("price")):
        kinds["price"] = Cell.RAW_PRICE
    converter = Converter(reading)
    for rows in text.rows(names, kinds, line, line + 1):
        name_of = partial(rows.text_at, "symbol") if "symbol" in kinds else lambda _: ""
        yield converter.convert(rows.columns, rows.lines, name_of)


def has_raw_prices(text: Text, header: int, column: int) -> bool:
    """Whether they are whole billionths. A spreadsheet saves the decimal 4799.000000000 as a whole number too."""
    rows = (text.cells(line, header) for line in range(header + 1, len(text.start)))
    prices = [cells[column].lstrip("-") for cells in rows if len(cells) > column and cells[column]]
    return all(map(str.isdecimal, prices)) and any(len(price) >= RAW_PRICE_DIGITS for price in prices)


def other_schema(name: str = "") -> str:
    return f"this is Databento's data{name and f' in the schema {name}'}, but not order by order (the schema mbo)"


class Converter:
    """An instrument's ID holds for a day. The book of a second publisher of a symbol is `SYMBOL.PUBLISHER`."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.indexes: dict[tuple[int, int, int], int] = {}  # of the day in hand, by day, publisher and instrument
        self.publishers: dict[str, int] = {}  # the first of each symbol

    def convert(self, columns: Columns, places: NDArray[np.int64] | range, name_of: Callable[[int], str]) -> Batch:
        """`name_of` gives the symbol of a row, or nothing."""
        check = partial(self.reading.check, places=places)
        if "rtype" in columns:
            check(columns["rtype"] != MBO, cause=other_schema())
        flags = columns["flags"]
        check((flags < 0) | (flags > 255), cause="flags must be from 0 to 255")
        check(flags & LEVEL_BITS != 0, cause="the record is a price level or a top of the book, and no order")
        messages = np.zeros(len(places), MESSAGE)
        messages["action"] = acts = ACTS.take(columns["action"])
        messages["side"] = sides = SIDES.take(columns["side"])
        check(acts == BAD, cause=f"the action must be one of {', '.join(ACT_LETTERS)}")
        check(sides == BAD, cause=f"the side must be one of {', '.join(SIDE_LETTERS)}")
        messages["flags"] = FLAGS.take(flags)
        messages["time_ns"] = columns["ts_recv"]
        messages["order_id"] = columns["order_id"]
        messages["quantity"] = columns["size"]
        messages["price"] = columns["price"]
        messages["symbol"] = self.find_symbols(columns, name_of)
        return Batch(messages, places)

    def find_symbols(self, columns: Columns, name_of: Callable[[int], str]) -> NDArray[np.int32] | int:
        times, ids = columns["ts_recv"], columns["instrument_id"]
        publishers = columns["publisher_id"] if "publisher_id" in columns else np.zeros(len(ids), np.int64)

        def index_at(row: int) -> int:
            key = (int(times[row]) // DAY_NS, int(publishers[row]), int(ids[row]))
            if key not in self.indexes:
                if self.indexes and key[0] != next(iter(self.indexes))[0]:
                    self.indexes.clear()
                self.indexes[key] = self.index_of(name_of(row), *key[1:])
            return self.indexes[key]

        is_one_day = times[0] // DAY_NS == times[-1] // DAY_NS
        if is_one_day and (ids == ids[0]).all() and (publishers == publishers[0]).all():
            return index_at(0)
        days = (times // DAY_NS).astype(np.int64) % (1 << 15)
        keys = days << 48 ^ publishers.astype(np.int64) << 32 ^ ids.astype(np.int64)
        _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
        indexes = {row: index_at(row) for row in sorted(firsts.tolist())}
        return np.array([indexes[row] for row in firsts.tolist()], np.int32)[inverse]

    def index_of(self, name: str, publisher: int, instrument_id: int) -> int:
        if not name:
            self.reading.source.assume("an instrument that it does not name has its ID as its symbol")
        name = name or str(instrument_id)
        is_first = self.publishers.setdefault(name, publisher) == publisher
        return self.reading.index_of(name if is_first else f"{name}.{publisher}")
