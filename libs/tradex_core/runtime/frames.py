"""Many messages of a ROUTER socket in one call. Through pyzmq each frame would cost more than an order does.

The functions are those of the libzmq that pyzmq has loaded, found by name, so the build needs no copy of it.
"""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Iterable
from typing import TypeAlias

import cython
import zmq
from cython.cimports.tradex_core.linux import EAGAIN, EINTR, errno

from tradex_core.errors import TradexError

Message: TypeAlias = list[bytes]  # its frames, after the identity

NO_WAIT = int(zmq.DONTWAIT)
MORE = int(zmq.DONTWAIT | zmq.SNDMORE)
SOURCE_DESCRIPTOR = int(zmq.SRCFD)
UNREACHABLE = int(zmq.EHOSTUNREACH)


class Run:
    """Messages that came one after another from one connection."""

    def __init__(self, number: bytes, identity: bytes, descriptor: int, address: bytes) -> None:
        self.number = number  # the authenticator's
        self.identity = identity
        self.descriptor = descriptor
        self.address = address
        self.messages: list[Message] = []
        self.most_frames = 0


class Frames:
    """The socket must have an authenticator. Nothing here blocks."""

    def __init__(self, socket: zmq.Socket[bytes], kept_frames: int) -> None:
        self.socket = cython.cast("void*", cython.cast("size_t", socket.underlying))
        self.kept_frames = kept_frames  # of one message
        self.is_emptied = False  # the last `receive` left nothing
        self.total_bytes = 0  # received
        self.frame: cython.Address  # a zmq_msg_t
        self.zmq_msg_init = cython.cast("OfFrame", find("zmq_msg_init"))
        self.zmq_msg_close = cython.cast("OfFrame", find("zmq_msg_close"))
        self.zmq_msg_more = cython.cast("OfFrame", find("zmq_msg_more"))
        self.zmq_msg_data = cython.cast("DataOfFrame", find("zmq_msg_data"))
        self.zmq_msg_get = cython.cast("NumberOfFrame", find("zmq_msg_get"))
        self.zmq_msg_gets = cython.cast("TextOfFrame", find("zmq_msg_gets"))
        self.zmq_msg_recv = cython.cast("Receive", find("zmq_msg_recv"))
        self.zmq_send = cython.cast("Send", find("zmq_send"))

    def receive(self, most: int, most_bytes: int) -> list[Run]:
        """Stops after `most` messages, or after the one that passes `most_bytes`."""
        runs: list[Run] = []
        self.is_emptied = False
        self.zmq_msg_init(self.frame)
        try:
            while most > 0 and most_bytes > 0:
                identity = self.read_frame()
                if identity is None:
                    self.is_emptied = True
                    break
                size = self.read_message(identity, runs)
                self.total_bytes += size
                most_bytes -= size
                most -= 1
        finally:
            self.zmq_msg_close(self.frame)
        return runs

    def read_message(self, identity: bytes, runs: list[Run]) -> int:
        """Add it to the last run, or to a new one. Returns its size."""
        frame = self.read_frame() or b""
        number = self.property_of_frame(b"User-Id")
        run = runs[len(runs) - 1] if runs else None
        if run is None or run.number != number:
            descriptor = self.zmq_msg_get(self.frame, SOURCE_DESCRIPTOR)
            run = Run(number, identity, descriptor, self.property_of_frame(b"Peer-Address"))
            runs.append(run)
        message = [frame]
        size = len(frame)
        while self.zmq_msg_more(self.frame):
            frame = self.read_frame() or b""
            size += len(frame)
            if len(message) < self.kept_frames:
                message.append(frame)
        run.messages.append(message)
        run.most_frames = max(run.most_frames, len(message))
        return size

    def read_frame(self) -> bytes | None:
        size = self.zmq_msg_recv(self.frame, self.socket, NO_WAIT)
        while size < 0 and errno == EINTR:
            size = self.zmq_msg_recv(self.frame, self.socket, NO_WAIT)
        if size < 0:
            failure = errno
            if failure != EAGAIN:
                raise zmq.ZMQError(failure)
            return None
        frame: bytes = self.zmq_msg_data(self.frame)[:size]
        return frame

    def property_of_frame(self, name: cython.Address) -> bytes:
        text = self.zmq_msg_gets(self.frame, name)
        if not text:
            return b""
        value: bytes = text
        return value

    def send(self, identity: bytes, messages: Iterable[bytes], most_bytes: int) -> tuple[int, int]:
        """Send messages of one frame until the queue is full or `most_bytes` is passed. Returns their count and size.

        Those for an identity that libzmq no longer knows count as sent.
        """
        count = size = 0
        for message in messages:
            if size >= most_bytes:
                break
            failure = self.send_frame(identity, MORE) or self.send_frame(message, NO_WAIT)
            if failure and failure != UNREACHABLE:
                break
            count += 1
            size += len(message)
        return count, size

    def send_frame(self, frame: bytes, flags: int) -> int:
        """Returns the error's number, or 0."""
        while self.zmq_send(self.socket, frame, len(frame), flags) < 0:
            if errno != EINTR:
                return errno
        return 0


def find(name: str) -> cython.Address:
    """A search of pyzmq's own extension takes in the libraries that it is linked to."""
    try:
        function = ctypes.CDLL(sys.modules[zmq.backend.Socket.__module__].__file__)[name]
    except (AttributeError, OSError):
        raise TradexError(f"this build of pyzmq does not give libzmq's {name}. Install pyzmq from a wheel") from None
    return cython.cast("void*", cython.cast("size_t", ctypes.cast(function, ctypes.c_void_p).value))
