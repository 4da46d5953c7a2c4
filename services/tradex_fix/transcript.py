"""The message log: a line of text for each message of a session, with no password in it."""

from __future__ import annotations

import os
import re
from pathlib import Path

import cython
import structlog
from cython.cimports.tradex_core.native import wall_ns
from cython.cimports.tradex_fix.layout import MsgType

from tradex_fix.codec import Buffer, Clock, Message
from tradex_fix.dictionary import HEADER, tags

LINE_ROOM = 64
FLUSH_BYTES = 128 << 10
SECRET_TAGS = tuple(tags("91 96 554 925 1402 1404"))
SHOWN_IN_LOGON = HEADER - tags("91 213") | tags("10 95 98 108 141 383 464 789 1137 8013")
MAY_BE_KEY = re.compile(rb"[A-Za-z0-9]{16,}|(?:(?<=554=)|(?<=925=)|(?<=96=))[^\x01]+")


class Transcript:
    """When its file passes `most_bytes` it takes the place of the one before. With 0 nothing is logged.

    Lines wait in memory for `flush`, or until there are many.
    """

    def __init__(self, path: Path, most_bytes: int) -> None:
        self.path = path
        self.most_bytes = most_bytes
        self.lines = Buffer()
        self.clock = Clock()
        self.descriptor = -1
        self.size = 0
        self.has_warned = False

    def add(self, direction: bytes, data: cython.Address, size: int, time_ns: int) -> int:
        if self.most_bytes:
            self.lines.reserve(size + LINE_ROOM)
            self.clock.write(self.lines, time_ns)
            self.lines.add(direction, len(direction))
            self.lines.add_readable(data, size)
            self.lines.add_byte(ord("\n"))
            if self.lines.size >= min(FLUSH_BYTES, self.most_bytes - self.size):
                self.flush()
        return 0

    def note(self, text: str) -> None:
        encoded = text.encode(errors="replace")
        self.add(b" --- ", encoded, len(encoded), wall_ns())

    def received(self, message: Message, is_first: bool = False) -> None:
        """A connection's first message may be meant as a Logon, with the key in any field."""
        frame = message.frame
        if is_first or message.kind == MsgType.LOGON or has_secret(message):
            frame = masked(message, is_first or message.kind == MsgType.LOGON)
        self.add(b" in  ", frame, len(frame), message.arrived_ns)

    def garbled(self, data: bytes) -> None:
        shown = MAY_BE_KEY.sub(b"***", data)
        self.add(b" ??? ", shown, len(shown), wall_ns())

    def flush(self) -> None:
        """Trading goes on without the log."""
        if not self.lines.size:
            return
        try:
            if self.descriptor < 0:
                self.descriptor = os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
                self.size = os.fstat(self.descriptor).st_size
            self.size += os.write(self.descriptor, self.lines.view(self.lines.size))
            if self.size >= self.most_bytes:
                self.close()
                older = self.path.with_suffix(".old")
                older.unlink(missing_ok=True)  # ext4 would write the file out before it replaced another
                self.path.rename(older)
        except OSError as error:
            if not self.has_warned:
                structlog.get_logger().warning("cannot write a message log", path=str(self.path), cause=error.strerror)
            self.has_warned = True
        self.lines.size = 0

    def close(self) -> None:
        if self.descriptor >= 0:
            os.close(self.descriptor)
        self.descriptor = -1


def has_secret(message: Message) -> bool:
    for tag in SECRET_TAGS:  # noqa: SIM110
        if message.find(tag) >= 0:
            return True
    return False


def masked(message: Message, is_logon: bool) -> bytes:
    fields = []
    for tag, value in message.pairs:
        is_hidden = tag not in SHOWN_IN_LOGON if is_logon else tag in SECRET_TAGS
        fields.append(f"{tag}={'***' if is_hidden else value}\x01")
    return "".join(fields).encode(errors="surrogateescape")
