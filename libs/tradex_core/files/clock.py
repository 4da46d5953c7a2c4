"""The times of an order file: its expiries, and the column that serves as its clock."""

from __future__ import annotations

import re

import cython
from cython.cimports.tradex_core.records import INT64_MAX, MAX_PLACES

from tradex_core.decimals import join_decimal
from tradex_core.files.scanner import Scanner
from tradex_core.files.schema import shorten
from tradex_core.files.table import Table
from tradex_core.times import TimeScanner

if not cython.compiled:
    from tradex_core.decimals import parse_number, shift_left
    from tradex_core.times import DAY_NS

UNREADABLE = -1
# By the places from each to nanoseconds.
UNITS = {9: "seconds", 6: "milliseconds", 3: "microseconds", 0: "nanoseconds"}
UNIT_WORDS = {9: "s sec secs", 6: "ms millis msec", 3: "us μs micros usec", 0: "ns nanos nsec"}
LAST_WORD = re.compile(r"([A-Z]?[a-zµμ]+|[A-Z]+)\W*$")
FORMS = "a time such as 2026-01-05 09:30:00.250 or a count since 1970, before the year 2262"


class TimeColumn:
    """A number counts from 1970, in the unit that the column's name ends in, or else that its first number suggests."""

    def __init__(self, table: Table, place: int) -> None:
        self.table = table
        self.scanner: Scanner = table.scanner
        self.place = place
        self.text = TimeScanner()
        self.unit_places = unit_named_by(table.names[place])
        self.largest_unit = max(UNITS)
        self.is_time_of_day = self.is_date = self.has_noted_zone = False

    def read(self) -> int:
        """The time in the present row, whose cell is not empty, or UNREADABLE."""
        length = self.scanner.lengths[self.place]
        cell = self.scanner.starts[self.place]
        self.is_time_of_day = self.is_date = False
        time_ns = self.read_number(cell, length) if self.unit_places >= 0 else UNREADABLE
        if time_ns != UNREADABLE:
            return time_ns
        if not self.text.read(cell, length):
            return self.read_number(cell, length)
        self.is_time_of_day = not self.text.has_date
        self.is_date = not self.text.has_time
        if not self.text.has_zone and not self.has_noted_zone:
            self.note_zone()
        return self.text.time_ns

    def read_number(self, cell: cython.Address, length: int) -> int:
        digits = 0
        places = parse_number(cell, length, cython.address(digits))
        if places > MAX_PLACES or digits < 0:
            return UNREADABLE
        if self.unit_places < 0:
            if not digits:
                return 0
            self.choose_unit(digits, places)
        while places > self.unit_places:  # parts of a nanosecond are the noise of a float
            digits = digits // 10
            places = places - 1
        return shift_left(digits, self.unit_places - places)

    def choose_unit(self, digits: int, places: int) -> int:
        """The largest in which the number is a time before 2262."""
        number = join_decimal(digits, places)
        fitting = [unit for unit in UNITS if unit <= self.largest_unit and number <= join_decimal(INT64_MAX, unit)]
        self.unit_places = fitting[0]
        self.table.source.assume(f"the numbers of {self.name} were read as {UNITS[fitting[0]]} since 1970")
        return 0

    def note_zone(self) -> int:
        self.has_noted_zone = True
        self.table.source.assume(f"the times of {self.name} name no zone, so they were read as UTC")
        return 0

    @property
    def name(self) -> str:
        name = self.table.names[self.place]
        return f"the column {shorten(name)}" if name else f"column {self.place + 1}"


class FileClock:
    """`now_ns` is the time of the latest row. It never goes back."""

    def __init__(self, table: Table, place: int) -> None:
        self.column = TimeColumn(table, place)
        self.scanner: Scanner = table.scanner
        self.now_ns = UNREADABLE
        self.late_rows = self.first_late_line = 0

    def tick(self) -> int:
        """Take the time of the present row. One that has none keeps that of the row before."""
        if self.column.place >= self.scanner.count or not self.scanner.lengths[self.column.place]:
            if self.now_ns == UNREADABLE:
                with cython.gil:
                    raise self.column.table.source.error("the first row has no time for the clock", self.scanner.line)
            return 0
        time_ns = self.column.read()
        if time_ns == UNREADABLE:
            with cython.gil:
                cause = f"the clock's value {fault_of(self.scanner.cell(self.column.place))}"
                raise self.column.table.source.error(cause, self.scanner.line)
        if self.column.is_time_of_day:
            time_ns = self.on_present_day(time_ns)
        if time_ns < self.now_ns:
            self.late_rows += 1
            self.first_late_line = self.first_late_line or self.scanner.line
        self.now_ns = max(self.now_ns, time_ns)
        return 0

    def on_present_day(self, since_midnight_ns: int) -> int:
        """A time of day that would be over twelve hours ago is tomorrow's."""
        time_ns = max(self.now_ns, 0) // DAY_NS * DAY_NS + since_midnight_ns
        return time_ns + DAY_NS if self.now_ns - time_ns > DAY_NS // 2 else time_ns

    def finish(self) -> None:
        if self.late_rows:
            rows = "this row" if self.late_rows == 1 else f"this and {self.late_rows - 1:,} more rows"
            cause = f"the time goes back in {rows}, so the clock stood still. Rows are carried out in the file's order"
            self.column.table.source.warn(cause, self.first_late_line)


def fault_of(cell: str) -> str:
    """Of a cell that was refused as a time."""
    text = TimeScanner()
    encoded = cell.encode(errors="replace")
    if text.read(encoded, len(encoded)):
        return f"{shorten(cell)} has no date, and only --clock gives a file one"
    if text.is_ambiguous:
        return f"{shorten(cell)} could have its day or its month first. Write the year first, as in 2026-01-05"
    return f"{shorten(cell)} is not {FORMS}"


def unit_named_by(name: str) -> int:
    """As in `time_ms`, `timeMs` or `Time (ms)`. -1 if the name has none."""
    word = found[1].casefold() if (found := LAST_WORD.search(name)) else ""
    named = [places for places, unit in UNITS.items() if word == unit or word in UNIT_WORDS[places].split()]
    return named[0] if named else -1
