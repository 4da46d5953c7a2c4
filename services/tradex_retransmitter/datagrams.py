"""MoldUDP64 requests. A datagram's sender can be forged, so each gets at most one reply, and those are rationed."""

import contextlib
import ctypes
import ipaddress
import time
from typing import NamedTuple

from tradex_core.marketdata.layout import PACKET_MESSAGES, Topic
from tradex_core.marketdata.messages import encode_packet
from tradex_core.records import Event
from tradex_core.runtime.settings import Settings
from tradex_core.telemetry.histogram import observe_one
from tradex_core.telemetry.layout import Count, Meter, Timing
from tradex_core.wire.mold import HEADER
from tradex_retransmitter.archive import Search
from tradex_retransmitter.history import History
from tradex_retransmitter.index import Series
from tradex_retransmitter.port import Port, Route
from tradex_retransmitter.rate_limit import RateLimit

MAX_HOSTS = 4096  # whose rates are remembered
HOSTS_AT_FULL_RATE = 8  # all together get this many times one host's rate
MAX_SEARCHES = 256  # that wait for the archive
BATCH = 64  # requests read from one port before others get a turn


class Reply(NamedTuple):
    port: Port
    route: Route
    search: Search
    received_ns: int


class Datagrams:
    def __init__(self, settings: Settings, groups: int, meter: Meter) -> None:
        self.rate = settings.retransmit_udp_rate
        self.meter = meter
        self.networks = [ipaddress.ip_network(network) for network in settings.retransmit_networks]
        self.ports = [Port(settings, f"retransmit_udp-{group}") for group in range(groups)]
        self.all_hosts = RateLimit(self.rate * HOSTS_AT_FULL_RATE)
        self.hosts: dict[str, RateLimit] = {}
        self.replies: list[Reply] = []

    def serve(self, history: History, now: float) -> None:
        for group, port in enumerate(self.ports):
            with contextlib.suppress(BlockingIOError):
                for _ in range(BATCH):
                    self.take_request(history, group, *port.receive(HEADER.size + 1), now)
        replies, self.replies = self.replies, []
        for reply in replies:
            if reply.search.is_done:
                self.reply(history, reply)
            else:
                self.replies.append(reply)

    def take_request(self, history: History, group: int, request: bytes, route: Route, now: float) -> None:
        """A count of 0 is no request. It is what we reply with, so two exchanges cannot be set answering each other."""
        received_ns = time.monotonic_ns()
        self.meter.counts[Count.GAP_REQUESTS] += 1
        session, first, count = HEADER.unpack(request) if len(request) == HEADER.size else (b"", 0, 0)
        if not count or len(self.replies) >= MAX_SEARCHES or not self.admit(route.peer[0], now):
            self.meter.counts[Count.GAP_REQUESTS_REFUSED] += 1
            return
        is_valid = first > 0 and session.strip() == history.session.encode()
        count = min(count, PACKET_MESSAGES) if is_valid else 0
        last = history.caches[group].mirror.public_seq
        search = history.search(Series(group, 0, Topic.CHANNEL), first, count, last)
        self.replies.append(Reply(self.ports[group], route, search, received_ns))

    def admit(self, host: str, now: float) -> bool:
        if host not in self.hosts:
            address = ipaddress.ip_address(host)
            if not any((getattr(address, "ipv4_mapped", None) or address) in network for network in self.networks):
                return False
            if len(self.hosts) >= MAX_HOSTS:
                self.hosts = {name: kept for name, kept in self.hosts.items() if kept.spent_until > now}
            if len(self.hosts) >= MAX_HOSTS:
                return False
            self.hosts[host] = RateLimit(self.rate)
        if self.hosts[host].delay_s(now) or self.all_hosts.delay_s(now):
            return False
        self.hosts[host].spend(1, now)
        self.all_hosts.spend(1, now)
        return True

    def reply(self, history: History, reply: Reply) -> None:
        """With no message to give, the header says where the messages that can be given begin, or will."""
        search = reply.search
        if search.error:
            return
        first = search.first if search.events else search.first_held or search.last + 1
        packet = encode_packet(history.session.encode(), first, search.events, history.segment.market)
        self.meter.counts[Count.RETRANSMITTED] += len(search.events) // ctypes.sizeof(Event)
        observe_one(self.meter.timings[Timing.GAP_REQUEST], time.monotonic_ns() - reply.received_ns)
        with contextlib.suppress(OSError):  # like any lost datagram, it is asked for again
            reply.port.send(packet, reply.route)
