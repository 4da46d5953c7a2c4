"""The TCP connections that libzmq has accepted, which a socket's monitor names by their descriptors."""

import contextlib
import os
import socket
import struct

MONITOR_EVENT = struct.Struct("=HI")  # what happened, and to which descriptor
NO_LINGER = struct.pack("ii", 1, 0)


def duplicate_accepted(descriptor: int, port: int) -> tuple[socket.socket, str] | None:
    """Our own socket for the connection, and its peer's address.

    None if libzmq has already closed it, in which case the number may now mean any other file.
    """
    with contextlib.suppress(OSError), contextlib.ExitStack() as undo:
        undo.callback(os.close, copy := os.dup(descriptor))
        undo.callback((tcp := socket.socket(fileno=copy)).detach)
        if tcp.proto == socket.IPPROTO_TCP and tcp.getsockname()[1] == port:
            address = tcp.getpeername()[0]
            undo.pop_all()
            return tcp, address
    return None


def cut_off(tcp: socket.socket) -> None:
    """Make libzmq close the connection, and its close a reset, which drops whatever is unsent.

    Linux does not reopen a full window after a shutdown, so without the reset a peer could hang in a write.
    """
    with contextlib.suppress(OSError):
        tcp.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, NO_LINGER)
        tcp.shutdown(socket.SHUT_RDWR)
