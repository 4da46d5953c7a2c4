"""Writes CSV cells into a buffer, and the buffer to a file."""

from __future__ import annotations

from time import gmtime, strftime

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.records import LONG_SYMBOL_BYTES, SYMBOL_BYTES

from tradex_core.files.cells import text_cell
from tradex_core.files.output import Sink
from tradex_core.memory import Slab

BUFFER_BYTES = 1 << 18
ROW_BYTES = 4096  # more than a row takes, apart from its `any_text`
DIGIT_PAIRS = "".join([f"{pair:02}" for pair in range(100)]).encode()
PAIRS: cython.Address = DIGIT_PAIRS  # the same for C
STAMP_BYTES = 20  # YYYYMMDD-HHMMSS.sss and a comma


class Printer:
    """Each cell is written with the comma after it. `end_row` turns the last comma into a line end."""

    def __init__(self, sink: Sink, header: str) -> None:
        self.sink = sink
        self.slab = Slab(BUFFER_BYTES + ROW_BYTES)
        self.at = self.slab.start
        self.limit = self.slab.start + BUFFER_BYTES
        # The bytes that `text_cell` must see: bit 0 anywhere in a cell, and bit 1 at its start.
        self.risks: cython.Pointer[int]
        for letter in map(chr, range(128)):
            self.risks[ord(letter)] = (text_cell("a" + letter)[0] != "a") | (text_cell(letter + "=")[0] == "'") << 1
        for byte in range(128, 256):
            self.risks[byte] = 1  # a binary client may send what is not UTF-8
        self.stamp: cython.Address
        self.millisecond = self.second = -1
        for name in header.split(","):
            self.any_text(name)
        self.end_row()

    def word(self, text: cython.Address, length: int) -> None:
        """Our own text, as it is."""
        memcpy(self.at, text, length)
        self.at += length

    def text(self, field: cython.Address, size: int) -> int:
        """A user's text, from a zero-padded field."""
        at = self.at
        length = 0
        risks = 0
        while length < size and field[length]:
            at[length] = field[length]
            risks |= self.risks[cython.cast("uint8_t", field[length])]
            length += 1
        if risks and (risks & 1 or self.risks[cython.cast("uint8_t", field[0])]):
            with cython.gil:
                return self.any_text(field[:length].decode("utf-8", "replace"))
        at[length] = ord(",")
        self.at = at + length + 1
        return 0

    def symbol(self, name: cython.Address, long_symbol: cython.Address) -> int:
        """`long_symbol` unless that is NULL or empty."""
        if long_symbol and long_symbol[0]:
            return self.text(long_symbol, LONG_SYMBOL_BYTES)
        return self.text(name, SYMBOL_BYTES)

    def any_text(self, text: str) -> int:
        cell = text_cell(text.replace("\0", "\ufffd")).encode()
        if len(cell) > self.limit - self.at:
            self.flush()
            self.sink.write(cell)
        else:
            self.word(cell, len(cell))
        self.word(b",", 1)
        return 0

    def number(self, digits: int, places: int, least_places: int) -> None:
        """With `least_places` decimals, and more only where the value needs them."""
        at = self.at
        value = digits
        if digits < 0:
            at[0] = ord("-")
            value = -value
            at += 1
        while places > least_places and value % 10 == 0:
            value, places = value // 10, places - 1
        width = max(count_digits(value) - places, 1)
        if places:
            value = put_digits(at + width + 1 + places, value, places)
        put_digits(at + width, value, width)
        at += width
        if places or least_places:
            at[0] = ord(".")
            at += 1 + places
            for _ in range(places, least_places):
                at[0] = ord("0")
                at += 1
        at[0] = ord(",")
        self.at = at + 1

    def time(self, time_ns: int) -> int:
        """In UTC, to the millisecond."""
        millisecond = max(time_ns, 0) // 1_000_000
        if millisecond != self.millisecond:
            self.millisecond = millisecond
            second = millisecond // 1000
            if second != self.second:
                self.start_second(second)
            put_digits(cython.address(self.stamp[STAMP_BYTES - 1]), millisecond, 3)
        memcpy(self.at, self.stamp, cython.sizeof(self.stamp))
        self.at += STAMP_BYTES
        return 0

    def start_second(self, second: int) -> int:
        text = strftime("%Y%m%d-%H%M%S.000,", gmtime(second)).encode()
        memcpy(self.stamp, cython.cast("char*", text), STAMP_BYTES)
        self.second = second
        return 0

    def end_row(self) -> int:
        (self.at - 1)[0] = ord("\n")
        if self.at >= self.limit:
            with cython.gil:
                self.flush()
        return 0

    def flush(self) -> None:
        size = self.at - self.slab.start
        self.at = self.slab.start
        self.sink.write(memoryview(self.slab.mapping)[:size])


def count_digits(value: int) -> int:
    width, bound = 1, 10
    while value >= bound and width < 20:  # the next bound would wrap around
        width, bound = width + 1, bound * 10
    return width


def put_digits(end: cython.Address, value: int, count: int) -> int:
    """Write the last `count` digits so that they stop at `end`. Returns the digits before them."""
    while count >= 2:
        end = end - 2
        count = count - 2
        memcpy(end, cython.address(PAIRS[value % 100 * 2]), 2)
        value //= 100
    if count:
        (end - 1)[0] = ord("0") + value % 10
        value //= 10
    return value
