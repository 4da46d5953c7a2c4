"""Reads lines of delimited text into columns of integers."""

from __future__ import annotations

from typing import Any

import cython
from cython import likely, unlikely
from cython.cimports.tradex_core.recordings.layout import MAX_COLUMNS, NO_PRICE, Cell
from cython.cimports.tradex_core.records import MAX_PLACES, RECORDED_PLACES

from tradex_core.times import TimeScanner

if not cython.compiled:
    from tradex_core.decimals import parse_number, shift_left
    from tradex_core.memory import address_of

NUMBER_BYTES = 64
EARLIEST_NS = 10**17  # in 1973. A smaller number counts something else, such as microseconds


class BadCell(ValueError):
    """Its arguments are the column's index and the cell's text, which is None if the line has ended before it."""


class CellReader:
    """`line` is the number of the line that was read last. Blank lines are passed over, and so are empty last cells."""

    kinds: list[int]
    number: bytearray

    def __init__(self, kinds: list[int], delimiter: str, line: int) -> None:
        self.columns = min(len(kinds), MAX_COLUMNS)
        self.needed = 0  # a line may leave out the columns after these
        for column in range(self.columns):
            self.kinds[column] = kinds[column]
            self.needed = self.needed if kinds[column] == Cell.SKIP else column + 1
        self.delimiter = ord(delimiter)
        self.line = line
        self.times = TimeScanner()
        self.text: cython.Address = cython.NULL
        self.first: cython.Address = cython.NULL  # this and the next bound the content of the cell in hand
        self.last: cython.Address = cython.NULL

    def read(self, text: bytes, length: int, table: Any) -> int:
        """Returns how many rows the first `length` bytes have. They end with a line end, at which every loop stops.

        `table` is an int64 array with a row for each column and one for the line numbers, each of them long enough.
        """
        if not 0 <= length <= len(text) or (length and not is_line_end(text[length - 1])):
            raise ValueError("the text does not end with a line end")
        self.text = cython.cast("char*", text)
        cells = cython.cast("int64_t*", address_of(table))
        room = cython.cast("int64_t", table.shape[1])
        at = self.text
        end = self.text + length
        rows = 0
        with cython.nogil:
            while at < end and rows < room:
                self.line += 1
                blank = at
                while blank[0] == self.delimiter or is_padding(blank[0]):
                    blank += 1
                if likely(not is_line_end(blank[0])):
                    cells[self.columns * room + rows] = self.line
                    blank = self.read_row(at, cells + rows, room)
                    rows += 1
                at = blank + (2 if blank[0] == ord("\r") and blank[1] == ord("\n") else 1)
        return rows

    def read_row(self, at: cython.Address, cell: cython.Address, room: int) -> cython.Address:
        """Returns where its line ends."""
        for column in range(self.columns):
            kind = self.kinds[column]
            start = at
            at = self.read_plain(at, kind, cell)
            if unlikely(not at or (at[0] != self.delimiter and not is_line_end(at[0]))):
                at = self.find_cell(start)
                if not self.read_any(kind, cell):
                    return self.refuse(column, True)
            if at[0] != self.delimiter:
                return self.refuse(column + 1, False) if column + 1 < self.needed else at
            at += 1
            cell += room
        while not is_line_end(at[0]):
            at = self.find_cell(at)
            if self.last > self.first:
                return self.refuse(self.columns, True)
            at += at[0] == self.delimiter
        return at

    def read_plain(self, at: cython.Address, kind: int, cell: cython.Address) -> cython.Address:
        """The usual forms, quickly. Returns where it stopped, or NULL."""
        if kind == Cell.LETTER:
            cell[0] = at[0]
            return at + 1 if is_capital(at[0]) else cython.NULL
        if kind == Cell.SKIP or kind == Cell.TEXT:
            cell[0] = at - self.text
            while at[0] > ord('"') and at[0] != self.delimiter:
                at += 1
            return at
        is_negative = at[0] == ord("-")
        at += is_negative
        start = at
        value = 0
        while is_digit(at[0]):
            value = value * 10 + (at[0] - ord("0"))
            at += 1
        width = at - start
        if kind == Cell.PRICE or kind == Cell.SECONDS:
            at += at[0] == ord(".")
            for _ in range(RECORDED_PLACES):
                value *= 10
                if is_digit(at[0]):
                    value += at[0] - ord("0")
                    at += 1
            width += RECORDED_PLACES if width else 0
        if not 0 < width <= 19 or value >> 63 or (kind == Cell.TIME and value < EARLIEST_NS):
            return cython.NULL
        cell[0] = -cython.cast("int64_t", value) if is_negative else cython.cast("int64_t", value)
        return at

    def find_cell(self, at: cython.Address) -> cython.Address:
        """Set `first` and `last`, within any quotes and spaces. Returns where the cell ends."""
        self.first = at
        is_quoted = False
        while not is_line_end(at[0]) and (is_quoted or at[0] != self.delimiter):
            is_quoted ^= at[0] == ord('"')
            at += 1
        self.last = at
        while self.first < self.last and is_padding(self.first[0]):
            self.first += 1
        while self.first < self.last and is_padding((self.last - 1)[0]):
            self.last -= 1
        return at

    def read_any(self, kind: int, cell: cython.Address) -> bool:
        length = self.last - self.first
        if kind == Cell.SKIP or kind == Cell.TEXT:
            return True
        if kind == Cell.LETTER:
            cell[0] = self.first[0] & ~0x20
            return length == 1 and is_capital(cell[0])
        if not length:
            cell[0] = NO_PRICE
            return kind == Cell.PRICE or kind == Cell.RAW_PRICE
        if kind == Cell.TIME and self.times.read(self.first, length) and self.times.has_date and self.times.has_time:
            cell[0] = self.times.time_ns
            return True
        return length <= NUMBER_BYTES and self.read_number(kind, length, cell)

    def read_number(self, kind: int, length: int, cell: cython.Address) -> bool:
        written = 0  # digits, before any exponent
        has_exponent = False
        for index in range(length):
            letter = self.first[index]
            self.number[index] = ord(".") if letter == ord(",") and self.delimiter != ord(",") else letter
            has_exponent |= letter == ord("e") or letter == ord("E")
            written += is_digit(letter) and not has_exponent
        digits = 0
        places = parse_number(self.number, length, cython.address(digits))
        wanted = RECORDED_PLACES if kind == Cell.PRICE or kind == Cell.SECONDS else 0
        if places > MAX_PLACES:
            return False
        if kind == Cell.SECONDS and places > wanted and digits >= 0:  # as a float prints them
            excess = shift_left(1, places - wanted)
            digits, places = digits // excess + (digits % excess >= excess // 2), wanted
        size = shift_left(max(digits, -digits), wanted - places)
        cell[0] = -size if digits < 0 else size
        # A spreadsheet shows a long ID as 6.41278E+12, and saves it so.
        is_rounded = has_exponent and not wanted and 0 < shift_left(1, written) <= size
        return places <= wanted and size >= 0 and not is_rounded and (kind != Cell.TIME or size >= EARLIEST_NS)

    def refuse(self, column: int, has_cell: bool) -> cython.Address:
        with cython.gil:
            text = self.first[: self.last - self.first].decode("utf-8", "replace") if has_cell else None
            raise BadCell(column, text)


def is_digit(letter: int) -> bool:
    return ord("0") <= letter <= ord("9")


def is_capital(letter: int) -> bool:
    return ord("A") <= letter <= ord("Z")


def is_line_end(letter: int) -> bool:
    return letter == ord("\n") or letter == ord("\r")


def is_padding(letter: int) -> bool:
    return letter == ord(" ") or letter == ord('"') or letter == ord("\t")
