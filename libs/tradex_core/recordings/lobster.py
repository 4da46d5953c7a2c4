"""LOBSTER's message files, each of which is one day of one Nasdaq stock. The file's name says which."""

import re
from calendar import FRIDAY
from collections.abc import Iterator
from datetime import date, datetime, time
from pathlib import PurePath
from zoneinfo import ZoneInfo

import numpy as np

from tradex_core.recordings.layout import Act, Cell, Flag
from tradex_core.recordings.reading import MESSAGE, Batch, Reading
from tradex_core.recordings.text import Rows, Text, plain_name
from tradex_core.records import INT64_MAX, Phase, Side

NAME = re.compile(r"(?i)([^_]+)_(\d{4}-\d\d-\d\d)(?:_\d+_\d+_(message|orderbook)_(\d{1,9}))?")
COLUMNS = {"time": Cell.SECONDS} | dict.fromkeys(("type", "orderid", "size", "price", "direction"), Cell.WHOLE)
ACTS = np.array([0, Act.ADD, Act.CANCEL, Act.DELETE, Act.EXECUTE, Act.HIDDEN, Act.CROSS, Act.SET_PHASE], np.uint8)
SIDES = np.array([Side.SELL, 0, Side.BUY], np.uint8)  # by direction, plus 1
PHASES = np.array([Phase.HALTED, Phase.AUCTION, Phase.OPEN], np.uint8)  # by the price of a halt message, plus 1
CROSS, HALT = 6, 7
PRICE_UNIT = 100_000  # a hundredth of a cent
CENT = 100 * PRICE_UNIT
DAY_NS = 86_400 * 10**9
CLOSE_NS, EARLY_CLOSE_NS = 16 * DAY_NS // 24, 13 * DAY_NS // 24


def read(reading: Reading) -> Iterator[Batch]:
    reading.coarsest_tick = CENT
    symbol, midnight_ns, close_ns = read_name(reading)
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
        yield convert(reading, rows, symbol, midnight_ns, close_ns)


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


def convert(reading: Reading, rows: Rows, symbol: int, midnight_ns: int, close_ns: int) -> Batch:
    times, kinds, ids, sizes, prices, directions = (rows.columns[name] for name in COLUMNS)
    reading.check(times.view(np.uint64) > DAY_NS, rows.lines, "the time must be seconds after midnight")
    reading.check((kinds < 1) | (kinds > HALT), rows.lines, f"the type must be from 1 to {HALT}")
    reading.check(np.abs(directions) != 1, rows.lines, "the direction must be 1 or -1")
    reading.check(np.abs(prices) > INT64_MAX // PRICE_UNIT, rows.lines, "the price is too large")
    messages = np.zeros(len(times), MESSAGE)
    messages["time_ns"] = times + midnight_ns
    messages["action"] = ACTS.take(kinds)
    messages["order_id"] = ids
    messages["quantity"] = sizes
    messages["price"] = prices * PRICE_UNIT
    messages["side"] = SIDES.take(directions + 1)
    messages["symbol"] = symbol
    messages["flags"] = Flag.LAST
    if kinds.max() >= CROSS:
        is_halt = kinds == HALT
        reading.check(is_halt & (np.abs(prices) > 1), rows.lines, "the price of a halt message must be -1, 0 or 1")
        messages["phase"][is_halt] = PHASES.take(prices[is_halt] + 1)
        messages["phase"][(kinds == CROSS) & (times >= close_ns)] = Phase.CLOSED
        messages["order_id"][kinds >= CROSS] = 0
    return Batch(messages, rows.lines)
