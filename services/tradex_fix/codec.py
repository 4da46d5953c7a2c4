"""From a stream of bytes to messages."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcmp, memcpy, memset
from cython.cimports.tradex_core.native import wall_ns
from cython.cimports.tradex_fix.layout import (
    HUGE_TAG,
    MAX_BODY_BYTES,
    MAX_GARBLED_BYTES,
    NO_TIME,
    TABLED_TAGS,
    Field,
    Tag,
)

if not cython.compiled:
    from tradex_fix.buffer import Buffer, Scanner, checksum
    from tradex_fix.writer import SOH, Clock, Fields, Writer, enclose, encode_fields, format_time, plain, write_message

__all__ = [
    "Buffer",
    "Clock",
    "Fields",
    "Framer",
    "Message",
    "Oversized",
    "Scanner",
    "Writer",
    "enclose",
    "encode_fields",
    "format_time",
    "parse_time",
    "plain",
    "read_time",
    "read_whole",
    "write_message",
]

MAX_TAG_DIGITS = 64
START_BYTES = len("8=FIX")
MAX_VERSION_BYTES = len("8=FIX") + 8
MAX_LENGTH_DIGITS = 20
TRAILER_BYTES = len("10=000|")
UNFINISHED = 0
GARBLED = -1
DAYS_TO_1970 = 719_468  # from 1 March of the year 0
# The tags that give the length of a field that may hold any byte. That field's tag is one higher, apart from Signature.
LENGTH_TAGS = {90, 93, 95, 212, *range(348, 366, 2), 445, 618, 621, 1184, 1277, 1280, 1282, 1397, 1401, 1403, 1468}
IS_LENGTH = bytes(tag in LENGTH_TAGS for tag in range(TABLED_TAGS))
SIGNATURE_LENGTH = 93
SIGNATURE = 89
COMMON_SLOTS = 2039  # a prime: how many short values are kept for sharing
COMMON_MEMORY = bytearray(8 * COMMON_SLOTS)
COMMON_KEYS = cython.cast("uint64_t*", cython.cast("char*", COMMON_MEMORY))
COMMON_TEXTS = [""] * COMMON_SLOTS


class Oversized(Exception):
    """The peer has passed a limit, and the rest of what it sends cannot be trusted."""


class Message:
    """Bytes that are not UTF-8 are read as surrogates. Nothing prints a message, which may hold a key.

    Of a tag that repeats, the methods give the first value.
    """

    frame: bytes
    index: bytes  # holds `fields`
    start: cython.Address
    fields: cython.Pointer[Field]
    count: int
    arrived_ns: int
    kind: int  # a MsgType, or 0 if it has over two characters
    places: cython.Pointer[int]  # by a tag's lowest byte: 1 more than the place from which to search, or 0

    @property
    def type(self) -> str:
        return self.get(Tag.MSG_TYPE)

    @property
    def pairs(self) -> list[tuple[int, str]]:
        return [(self.fields[at].tag, self.text_at(at)) for at in range(self.count)]

    def all(self, tag: int) -> list[str]:
        return [value for each, value in self.pairs if each == tag]

    def note_places(self) -> None:
        memset(self.places, 0, 256)
        for at in range(self.count - 1, -1, -1):
            self.places[self.fields[at].tag & 0xFF] = min(at + 1, 0xFF)

    def find(self, tag: int) -> int:
        """The field's place, or -1."""
        if self.places[tag & 0xFF]:
            for at in range(self.places[tag & 0xFF] - 1, self.count):
                if self.fields[at].tag == tag:
                    return at
        return -1

    def text_at(self, at: int) -> str:
        value = self.start + self.fields[at].start
        text: str = value[: self.fields[at].size].decode("utf-8", "surrogateescape")
        return text

    def get(self, tag: int) -> str:
        at = self.find(tag)
        return self.text_at(at) if at >= 0 else ""

    def common(self, tag: int) -> str:
        """`get`, for a value such as a symbol or a price. Orders that repeat a short one share its memory."""
        at = self.find(tag)
        if at < 0 or not 0 < self.fields[at].size < 8:
            return self.text_at(at) if at >= 0 else ""
        key = 1
        for offset in range(self.fields[at].size):
            key = key << 8 | self.start[self.fields[at].start + offset] & 0xFF
        slot = key % COMMON_SLOTS
        if COMMON_KEYS[slot] != key:
            COMMON_TEXTS[slot] = self.text_at(at)
            COMMON_KEYS[slot] = key
        return COMMON_TEXTS[slot]

    def code(self, tag: int) -> int:
        """The value's only character, or else 0."""
        at = self.find(tag)
        return self.start[self.fields[at].start] & 0xFF if at >= 0 and self.fields[at].size == 1 else 0

    def flag(self, tag: int) -> bool:
        return self.code(tag) == ord("Y")

    def number(self, tag: int) -> int:
        """-1 if the field is absent or no whole number."""
        at = self.find(tag)
        return read_whole(self.start + self.fields[at].start, self.fields[at].size) if at >= 0 else -1

    def time_us(self, tag: int) -> int:
        at = self.find(tag)
        return read_time(self.start + self.fields[at].start, self.fields[at].size) if at >= 0 else NO_TIME

    def differs(self, tag: int, value: bytes) -> bool:
        """Whether the tag has another value. An absent or empty one has none."""
        at = self.find(tag)
        if at < 0 or not self.fields[at].size:
            return False
        if self.fields[at].size != len(value):
            return True
        return memcmp(self.start + self.fields[at].start, cython.cast("char*", value), len(value)) != 0


class Framer:
    """Finds the messages in a stream, and steps over whatever is garbled."""

    def __init__(self) -> None:
        self.input = Buffer()
        self.at = 0
        self.fed_ns = 0
        self.index = Buffer()
        self.garbled_bytes = 0  # since the last good message
        self.skipped = Buffer()  # the latest of those, for the message log

    def feed(self, data: bytes) -> None:
        self.input.drop(self.at)
        self.at = 0
        self.input.append(data)
        self.fed_ns = wall_ns()

    def take(self) -> Message | None:
        """The next message, or None until more has come."""
        while self.at < self.input.size:
            start = self.input.start + self.at
            size = frame_size(start, self.input.size - self.at)
            if size == UNFINISHED:
                break
            message = parse(start, size, self.index) if size != GARBLED else None
            if message is not None:
                self.at += size
                self.garbled_bytes = 0
                message.arrived_ns = self.fed_ns
                return message
            self.skip()
        return None

    def skip(self) -> int:
        """One byte. A message's length may be what is wrong, so the next can begin anywhere."""
        if self.skipped.size < MAX_BODY_BYTES:
            self.skipped.reserve(1)
            self.skipped.add_byte(self.input.start[self.at])
        self.at += 1
        self.garbled_bytes += 1
        if self.garbled_bytes > MAX_GARBLED_BYTES:
            raise Oversized(f"More than {MAX_GARBLED_BYTES} bytes in a row were garbled")
        return 0


def decode(frame: bytes) -> Message | None:
    """None if the frame is garbled."""
    return parse(frame, len(frame), Buffer()) if frame and frame_size(frame, len(frame)) == len(frame) else None


def frame_size(start: cython.Address, held: int) -> int:
    """Of the message that begins here, by its BodyLength. UNFINISHED until all of it has come, or GARBLED."""
    if memcmp(start, b"8=FIX", min(held, START_BYTES)):
        return GARBLED
    at = START_BYTES
    while at < held and start[at] != SOH:
        at += 1
        if at > MAX_VERSION_BYTES:
            return GARBLED
    if held - at < 3:
        return UNFINISHED
    if memcmp(start + at + 1, b"9=", 2):
        return GARBLED
    at += 3
    first = at
    body = 0
    while at < held and ord("0") <= start[at] <= ord("9") and at - first < MAX_LENGTH_DIGITS:
        body = min(body * 10 + start[at] - ord("0"), 1 << 30)
        at += 1
    if at == held:
        return UNFINISHED
    if at == first or start[at] != SOH:
        return GARBLED
    if body > MAX_BODY_BYTES:
        raise Oversized(f"A message may have a body of at most {MAX_BODY_BYTES} bytes")
    size = at + 1 + body + TRAILER_BYTES
    return size if size <= held else UNFINISHED


def parse(start: cython.Address, size: int, index: Buffer) -> Message | None:
    trailer = start + size - TRAILER_BYTES
    if memcmp(trailer - 1, b"\x0110=", 4) or start[size - 1] != SOH:
        return None
    if read_whole(trailer + 3, 3) != checksum(start, size - TRAILER_BYTES):
        return None
    index.reserve(size // 3 * cython.sizeof(Field))
    fields = cython.cast("Field*", index.start)
    count = split_fields(start, size, fields)
    if count < 4 or fields[2].tag != Tag.MSG_TYPE:
        return None
    message: Message = Message.__new__(Message)
    message.frame = start[:size]
    message.start = message.frame
    message.index = index.start[: count * cython.sizeof(Field)]
    message.fields = cython.cast("Field*", cython.cast("char*", message.index))
    message.count = count
    message.note_places()
    if fields[2].size <= 2:
        for at in range(fields[2].start, fields[2].start + fields[2].size):
            message.kind = message.kind << 8 | start[at] & 0xFF or 0xFF
    return message


def split_fields(start: cython.Address, size: int, fields: cython.Pointer[Field]) -> int:
    """How many there are, or GARBLED. The last byte is SOH, which ends every search."""
    is_length = cython.cast("const char*", IS_LENGTH)
    field = cython.declare(Field)
    at = count = data_tag = data_size = 0
    while at < size:
        first = at = at + (start[at] == ord("-"))
        tag = 0
        while ord("0") <= start[at] <= ord("9"):
            tag = min(tag * 10 + start[at] - ord("0"), HUGE_TAG)
            at += 1
        if (
            start[at] != ord("=")
            or not 0 < at - first <= MAX_TAG_DIGITS
            or (start[first] == ord("0") and at - first > 1)
        ):
            return GARBLED
        field.tag = -tag if first and start[first - 1] == ord("-") else tag
        field.start = at = at + 1
        if data_tag and field.tag == data_tag:
            if data_size >= size - at or start[at + data_size] != SOH:
                return GARBLED
            at += data_size
        while start[at] != SOH:
            at += 1
        field.size = at - field.start
        at += 1
        if (field.tag == Tag.CHECK_SUM) != (at == size):
            return GARBLED
        data_tag = 0
        if 0 < field.tag < TABLED_TAGS and is_length[field.tag]:
            data_tag = SIGNATURE if field.tag == SIGNATURE_LENGTH else field.tag + 1
            data_size = read_whole(start + field.start, field.size)
            if data_size < 0:
                return GARBLED
        memcpy(cython.address(fields[count]), cython.address(field), cython.sizeof(Field))
        count += 1
    return count


def read_whole(text: cython.Address, size: int) -> int:
    """-1 unless it is 1 to 18 digits."""
    if not 0 < size <= 18:
        return -1
    number = 0
    for at in range(size):
        if not ord("0") <= text[at] <= ord("9"):
            return -1
        number = number * 10 + text[at] - ord("0")
    return number


def read_time(text: cython.Address, size: int) -> int:
    """A UTCTimestamp as microseconds since 1970, or NO_TIME."""
    if not 17 <= size <= 30 or text[8] != ord("-") or text[11] != ord(":") or text[14] != ord(":"):
        return NO_TIME
    days = count_days(read_whole(text, 4), read_whole(text + 4, 2), read_whole(text + 6, 2))
    hour, minute, second = read_whole(text + 9, 2), read_whole(text + 12, 2), read_whole(text + 15, 2)
    if days == NO_TIME or not 0 <= hour < 24 or not 0 <= minute < 60 or not 0 <= second <= 60:
        return NO_TIME
    if size > 17 and (text[17] != ord(".") or read_whole(text + 18, size - 18) < 0):
        return NO_TIME
    time = ((days * 24 + hour) * 60 + minute) * 60 + second
    for at in range(18, 24):
        time = time * 10 + (text[at] - ord("0") if at < size else 0)
    return time


def count_days(year: int, month: int, day: int) -> int:
    """Since 1970, or NO_TIME. Years are counted from March, which puts a leap day last."""
    is_leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    longest = 28 + is_leap if month == 2 else 30 + (month + (month > 7)) % 2
    if year < 1 or not 1 <= month <= 12 or not 1 <= day <= longest:
        return NO_TIME
    year -= month < 3
    leap_days = year // 4 - year // 100 + year // 400
    return year * 365 + leap_days + (153 * ((month + 9) % 12) + 2) // 5 + day - 1 - DAYS_TO_1970


def parse_time(text: str) -> float | None:
    """Seconds since 1970, or None if the text is no UTCTimestamp."""
    encoded = text.encode(errors="replace")
    time_us = read_time(encoded, len(encoded))
    return None if time_us == NO_TIME else time_us / 1e6
