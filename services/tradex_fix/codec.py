"""Bytes to messages and back. simplefix reads and writes the fields. It trusts a frame, so framing is done here."""

import re
import time
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import TypeAlias

import simplefix
from simplefix.errors import ParsingError

from tradex_fix.tags import Tag

BEGIN_STRING = "FIX.4.4"
MAX_BODY_BYTES = 8192
MAX_GARBLED_BYTES = 4 * MAX_BODY_BYTES  # in a row
START = b"8=FIX"
HEAD = re.compile(rb"8=FIX[^\x01]{0,8}\x019=(\d{1,20})\x01")
HEAD_BYTES = 37  # the longest that HEAD matches
TRAILER_BYTES = len("10=000|")
WHOLE_NUMBER = re.compile(r"[0-9]{1,18}")
TIMESTAMP = re.compile(r"(\d{4})(\d\d)(\d\d)-(\d\d):(\d\d):([0-5]\d|60)(\.\d{1,12})?", re.ASCII)

Fields: TypeAlias = Iterable[tuple[int, object]]


class Oversized(Exception):
    """The peer has passed a limit, and the rest of what it sends cannot be trusted."""


class Message:
    """Bytes that are not UTF-8 are held as surrogates. Nothing prints a message, which may hold a key."""

    def __init__(self, pairs: list[tuple[int, str]], size: int) -> None:
        self.pairs = pairs
        self.size = size
        self.values = dict(reversed(pairs))  # of a tag that repeats, the first
        self.type = self.get(Tag.MSG_TYPE)

    def get(self, tag: int) -> str:
        return self.values.get(tag, "")

    def flag(self, tag: int) -> bool:
        return self.get(tag) == "Y"

    def number(self, tag: int) -> int:
        """-1 if the field is absent or no whole number."""
        return int(self.get(tag)) if WHOLE_NUMBER.fullmatch(self.get(tag)) else -1


class Framer:
    """Finds the messages in a stream, and steps over whatever is garbled."""

    def __init__(self) -> None:
        self.buffer = bytearray()
        self.garbled_bytes = 0  # since the last good message

    def feed(self, data: bytes) -> None:
        self.buffer += data

    def take(self) -> Message | None:
        """The next message, or None until more has come."""
        while True:
            start = self.buffer.find(START)
            self.discard(start if start >= 0 else len(self.buffer) - self.possible_start())
            if not (head := HEAD.match(self.buffer)):
                if len(self.buffer) < HEAD_BYTES:
                    return None
            elif int(head[1]) > MAX_BODY_BYTES:
                raise Oversized(f"A message may have a body of at most {MAX_BODY_BYTES} bytes")
            elif len(self.buffer) < (size := head.end() + int(head[1]) + TRAILER_BYTES):
                return None
            elif message := decode(bytes(self.buffer[:size])):
                del self.buffer[:size]
                self.garbled_bytes = 0
                return message
            self.discard(1)  # its length may be what is wrong, so the next message can begin anywhere

    def possible_start(self) -> int:
        """How many bytes at the end may turn out to begin a message."""
        return next(size for size in reversed(range(len(START))) if self.buffer.endswith(START[:size]))

    def discard(self, count: int) -> None:
        del self.buffer[:count]
        self.garbled_bytes += count
        if self.garbled_bytes > MAX_GARBLED_BYTES:
            raise Oversized(f"More than {MAX_GARBLED_BYTES} bytes in a row were garbled")


def decode(frame: bytes) -> Message | None:
    """None if the frame is garbled."""
    if not frame.endswith(b"\x01" + trailer(frame[:-TRAILER_BYTES])):
        return None
    parser = simplefix.FixParser(allow_empty_values=True)
    parser.append_buffer(frame)
    try:
        parsed = parser.get_message()
    except (ParsingError, ValueError):
        return None
    # The parser forgives much: a tag such as " 1_1", a data field of the wrong length, a checksum that comes early.
    if parsed is None or parsed.encode(raw=True) != frame or parsed.pairs[2][0] != b"35":
        return None
    return Message([(int(tag), value.decode(errors="surrogateescape")) for tag, value in parsed.pairs], len(frame))


def encode_fields(fields: Fields) -> bytes:
    """A field whose value is None or empty is left out. No value can end its field early, and so add another."""
    message = simplefix.FixMessage()
    for tag, value in fields:
        if value is not None and (text := str(value)):
            message.append_pair(b"%d" % tag, text.encode(errors="surrogateescape").replace(b"\x01", b"?"))
    encoded: bytes = message.encode(raw=True)
    return encoded


def enclose(body: bytes) -> bytes:
    """A whole message, from encoded fields that begin with MsgType."""
    message = b"8=%b\x019=%d\x01%b" % (BEGIN_STRING.encode(), len(body), body)
    return message + trailer(message)


def trailer(message: bytes) -> bytes:
    return b"10=%03d\x01" % (sum(message) % 256)


def format_time(time_ns: int = 0) -> str:
    """A UTCTimestamp to the millisecond, by default of now."""
    seconds, milliseconds = divmod((time_ns or time.time_ns()) // 1_000_000, 1000)
    return f"{time.strftime('%Y%m%d-%H:%M:%S', time.gmtime(seconds))}.{milliseconds:03}"


def parse_time(text: str) -> float | None:
    """Seconds since the epoch, or None if the text is no UTCTimestamp."""
    if not (parts := TIMESTAMP.fullmatch(text)):
        return None
    year, month, day, hour, minute, second = map(int, parts.groups()[:6])
    try:
        return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + second + float(parts[7] or 0)
    except ValueError:
        return None
