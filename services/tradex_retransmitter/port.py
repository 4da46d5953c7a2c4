"""A UDP port that replies from the address that was asked.

On a port bound to every address, the kernel would choose a reply's source by its routes. A connected socket, a NAT
or a firewall then drops a reply that comes from another address than the request went to.
"""

import socket
import struct
from typing import Any, NamedTuple

from tradex_core.runtime import addresses
from tradex_core.runtime.settings import Settings

IP_PKTINFO = 8  # Python names it only from 3.12
IPV4_INFO = struct.Struct("4x4s4x")  # the local address in Linux's in_pktinfo. The interface is left to the routes
IPV6_INFO = struct.Struct("16s4x")  # and in in6_pktinfo, which an IPv6 socket uses for IPv4 too


class Route(NamedTuple):
    peer: Any
    local: bytes


class Port:
    def __init__(self, settings: Settings, name: str) -> None:
        self.socket, host = addresses.open_socket(settings.host, socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        if self.socket.family == socket.AF_INET6:
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
            self.info_kind = (socket.IPPROTO_IPV6, socket.IPV6_PKTINFO)
            self.info = IPV6_INFO
        else:
            self.socket.setsockopt(socket.IPPROTO_IP, IP_PKTINFO, 1)
            self.info_kind = (socket.IPPROTO_IP, IP_PKTINFO)
            self.info = IPV4_INFO
        number = addresses.port_of(settings, name)
        try:
            self.socket.bind((host, number))
        except OSError as error:
            raise addresses.cannot_listen(settings, name, number, error.strerror) from None

    def receive(self, most_bytes: int) -> tuple[bytes, Route]:
        """Raises BlockingIOError if nothing has come."""
        datagram, [(_, _, info)], _, peer = self.socket.recvmsg(most_bytes, socket.CMSG_SPACE(self.info.size))
        return datagram, Route(peer, *self.info.unpack(info))

    def send(self, datagram: bytes, route: Route) -> None:
        self.socket.sendmsg([datagram], [(*self.info_kind, self.info.pack(route.local))], 0, route.peer)
