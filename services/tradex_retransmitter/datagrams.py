"""MoldUDP64 requests. A datagram's sender can be forged, so each gets at most one reply, and those are rationed."""

import contextlib
import ipaddress
import time
from typing import NamedTuple

from tradex_core.marketdata.layout import PACKET_MESSAGES, Topic
from tradex_core.marketdata.messages import encode_packet
from tradex_core.runtime.settings import Settings
from tradex_core.telemetry.histogram import observe_one
from tradex_core.telemetry.layout import Count, Meter, Timing
from tradex_core.wire.mold import HEADER, LONGEST_REQUEST_BYTES, read_request
from tradex_retransmitter.archive import Search
from tradex_retransmitter.history import History
from tradex_retransmitter.index import Series
from tradex_retransmitter.port import Port, Route
from tradex_retransmitter.rate_limit import RateLimit

MAX_HOSTS = 4096  # whose rates are remembered
HOSTS_AT_FULL_RATE = 8  # all together get this many times one host's rate
MAX_SEARCHES = 256  # that wait for the archive
MAX_HOST_SEARCHES = 64  # of those, for one host
BATCH = 64  # requests read from one port before others get a turn


class Reply(NamedTuple):
    port: Port
    route: Route
    search: Search
    format: int
    received_ns: int


class Datagrams:
    def __init__(self, settings: Settings, groups: int, meter: Meter) -> None:
        self.rate = settings.retransmit_udp_rate
        self.meter = meter
        self.networks = [ipaddress.ip_network(network) for network in settings.retransmit_networks]
        self.ports = [Port(settings, f"retransmit_udp-{group}") for group in range(groups)]
        self.all_hosts = RateLimit(self.rate * HOSTS_AT_FULL_RATE)
        self.hosts: dict[str, RateLimit] = {}
        self.replies: list[Reply] = []  # that wait for the archive

    def serve(self, history: History, now: float) -> None:
        for group, port in enumerate(self.ports):
            with contextlib.suppress(BlockingIOError):
                for _ in range(BATCH):
                    self.take_request(history, group, *port.receive(LONGEST_REQUEST_BYTES + 1), now)
        replies, self.replies = self.replies, []
        for reply in replies:
            if reply.search.is_done:
                self.reply(history, reply)
            else:
                self.replies.append(reply)

    def take_request(self, history: History, group: int, datagram: bytes, route: Route, now: float) -> None:
        received_ns = time.monotonic_ns()
        self.meter.counts[Count.GAP_REQUESTS] += 1
        request = read_request(datagram)
        if not request or not self.admit(route.peer[0], now):
            self.meter.counts[Count.GAP_REQUESTS_REFUSED] += 1
            return
        is_valid = request.first > 0 and request.session == history.session.encode()
        count = min(request.wanted, PACKET_MESSAGES) if is_valid else 0
        last = history.caches[group].mirror.public_seq
        search = history.recall(Series(group, 0, Topic.CHANNEL), request.first, count, last)
        reply = Reply(self.ports[group], route, search, request.format, received_ns)
        if search.is_done:
            self.reply(history, reply)
        elif self.has_room_for_search(route.peer[0]):
            history.archive.searches.put(search)
            self.replies.append(reply)
        else:
            self.meter.counts[Count.GAP_REQUESTS_REFUSED] += 1

    def has_room_for_search(self, host: str) -> bool:
        own = sum(reply.route.peer[0] == host for reply in self.replies)
        return len(self.replies) < MAX_SEARCHES and own < MAX_HOST_SEARCHES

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
        packet = encode_packet(history.session.encode(), first, search.events, history.segment, reply.format)
        self.meter.counts[Count.RETRANSMITTED] += HEADER.unpack_from(packet)[2]
        observe_one(self.meter.timings[Timing.GAP_REQUEST], time.monotonic_ns() - reply.received_ns)
        with contextlib.suppress(OSError):  # like any lost datagram, it is asked for again
            reply.port.send(packet, reply.route)
