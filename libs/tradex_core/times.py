"""Times as people write them, and as nanoseconds since 1970."""

from __future__ import annotations

import operator
from datetime import UTC, datetime, timedelta

import cython
from cython.cimports.libc.string import strlen

from tradex_core.errors import InputError

SECOND_NS = 1_000_000_000
DAY_NS = 86_400 * SECOND_NS
LAST_DAY = 106_650  # the end of 2261, a little before 64 bits run out
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EXAMPLE = "2026-01-05T16:00:00Z"


class TimeScanner:
    """Reads a date, a time of day, or both, and perhaps a zone. What is missing counts as 1970-01-01, 00:00 or UTC."""

    def __init__(self) -> None:
        self.at: cython.Address = cython.NULL
        self.end: cython.Address = cython.NULL
        self.width = 0  # of the last run of digits
        self.time_ns = 0
        self.has_date = self.has_time = self.has_zone = False
        self.is_ambiguous = False  # it was refused because either number could be the month

    def read(self, text: cython.Address, length: int) -> bool:
        self.at = text
        self.end = text + length
        self.time_ns = 0
        self.has_time = self.has_zone = self.is_ambiguous = False
        self.digits(2)
        self.has_date = self.peek() != ord(":")
        self.at = text
        if self.has_date and not self.read_date():
            return False
        if self.at == self.end:
            return True
        if self.has_date and not (self.skip(b"t") or self.skip(b"-") or self.skip(b"_")):
            self.skip(b",")
            self.skip(b" ")
        self.has_time = True
        return self.read_time() and self.read_zone() and self.at == self.end and self.time_ns >= 0

    def read_date(self) -> bool:
        first = self.digits(8)
        if self.width == 8:
            return self.set_date(first // 10_000, first // 100 % 100, first % 100)
        is_year_first = self.width == 4
        mark = self.peek()
        if mark != ord("-") and mark != ord("/") and mark != ord("."):
            return False
        self.at += 1
        second = self.digits(2)
        if self.peek() != mark:
            return False
        self.at += 1
        third = self.digits(2 if is_year_first else 4)
        if is_year_first:
            return self.set_date(first, second, third)
        if mark == ord(".") or first > 12 or first == second:
            return self.set_date(third, second, first)
        self.is_ambiguous = second <= 12 and self.set_date(third, first, second)
        return second > 12 and self.set_date(third, first, second)

    def set_date(self, year: int, month: int, day: int) -> bool:
        if year < 1970 or not 1 <= month <= 12 or day < 1:
            return False
        days = days_before(year, month) + day - 1
        if days >= days_before(year, month + 1) or days >= LAST_DAY:
            return False
        self.time_ns = days * DAY_NS
        return True

    def read_time(self) -> bool:
        hour = self.digits(2)
        if not self.width:
            return False
        has_colon = self.skip(b":")
        minute = self.digits(2)
        if self.width != 2:
            return False
        second = 0
        fraction_ns = 0
        if self.skip(b":") if has_colon else ord("0") <= self.peek() <= ord("9"):
            second = self.digits(2)
            if self.width != 2:
                return False
            fraction_ns = self.read_fraction()
        hour = self.read_half_day(hour)
        self.time_ns += ((hour * 60 + minute) * 60 + second) * SECOND_NS + fraction_ns
        return 0 <= hour < 24 and minute < 60 and second < 60 and fraction_ns >= 0

    def read_fraction(self) -> int:
        """In nanoseconds, or -1. In 20260105093000123 it has no mark."""
        has_mark = self.skip(b".") or self.skip(b",")
        value = self.digits(9)
        if has_mark and not self.width:
            return -1
        for _ in range(self.width, 9):
            value *= 10
        return value

    def read_half_day(self, hour: int) -> int:
        """The hour of the 24, or -1."""
        if self.skip(b" am") or self.skip(b"am"):
            return hour % 12 if 1 <= hour <= 12 else -1
        if self.skip(b" pm") or self.skip(b"pm"):
            return hour % 12 + 12 if 1 <= hour <= 12 else -1
        return hour

    def read_zone(self) -> bool:
        self.skip(b" ")
        self.has_zone = self.skip(b"z") or self.skip(b"utc") or self.skip(b"gmt")
        sign = 1 if self.skip(b"+") else -1 if self.skip(b"-") else 0
        if not sign:
            return True
        self.has_zone = True
        hours = self.digits(2)
        if not self.width:
            return False
        minutes = 0
        if self.skip(b":") or self.at < self.end:
            minutes = self.digits(2)
            if self.width != 2:
                return False
        self.time_ns -= sign * (hours * 60 + minutes) * 60 * SECOND_NS
        return hours < 24 and minutes < 60

    def digits(self, most: int) -> int:
        value = 0
        self.width = 0
        while self.width < most and ord("0") <= self.peek() <= ord("9"):
            value = value * 10 + self.peek() - ord("0")
            self.at += 1
            self.width += 1
        return value

    def skip(self, word: cython.Address) -> bool:
        """Pass over a word in lower case if it comes next, in any case."""
        size = strlen(word)
        if size > self.end - self.at:
            return False
        for index in range(size):
            if self.at[index] + (32 if ord("A") <= self.at[index] <= ord("Z") else 0) != word[index]:
                return False
        self.at += size
        return True

    def peek(self) -> int:
        letter: int = self.at[0] if self.at < self.end else 0
        return letter


def days_before(year: int, month: int) -> int:
    """From 1970 to the first of a month, which may be the 13th. Years count from March, so a leap day comes last."""
    if month < 3:
        year -= 1
        month += 12
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * (month - 3) + 2) // 5 - 719_468


def to_time_ns(name: str, value: object) -> int:
    """Of an aware datetime, of nanoseconds, or of either as text. Raises InputError with the cause."""
    if isinstance(value, datetime):
        if value.utcoffset() is None:
            raise InputError(f"{name} {value} has no time zone: give an aware datetime, such as one with tzinfo=UTC")
        extra_ns: int = getattr(value, "nanosecond", 0)  # pandas has them
        return (value - EPOCH) // timedelta(microseconds=1) * 1000 + extra_ns
    if isinstance(value, str):
        return read_zoned(name, value.strip())
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be a time with its zone, or whole nanoseconds since 1970, not {value!r:.40}")
    return operator.index(value)


def read_zoned(name: str, given: str) -> int:
    text = given.encode("ascii", "replace")
    if text.isdigit() and len(text) < 20:
        return int(text)
    scanner = TimeScanner()
    if not scanner.read(text, len(text)) or not scanner.has_date:
        raise InputError(f"{name} {given[:40]!r} is no time such as {EXAMPLE}, nor nanoseconds since 1970")
    if not scanner.has_zone:
        raise InputError(f"{name} {given[:40]!r} has no time zone: write it as in {EXAMPLE}, or with an offset")
    return scanner.time_ns


def format_time(time_ns: int) -> str:
    """ISO 8601 in UTC, with as many decimals as it needs."""
    seconds, rest_ns = divmod(time_ns, 10**9)
    return f"{EPOCH + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%S}{f'.{rest_ns:09}'.rstrip('.0')}Z"
