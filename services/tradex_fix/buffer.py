"""Bytes that are added at one end, and the numbers and texts of the store's rows."""

from __future__ import annotations

import cython
from cython.cimports.cpython.unicode import PyUnicode_AsUTF8AndSize
from cython.cimports.libc.string import memcpy, memmove
from cython.cimports.tradex_core.native import invariant
from cython.cimports.tradex_fix.layout import NUMBERS_ROOM

SMALLEST_BYTES = 1024
LONGEST_NUMBER = 10


class Buffer:
    """`append` and `extend` find their own room. Before any `add` or `put`, `reserve` room for it."""

    def __init__(self) -> None:
        self.size = self.capacity = 0
        self.grow(SMALLEST_BYTES)

    def __len__(self) -> int:
        return self.size

    def reserve(self, count: int) -> int:
        if self.size + count > self.capacity:
            self.grow(2 * (self.size + count))
        return 0

    def grow(self, capacity: int) -> int:
        memory = bytearray(capacity)
        if self.size:
            memcpy(cython.cast("char*", memory), self.start, self.size)
        self.memory = memory
        self.start: cython.Address = cython.cast("char*", memory)
        self.capacity = capacity
        return 0

    def append(self, data: bytes) -> None:
        self.extend(data, len(data))

    def extend(self, data: cython.Address, count: int) -> int:
        self.reserve(count)
        self.add(data, count)
        return 0

    def view(self, count: int) -> memoryview:
        """Of the first `count` bytes, until the next change."""
        return memoryview(self.memory)[:count]

    def take(self) -> bytes:
        taken: bytes = self.start[: self.size]
        self.size = 0
        return taken

    def drop(self, count: int) -> None:
        """From the front."""
        count = min(count, self.size)
        memmove(self.start, self.start + count, self.size - count)
        self.size -= count

    def add(self, data: cython.Address, count: int) -> None:
        invariant(self.size + count <= self.capacity)
        if self.size + count <= self.capacity:
            memcpy(self.start + self.size, data, count)
            self.size += count

    def add_byte(self, byte: int) -> None:
        invariant(self.size < self.capacity)
        if self.size < self.capacity:
            self.start[self.size] = byte
            self.size += 1

    def add_readable(self, data: cython.Address, count: int) -> int:
        """With `|` for the delimiter of fields and `?` for any other control character, so that it stays one line."""
        self.reserve(count)
        target = cython.cast("unsigned char*", self.start + self.size)
        self.size += count
        for at in range(count):
            byte = data[at]
            target[at] = ord("|") if byte == 1 else ord("?") if byte < ord(" ") else byte
        return 0

    def put_number(self, number: int) -> None:
        """Seven bits to a byte, the lowest first. A negative number takes ten bytes."""
        invariant(self.size + LONGEST_NUMBER <= self.capacity)
        size = self.size
        if size + LONGEST_NUMBER <= self.capacity:
            start = self.start
            while number >= 0x80:
                start[size] = number | 0x80
                size += 1
                number >>= 7
            start[size] = number
            self.size = size + 1

    def put_text(self, text: str) -> int:
        size = 0
        data = PyUnicode_AsUTF8AndSize(text, cython.address(size))
        self.reserve(size + NUMBERS_ROOM)
        self.put_number(size)
        self.add(data, size)
        return 0

    def begin_row(self, kind: int, session: int) -> int:
        """Returns where it begins, for `end_row`."""
        self.reserve(NUMBERS_ROOM)
        began = self.size
        self.add(b"\0\0", 2)
        self.put_number(kind)
        self.put_number(session)
        return began

    def end_row(self, began: int) -> None:
        size = self.size - began - 2
        invariant(size <= 0xFFFF)
        self.start[began], self.start[began + 1] = size & 0xFF, size >> 8


class Scanner:
    """Reads what a Buffer has put. Past the end of a row every number is 0 and every text empty, so rows can grow."""

    def __init__(self, data: bytes, at: int = 0) -> None:
        self.data = data
        self.start = cython.cast("const unsigned char*", data)
        self.at = at
        self.end = len(data)

    def open_row(self, at: int, limit: int) -> None:
        if at + 2 > limit or limit > len(self.data):
            raise ValueError("a row is cut short")
        self.at = at + 2
        self.end = self.at + (self.start[at] | self.start[at + 1] << 8)
        if self.end > limit:
            raise ValueError("a row is cut short")

    def number(self) -> int:
        number = shift = 0
        while self.at < self.end and shift < 64:
            byte = self.start[self.at]
            self.at += 1
            number |= (byte & 0x7F) << shift
            shift += 7
            if byte < 0x80:
                break
        return number

    def chunk(self) -> bytes:
        size = self.number()
        if not 0 <= size <= self.end - self.at:
            raise ValueError("a text is cut short")
        self.at += size
        return self.data[self.at - size : self.at]

    def text(self) -> str:
        return self.chunk().decode()


def checksum(data: cython.Address, count: int) -> int:
    total = 0
    for at in range(count):
        total += data[at]
    return total
