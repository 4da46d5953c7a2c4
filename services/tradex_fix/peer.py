"""A client's socket, with what has come from it and what is still to go."""

import contextlib
import socket

from tradex_fix.codec import Framer

READ_BYTES = 1 << 13  # in one turn, so that a flood keeps nobody else waiting


class Peer:
    def __init__(self, connection: socket.socket, address: str) -> None:
        connection.setblocking(False)
        self.socket = connection
        self.address = address
        self.descriptor = connection.fileno()
        self.framer = Framer()
        self.output = bytearray()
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

    def write(self, now_s: float) -> None:
        try:
            if self.output:
                del self.output[: self.socket.send(self.output)]
            self.full_since_s = self.stalled_s = 0.0
        except BlockingIOError:
            self.full_since_s = self.full_since_s or now_s
            self.stalled_s = now_s - self.full_since_s
        except OSError:  # what it sent before is still read, and the end of that shows that it is gone
            self.output.clear()

    def shut(self) -> None:
        """Closing a socket that has unread input resets it, which can destroy the Logout on its way."""
        if not self.is_shut:
            self.is_shut = True
            with contextlib.suppress(OSError):
                self.socket.shutdown(socket.SHUT_WR)
