"""From values to fields, and from fields to a whole message."""

from __future__ import annotations

import time
from collections.abc import Iterable
from decimal import Decimal
from typing import TypeAlias

import cython
from cython.cimports.cpython.unicode import PyUnicode_AsUTF8AndSize
from cython.cimports.tradex_fix.layout import MESSAGE_ROOM

from tradex_fix.buffer import Buffer

if not cython.compiled:
    from tradex_fix.buffer import checksum

Fields: TypeAlias = Iterable[tuple[int, object]]
SOH = 1
ENVELOPE_BYTES = 64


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
            self.body.add_tag(tag)
            self.body.add(data, size)
            self.body.add_byte(SOH)

    def code(self, tag: int, code: int) -> None:
        if code:
            self.body.add_tag(tag)
            if code > 0xFF:
                self.body.add_byte(code >> 8)
            self.body.add_byte(code)
            self.body.add_byte(SOH)

    def number(self, tag: int, number: int) -> None:
        self.body.add_tag(tag)
        self.body.add_digits(number, 1)
        self.body.add_byte(SOH)

    def decimal(self, tag: int, digits: int, places: int) -> None:
        """With no zeros at the end of its fraction."""
        while places and digits % 10 == 0:
            digits //= 10
            places -= 1
        self.body.add_tag(tag)
        if places:
            scale = 1
            for _ in range(min(places, 18)):
                scale *= 10
            self.body.add_digits(digits // scale, 1)
            self.body.add_byte(ord("."))
            digits %= scale
        self.body.add_digits(digits, places)
        self.body.add_byte(SOH)

    def time(self, tag: int, time_ns: int) -> None:
        self.body.add_tag(tag)
        self.clock.write(self.body, time_ns)
        self.body.add_byte(SOH)


class Clock:
    """Writes UTCTimestamps to the millisecond, and works out the calendar only when the second changes."""

    def __init__(self) -> None:
        self.second = -1
        self.text = b""

    def write(self, target: Buffer, time_ns: int) -> None:
        time_ns = max(time_ns, 0)
        if time_ns // 1_000_000_000 != self.second:
            self.second = time_ns // 1_000_000_000
            self.text = time.strftime("%Y%m%d-%H:%M:%S.", time.gmtime(self.second)).encode()
        target.add(self.text, len(self.text))
        target.add_digits(time_ns // 1_000_000 % 1000, 3)


def write_message(target: Buffer, begin_string: bytes, header: Buffer, body: cython.Address, size: int) -> int:
    """The header's fields begin with MsgType."""
    target.reserve(header.size + size + ENVELOPE_BYTES)
    began = target.size
    target.add(b"8=", 2)
    target.add(begin_string, len(begin_string))
    target.add(b"\x019=", 3)
    target.add_digits(header.size + size, 1)
    target.add_byte(SOH)
    target.add(header.start, header.size)
    target.add(body, size)
    total = checksum(target.start + began, target.size - began)
    target.add(b"10=", 3)
    target.add_digits(total, 3)
    target.add_byte(SOH)
    return 0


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
