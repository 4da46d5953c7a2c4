"""From values to fields, and from fields to a whole message."""

from __future__ import annotations

import time
from collections.abc import Iterable
from decimal import Decimal
from typing import TypeAlias

import cython
from cython.cimports.cpython.unicode import PyUnicode_AsUTF8AndSize
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.native import highest_bit, invariant
from cython.cimports.tradex_fix.layout import MESSAGE_ROOM

if not cython.compiled:
    from tradex_fix.buffer import Buffer, checksum

Fields: TypeAlias = Iterable[tuple[int, object]]
SOH = 1
ENVELOPE_BYTES = 64
FIELD_ROOM = 40  # for a tag with a number or a time
MOST_DIGITS = 20
POWERS = [10**exponent for exponent in range(20)]
DIGIT_TEXT = b"".join([b"%02d" % pair for pair in range(100)])
DIGIT_PAIRS: cython.Address = DIGIT_TEXT


class Writer:
    """Builds the fields of one message at a time, in `body`. A value that is empty, or a code of 0, is left out."""

    def __init__(self) -> None:
        self.body = Buffer()
        self.body.reserve(MESSAGE_ROOM)
        self.clock = Clock()

    def begin(self, route: bytes) -> None:
        self.body.size = 0
        self.body.add(route, len(route))

    def text(self, tag: int, text: str) -> None:
        """The text must be printable, so that it cannot end its field early and add another."""
        if text:
            size = 0
            data = PyUnicode_AsUTF8AndSize(text, cython.address(size))
            if self.has_room(size):
                at = self.open(tag)
                memcpy(at, data, size)
                self.close(at + size)

    def code(self, tag: int, code: int) -> None:
        if code and self.has_room(0):
            at = self.open(tag)
            at[0] = code >> 8
            at += code > 0xFF
            at[0] = code
            self.close(at + 1)

    def number(self, tag: int, number: int) -> None:
        if self.has_room(0):
            self.close(put_digits(self.open(tag), number, count_digits(number)))

    def decimal(self, tag: int, digits: int, places: int) -> None:
        """With no zeros at the end of its fraction."""
        while places >= 4 and digits % 10_000 == 0:
            digits //= 10_000
            places -= 4
        while places and digits % 10 == 0:
            digits //= 10
            places -= 1
        if self.has_room(places):
            count = count_digits(digits)
            at = self.open(tag)
            if not places:
                self.close(put_digits(at, digits, count))
                return
            scale = POWERS[min(places, MOST_DIGITS - 1)]
            at = put_digits(at, digits // scale, max(count - places, 1))
            at[0] = ord(".")
            self.close(put_digits(at + 1, digits % scale, places))

    def time(self, tag: int, time_ns: int) -> None:
        if self.has_room(0):
            self.close(self.clock.put(self.open(tag), time_ns))

    def suffix(self, number: int) -> None:
        """Adds a hyphen and the number to the last field's value."""
        if self.has_room(0):
            at = self.body.start + self.body.size - 1
            at[0] = ord("-")
            self.close(put_digits(at + 1, number, count_digits(number)))

    def has_room(self, size: int) -> bool:
        """For a field with a number or a time, and this many bytes more."""
        invariant(self.body.size + FIELD_ROOM + size <= self.body.capacity)
        return self.body.size + FIELD_ROOM + size <= self.body.capacity

    def open(self, tag: int) -> cython.Address:
        """Returns where the value goes."""
        at = self.body.start + self.body.size
        at = put_digits(at, tag, 2) if 10 <= tag < 100 else put_digits(at, tag, count_digits(tag))
        at[0] = ord("=")
        return at + 1

    def close(self, end: cython.Address) -> None:
        self.body.size = end + 1 - self.body.start
        end[0] = SOH


class Clock:
    """Writes UTCTimestamps to the millisecond, and works out the calendar only when the second changes."""

    def __init__(self) -> None:
        self.second = -1
        self.text = b""

    def put(self, at: cython.Address, time_ns: int) -> cython.Address:
        """Returns its end."""
        time_ms = max(time_ns, 0) // 1_000_000
        if time_ms // 1000 != self.second:
            self.turn_to(time_ms // 1000)
        memcpy(at, cython.cast("char*", self.text), len("YYYYMMDD-HH:MM:SS."))
        return put_digits(at + len("YYYYMMDD-HH:MM:SS."), time_ms % 1000, 3)

    def turn_to(self, second: int) -> None:
        self.text = time.strftime("%Y%m%d-%H:%M:%S.", time.gmtime(second)).encode()
        self.second = second

    def write(self, target: Buffer, time_ns: int) -> int:
        target.reserve(FIELD_ROOM)
        target.size = self.put(target.start + target.size, time_ns) - target.start
        return 0


def count_digits(number: int) -> int:
    """1233 / 4096 is the logarithm of 2."""
    count: int = (highest_bit(number | 1) + 1) * 1233 >> 12
    return count + 1 if number | 1 >= POWERS[count] else count


def put_digits(at: cython.Address, number: int, count: int) -> cython.Address:
    """That many, with zeros in front if the number has fewer. Returns their end."""
    end = at + count
    while count >= 2:
        count -= 2
        memcpy(at + count, DIGIT_PAIRS + 2 * (number % 100), 2)
        number //= 100
    if count:
        at[0] = ord("0") + number
    return end


def write_message(target: Buffer, begin_string: bytes, header: Buffer, body: cython.Address, size: int) -> int:
    """The header's fields begin with MsgType."""
    length = header.size + size
    target.reserve(len(begin_string) + length + ENVELOPE_BYTES)
    began = target.start + target.size
    at = put_bytes(put_bytes(began, b"8=", 2), begin_string, len(begin_string))
    at = put_digits(put_bytes(at, b"\x019=", 3), length, count_digits(length))
    at = put_bytes(put_bytes(at, b"\x01", 1), header.start, header.size)
    at = put_bytes(at, body, size)
    at = put_digits(put_bytes(at, b"10=", 3), checksum(began, at - began), 3)
    target.size = put_bytes(at, b"\x01", 1) - target.start
    return 0


def put_bytes(at: cython.Address, data: cython.Address, size: int) -> cython.Address:
    memcpy(at, data, size)
    return at + size


def enclose(fields: bytes, begin_string: bytes = b"FIX.4.4") -> bytes:
    """A whole message, from encoded fields that begin with MsgType."""
    message = Buffer()
    write_message(message, begin_string, Buffer(), fields, len(fields))
    return message.take()


def encode_fields(fields: Fields) -> bytes:
    """For messages that are seldom sent. A value that is None or empty is left out, and none can add a field."""
    texts = [(tag, str(value).replace("\x01", "?")) for tag, value in fields if value is not None]
    return "".join([f"{tag:d}={text}\x01" for tag, text in texts if text]).encode(errors="surrogateescape")


def format_time(time_ns: int = 0) -> str:
    """A UTCTimestamp, by default of now."""
    text = Buffer()
    Clock().write(text, time_ns or time.time_ns())
    return text.take().decode()


def plain(number: Decimal) -> str:
    """With no exponent, and no zeros at the end of its fraction."""
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
