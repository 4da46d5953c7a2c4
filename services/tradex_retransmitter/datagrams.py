"""MoldUDP64 requests. A datagram's sender can be forged, so each gets at most one reply, and those are rationed."""

import contextlib
import ctypes
import ipaddress
import socket
from typing import Any, NamedTuple

from tradex_core.marketdata.channels import HEADER
from tradex_core.marketdata.layout import PACKET_MESSAGES, Topic
from tradex_core.marketdata.messages import encode_packet
from tradex_core.records import Event
from tradex_core.runtime import addresses
from tradex_core.runtime.settings import Settings
from tradex_core.telemetry.layout import Count, Meter
from tradex_retransmitter.allowance import Allowance
from tradex_retransmitter.archive import Search
from tradex_retransmitter.history import History
from tradex_retransmitter.index import Series

MAX_HOSTS = 4096  # whose rates are remembered
HOSTS_AT_FULL_RATE = 8  # all together get this many times one host's rate
MAX_SEARCHES = 256  # that wait for the archive
BATCH = 64  # requests read from one port before others get a turn


class Reply(NamedTuple):
    port: socket.socket
    peer: Any
    search: Search


class Datagrams:
    def __init__(self, settings: Settings, groups: int, meter: Meter) -> None:
        self.rate, self.meter = settings.retransmit_udp_rate, meter
        self.networks = [ipaddress.ip_network(network) for network in settings.retransmit_networks]
        self.ports = [open_port(settings, f"retransmit_udp-{group}") for group in range(groups)]
        self.everyone = Allowance(self.rate * HOSTS_AT_FULL_RATE)
        self.hosts: dict[str, Allowance] = {}
        self.replies: list[Reply] = []

    def serve(self, history: History, now: float) -> None:
        for group, port in enumerate(self.ports):
            with contextlib.suppress(BlockingIOError):
                for _ in range(BATCH):
                    self.heed(history, group, *port.recvfrom(HEADER.size + 1), now)
        replies, self.replies = self.replies, []
        for reply in replies:
            if reply.search.is_done:
                self.reply(history, reply)
            else:
                self.replies.append(reply)

    def heed(self, history: History, group: int, request: bytes, peer: Any, now: float) -> None:
        """A count of 0 is no request. It is what we reply with, so two exchanges cannot be set answering each other."""
        self.meter.counts[Count.GAP_REQUESTS] += 1
        session, first, count = HEADER.unpack(request) if len(request) == HEADER.size else (b"", 0, 0)
        if not count or len(self.replies) >= MAX_SEARCHES or not self.admit(peer[0], now):
            self.meter.counts[Count.GAP_REQUESTS_REFUSED] += 1
            return
        is_valid = first > 0 and session.strip() == history.session.encode()
        count, last = min(count, PACKET_MESSAGES) if is_valid else 0, history.caches[group].mirror.public_seq
        search = history.search(Series(group, 0, Topic.CHANNEL), first, count, last)
        self.replies.append(Reply(self.ports[group], peer, search))

    def admit(self, host: str, now: float) -> bool:
        if host not in self.hosts:
            address = ipaddress.ip_address(host)
            if not any((getattr(address, "ipv4_mapped", None) or address) in network for network in self.networks):
                return False
            if len(self.hosts) >= MAX_HOSTS:
                self.hosts = {name: kept for name, kept in self.hosts.items() if kept.paid_until > now}
            if len(self.hosts) >= MAX_HOSTS:
                return False
            self.hosts[host] = Allowance(self.rate)
        if self.hosts[host].delay_s(now) or self.everyone.delay_s(now):
            return False
        self.hosts[host].spend(1, now)
        self.everyone.spend(1, now)
        return True

    def reply(self, history: History, reply: Reply) -> None:
        """With no message to give, the header says where the messages that can be given begin, or will."""
        search = reply.search
        if search.error:
            return
        first = search.first if search.events else search.first_held or search.last + 1
        packet = encode_packet(history.session.encode(), first, search.events, history.segment.market)
        self.meter.counts[Count.RETRANSMITTED] += len(search.events) // ctypes.sizeof(Event)
        with contextlib.suppress(OSError):  # like any lost datagram, it is asked for again
            reply.port.sendto(packet, reply.peer)


def open_port(settings: Settings, name: str) -> socket.socket:
    family, number = socket.AF_INET6 if ":" in settings.host else socket.AF_INET, addresses.port_of(settings, name)
    port = socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    try:
        port.bind((settings.host, number))
    except OSError as error:
        raise addresses.cannot_listen(settings, name, number, error.strerror) from None
    return port
