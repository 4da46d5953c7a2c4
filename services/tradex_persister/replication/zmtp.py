"""ZeroMQ's wire protocol (ZMTP 3.0, RFC 23) without encryption, on a socket that the calling thread reads and writes.

libzmq passes each message through a thread of its own at each end, and every order would wait for those four hand-offs.
With CURVE the link uses libzmq all the same.
"""

import math
import socket
import struct

import zmq

GREETING = b"\xff" + bytes(8) + b"\x7f\x03\x00" + b"NULL".ljust(52, b"\0")
MECHANISM = slice(12, 32)
MORE, LONG, COMMAND = 1, 2, 4
LONG_HEADER = struct.Struct(">BQ")
READ_BYTES = 64 << 10
READS_AT_ONCE = 64
MAX_FRAMES = 4
MAX_UNSENT_BYTES = 16 << 20
READ, READ_OR_WRITE = int(zmq.POLLIN), int(zmq.POLLIN | zmq.POLLOUT)


def handshake(kind: bytes) -> bytes:
    ready = b"\x05READY\x0bSocket-Type" + len(kind).to_bytes(4, "big") + kind
    return GREETING + bytes([COMMAND, len(ready)]) + ready


def framed(frames: tuple[bytes, ...]) -> bytes:
    flags = [LONG | MORE] * (len(frames) - 1) + [LONG]
    return b"".join([LONG_HEADER.pack(flag, len(frame)) + frame for flag, frame in zip(flags, frames, strict=True)])


class Stream:
    """One connection. It closes itself when it ends, or when the peer breaks the protocol or a limit."""

    def __init__(self, tcp: socket.socket, kind: bytes, poller: zmq.Poller, most_bytes: int, address: str = "") -> None:
        tcp.setblocking(False)
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.tcp = tcp
        self.descriptor = tcp.fileno()
        self.poller = poller
        self.most_bytes = most_bytes  # of a frame that comes
        self.address = address
        self.is_open = True
        self.is_greeted = False
        self.is_ready = False  # libzmq may take a message that comes before its own READY has left for a fault
        self.unsent = bytearray()
        self.unread = bytearray()
        self.allowance = math.inf  # how many more frames it may send
        self.frames: list[bytes] = []  # of a message that has begun
        poller.register(self.descriptor, READ)
        self.write(handshake(kind))

    def send(self, *frames: bytes) -> None:
        self.write(LONG_HEADER.pack(LONG, len(frames[0])) + frames[0] if len(frames) == 1 else framed(frames))

    def write(self, data: bytes) -> None:
        if not self.is_open:
            return
        sent = 0 if self.unsent else self.offer(data)
        if sent < len(data):
            self.unsent += data[sent:]
            self.poller.register(self.descriptor, READ_OR_WRITE)
        if len(self.unsent) > MAX_UNSENT_BYTES:
            self.close()

    def offer(self, data: bytes | bytearray) -> int:
        try:
            return self.tcp.send(data)
        except BlockingIOError:
            return 0
        except OSError:  # the end shows when it is next read, after whatever it still holds
            return len(data)

    def exchange(self) -> list[list[bytes]]:
        """Write what waits, and return the messages that have come."""
        if self.unsent:
            del self.unsent[: self.offer(self.unsent)]
            self.poller.register(self.descriptor, READ_OR_WRITE if self.unsent else READ)
        messages: list[list[bytes]] = []
        for _ in range(READS_AT_ONCE):
            try:
                data = self.tcp.recv(READ_BYTES)
            except BlockingIOError:
                break
            except OSError:
                data = b""
            self.unread += data
            if not data or not self.parse(messages):
                self.close()
            if not self.is_open or len(data) < READ_BYTES:
                break
        return messages

    def parse(self, messages: list[list[bytes]]) -> bool:
        """False if the peer is no plain ZeroMQ socket, or sends too much."""
        unread = self.unread
        if not self.is_greeted:
            if len(unread) < len(GREETING):
                return unread[0] == GREETING[0]
            if unread[0] != GREETING[0] or unread[10] < 3 or unread[MECHANISM] != GREETING[MECHANISM]:
                return False
            del unread[: len(GREETING)]
            self.is_greeted = True
        while unread and len(unread) >= (start := LONG_HEADER.size if unread[0] & LONG else 2):
            flags, size = LONG_HEADER.unpack_from(unread) if unread[0] & LONG else unread[:2]
            if size > self.most_bytes or len(self.frames) >= MAX_FRAMES or not self.allowance:
                return False
            if len(unread) < start + size:
                break
            self.is_ready = True
            self.allowance -= 1
            if not flags & COMMAND:
                self.frames.append(bytes(unread[start : start + size]))
                if not flags & MORE:
                    messages.append(self.frames)
                    self.frames = []
            del unread[: start + size]
        return True

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self.poller.unregister(self.descriptor)
            self.tcp.close()
