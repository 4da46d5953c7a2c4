"""LOBSTER's message files, each of which is one day of one Nasdaq stock. The file's name says which."""

import re
from calendar import FRIDAY
from collections.abc import Iterator
from datetime import date, datetime, time
from pathlib import PurePath
from zoneinfo import ZoneInfo

import numpy as np

from tradex_core.recordings.compiled import BadMessage, LobsterConverter
from tradex_core.recordings.layout import LOBSTER_UNIT, Cell
from tradex_core.recordings.reading import MESSAGE, Batch, Reading
from tradex_core.recordings.text import Text, plain_name

NAME = re.compile(r"(?i)([^_]+)_(\d{4}-\d\d-\d\d)(?:_\d+_\d+_(message|orderbook)_(\d{1,9}))?")
COLUMNS = {"time": Cell.SECONDS} | dict.fromkeys(("type", "orderid", "size", "price", "direction"), Cell.WHOLE)
CENT = 100 * LOBSTER_UNIT
DAY_NS = 86_400 * 10**9
CLOSE_NS, EARLY_CLOSE_NS = 16 * DAY_NS // 24, 13 * DAY_NS // 24


def read(reading: Reading) -> Iterator[Batch]:
    reading.coarsest_tick = CENT
    converter = LobsterConverter(*read_name(reading))
    text = Text(reading.source)
    first = next((line for line in range(len(text.start)) if is_row(text.cells(line))), None)
    if first is None:
        raise reading.source.error("it has no LOBSTER message: time, type, order ID, size, price and direction")
    names = [*COLUMNS, *(f"column {number + 1}" for number in range(len(COLUMNS), len(text.cells(first))))]
    for line in range(first):
        if set(COLUMNS) <= set(header := [plain_name(cell) for cell in text.cells(line)]):
            names = header
        else:
            text.pass_over(line)
    for rows in text.rows(names, COLUMNS, first, first):
        messages = np.empty(len(rows.lines), MESSAGE)
        try:
            converter.convert([rows.columns[name] for name in COLUMNS], messages)
        except BadMessage as error:
            raise reading.error(error.args[1], rows.lines[error.args[0]]) from None
        yield Batch(messages, rows.lines)


def is_row(cells: list[str]) -> bool:
    """Half of a message's numbers will do, so that a fault in the first one is named."""
    return sum(bool(re.fullmatch(r"[-+]?\d[\d.,eE+-]*", cell)) for cell in cells) >= len(COLUMNS) // 2


def read_name(reading: Reading) -> tuple[int, int, int]:
    """The symbol's index, the time that the file counts from, and how long after that the market closes."""
    source = reading.source
    name = PurePath(source.name).name
    named = NAME.match(name)
    if named and (named[3] or "").lower() == "orderbook":
        raise source.error("this is LOBSTER's order book file. Give the message file that came with it")
    symbol = source.symbol or (named[1] if named else re.split(r"[^A-Za-z0-9]", name)[0][:32] or "STOCK")
    if not named:
        guessed = "" if source.symbol else f"the symbol is {symbol} and "
        source.assume(
            f"its name is not like AAPL_2012-06-21_34200000_57600000_message_10.csv, so {guessed}the day is 1970-01-01"
        )
        return reading.index_of(symbol), 0, CLOSE_NS
    reading.tracker.book.visible_levels = int(named[4] or 0)
    try:
        noon = datetime.combine(date.fromisoformat(named[2]), time(12), ZoneInfo("America/New_York"))
    except ValueError:
        noon = None
    if not noon or not 1970 < noon.year < 2200:
        raise source.error(f"{named[2]} in its name is not a date from 1971 to 2199")
    return reading.index_of(symbol), int(noon.timestamp()) * 10**9 - DAY_NS // 2, close_of(noon)


def close_of(day: date) -> int:
    """Nasdaq closes early on the eves of Independence Day and Christmas, and on the day after Thanksgiving."""
    follows_thanksgiving = day.month == 11 and 23 <= day.day <= 29 and day.weekday() == FRIDAY
    return EARLY_CLOSE_NS if follows_thanksgiving or (day.month, day.day) in ((7, 3), (12, 24)) else CLOSE_NS
