"""A client's socket, with what has come from it and what is still to go."""

from __future__ import annotations

import contextlib
import select
import socket
from collections import deque

from tradex_fix.codec import Buffer, Framer

READ_BYTES = 1 << 16  # in one turn, so that a flood keeps nobody else waiting


class Peer:
    def __init__(self, connection: socket.socket, address: str) -> None:
        connection.setblocking(False)
        self.socket = connection
        self.address = address
        self.descriptor = connection.fileno()
        self.framer = Framer()
        self.output = Buffer()
        self.free = 0  # how much of the output may leave
        # The rest, in parts: the store's position that each needs, and its size.
        self.withheld: deque[tuple[int, int]] = deque()
        self.withheld_bytes = 0
        self.needed = 0  # the store's position for what was added to the output since the last write
        self.full_since_s = 0.0
        self.stalled_s = 0.0  # for how long writes have found the socket full. A pause of the service does not count
        self.deadline_s = 0.0  # for the Logon, and later for the close
        self.is_gone = self.is_shut = False

    def read(self) -> bytes:
        try:
            data = self.socket.recv(READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        self.is_gone = self.is_gone or not data
        return data

    def has_hung_up(self) -> bool:
        """Without reading."""
        poller = select.poll()
        poller.register(self.descriptor, select.POLLRDHUP)
        return bool(poller.poll(0))

    def write(self, now_s: float, safe: int) -> None:
        """Send what depends on no more of the store than is safe."""
        if self.needed <= safe:
            self.free = self.output.size
            if self.withheld_bytes:
                self.withheld_bytes = 0
                self.withheld.clear()
        else:
            self.release(safe)
        try:
            if self.free:
                sent = self.socket.send(self.output.view(self.free))
                self.output.drop(sent)
                self.free -= sent
            self.full_since_s = self.stalled_s = 0.0
        except BlockingIOError:
            self.full_since_s = self.full_since_s or now_s
            self.stalled_s = now_s - self.full_since_s
        except OSError:  # what it sent before is still read, and the end of that shows that it is gone
            self.output.drop(self.free)
            self.free = 0

    def release(self, safe: int) -> None:
        if added := self.output.size - self.free - self.withheld_bytes:
            self.withheld.append((self.needed, added))
            self.withheld_bytes += added
        while self.withheld and self.withheld[0][0] <= safe:
            size = self.withheld.popleft()[1]
            self.free += size
            self.withheld_bytes -= size

    def shut(self) -> None:
        """Closing a socket that has unread input resets it, which can destroy the Logout on its way."""
        if not self.is_shut:
            self.is_shut = True
            with contextlib.suppress(OSError):
                self.socket.shutdown(socket.SHUT_WR)
