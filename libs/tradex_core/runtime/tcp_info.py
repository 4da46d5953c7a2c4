"""What Linux knows of a TCP connection."""

import socket
import struct
from typing import NamedTuple

FIELDS = struct.Struct("24xI92xQQ8xI80xI")  # of struct tcp_info


class TcpInfo(NamedTuple):
    segments_in_flight: int
    bytes_acknowledged: int
    bytes_received: int
    bytes_unsent: int
    peer_window: int

    def is_window_shut(self) -> bool:
        """Whether data waits because the peer has no room for it, and not because the peer cannot be reached."""
        return not self.peer_window or (self.bytes_unsent > 0 and not self.segments_in_flight)


def read_tcp_info(tcp: socket.socket) -> TcpInfo:
    info = tcp.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, FIELDS.size)
    return TcpInfo(*FIELDS.unpack(info.ljust(FIELDS.size, b"\xff")))  # Linux gives the window only since 5.4
