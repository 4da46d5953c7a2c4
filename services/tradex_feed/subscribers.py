"""The `market_data` port of a feed or a relay: who is connected, and the limits on them.

An XPUB socket can neither count its peers nor close one. So its monitor gives each connection's descriptor, and the
authenticator a number that comes with each of its frames. A connection is a subscriber from its first frame on.
"""

import socket
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import structlog
import zmq
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from tradex_core.runtime import addresses, zeromq
from tradex_core.runtime.accepted import MONITOR_EVENT, cut_off, duplicate_accepted
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.tcp_info import read_tcp_info
from tradex_core.telemetry.collector import family, single
from tradex_core.wire.zeromq import Options, open_socket
from tradex_feed.prefixes import MAX_PREFIX_BYTES, Sender

PORT = "market_data"
SYMBOL_PREFIXES = 8  # a symbol has six topics
LEAST_PREFIXES = 16_384  # by default
PERIOD_S = 10
PERIOD_MESSAGES = 4  # for each prefix that a subscriber may hold
MESSAGE_BYTES = 128  # more than the longest subscription takes, with CURVE
# Past these numbers of connections that have sent nothing, the oldest is closed. A crowd that dials all at once must
# get through its handshakes first, or it would dial again and again.
MAX_SILENT = 8192
MAX_LONG_SILENT = 1024  # for longer than `login_timeout_s`
TICK_S = 0.25
FULL = b"500"  # a handshake's refusal carries only a status, and 400 says that the key is not allowed


@dataclass(eq=False)
class Connection:
    tcp: socket.socket  # a duplicate of libzmq's
    address: str
    first_number: int  # the authenticator gave it this number or a later one
    accepted_at: float = field(default_factory=time.monotonic)
    period_began_at: float = field(default_factory=time.monotonic)
    prefixes: int = 0
    messages: int = 0  # in this period
    earlier_bytes: int = 0  # before this period
    is_closed: bool = False


class Subscribers(Collector):
    """`watch` needs a thread of its own, and the thread that reads `socket` calls `count`."""

    def __init__(self, settings: Settings, service: str) -> None:
        self.service = service
        self.patience_s = settings.login_timeout_s
        self.max_subscribers = settings.max_subscribers
        self.max_prefixes = settings.max_prefixes or max(SYMBOL_PREFIXES * settings.max_symbols, LEAST_PREFIXES)
        self.max_messages = PERIOD_MESSAGES * max(self.max_prefixes, LEAST_PREFIXES)
        self.limits = {
            "subscribers": f"max_subscribers is {self.max_subscribers}",
            "prefixes": f"a subscriber may hold {self.max_prefixes} prefixes (max_prefixes)",
            "prefix_length": f"a prefix may have {MAX_PREFIX_BYTES} bytes",
            "rate": f"a subscriber may send {self.max_messages} messages in {PERIOD_S} s",
            "silent": "too many connections have no subscription",
        }
        self.refusals = dict.fromkeys(self.limits, 0)
        options: Options = {zmq.XPUB_VERBOSER: 1, zmq.SNDHWM: settings.feed_backlog, zmq.ZAP_DOMAIN: PORT.encode()}
        self.socket = zeromq.prepare(settings, PORT, zmq.XPUB, options)
        self.authenticator = zeromq.Authenticator(self.socket.context, settings)
        self.socket.monitor("inproc://monitor", zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        self.monitor = open_socket(self.socket.context, zmq.PAIR, {zmq.LINGER: 0, zmq.RCVHWM: 0})
        self.monitor.connect("inproc://monitor")
        zeromq.listen(self.socket, settings, PORT)
        self.port = addresses.port_of(settings, PORT)
        self.lock = threading.Lock()  # for the connections
        self.silent: dict[int, Connection] = {}  # by descriptor, oldest first
        self.subscribed: dict[int, Connection] = {}
        self.ticked_at = 0.0

    def count(self, sender: Sender, prefix_bytes: int, change: int) -> None:
        """For each frame that comes. `change` is what it does to the number of prefixes that its sender holds."""
        with self.lock:
            connection = self.subscribed.get(sender.descriptor) or self.silent.get(sender.descriptor)
            if not connection or connection.is_closed or int(sender.number) < connection.first_number:
                return
            connection.prefixes += change
            connection.messages += 1
            if prefix_bytes > MAX_PREFIX_BYTES:
                self.close(connection, "prefix_length")
            elif connection.prefixes > self.max_prefixes:
                self.close(connection, "prefixes")
            elif connection.messages > self.max_messages:
                self.close(connection, "rate")
            elif sender.descriptor in self.silent and self.is_full():
                self.close(connection, "subscribers")  # its handshake came while there was still room
            elif sender.descriptor in self.silent:
                self.subscribed[sender.descriptor] = self.silent.pop(sender.descriptor)

    def is_full(self) -> bool:
        return len(self.subscribed) >= self.max_subscribers

    def watch(self) -> None:
        poller = zmq.Poller()
        poller.register(self.monitor, zmq.POLLIN)
        poller.register(self.authenticator.socket, zmq.POLLIN)
        while True:
            ready = dict(poller.poll(int(TICK_S * 1000) if self.silent or self.subscribed else None))
            self.follow_monitor()  # a connection must be known before it gets its number
            if self.authenticator.socket in ready:
                self.answer_handshake()
            if time.monotonic() >= self.ticked_at + TICK_S:
                self.tick(time.monotonic())

    def answer_handshake(self) -> None:
        """libzmq dials again ten times a second after a close, but not after a refused handshake."""
        if not self.is_full():
            self.authenticator.answer()
            return
        version, question, _domain, address, *_ = self.authenticator.socket.recv_multipart()
        with self.lock:
            self.record_refusal("subscribers", address.decode())
        self.authenticator.socket.send_multipart([version, question, FULL, b"Too many subscribers", b"", b""])

    def follow_monitor(self) -> None:
        while self.monitor.poll(0):
            event, descriptor = MONITOR_EVENT.unpack(self.monitor.recv_multipart()[0])
            with self.lock:
                if old := self.subscribed.pop(descriptor, None) or self.silent.pop(descriptor, None):
                    old.tcp.close()
                if event == zmq.EVENT_ACCEPTED and (new := self.duplicate(descriptor)):
                    self.silent[descriptor] = new
                if event == zmq.EVENT_ACCEPTED and len(self.silent) > MAX_SILENT:
                    self.close_oldest_silent()

    def oldest_silent_since(self) -> float:
        return next(iter(self.silent.values())).accepted_at

    def close_oldest_silent(self) -> None:
        oldest = self.silent.pop(next(iter(self.silent)))
        self.close(oldest, "silent")
        oldest.tcp.close()

    def duplicate(self, descriptor: int) -> Connection | None:
        peer = duplicate_accepted(descriptor, self.port)
        return Connection(*peer, self.authenticator.admitted + 1) if peer else None

    def tick(self, now: float) -> None:
        """Bytes are counted too, since libzmq hands over neither pings nor a message that never ends."""
        self.ticked_at = now
        with self.lock:
            while len(self.silent) > MAX_LONG_SILENT and self.oldest_silent_since() < now - self.patience_s:
                self.close_oldest_silent()
            connections = [*self.silent.values(), *self.subscribed.values()]
        for connection in connections:
            received = read_tcp_info(connection.tcp).bytes_received
            with self.lock:
                if received - connection.earlier_bytes > self.max_messages * MESSAGE_BYTES:
                    self.close(connection, "rate")
                if now >= connection.period_began_at + PERIOD_S:
                    connection.period_began_at = now
                    connection.earlier_bytes = received
                    connection.messages = 0

    def close(self, connection: Connection, limit: str) -> None:
        if not connection.is_closed:
            connection.is_closed = True
            self.record_refusal(limit, connection.address)
            cut_off(connection.tcp)

    def record_refusal(self, limit: str, address: str) -> None:
        self.refusals[limit] += 1
        refused = self.refusals[limit]
        if not refused & refused - 1:  # ever more rarely, so that strangers cannot fill the log
            structlog.get_logger().warning(
                "subscriber refused", address=address, cause=self.limits[limit], refused=refused
            )

    def collect(self) -> Iterator[Metric]:
        yield single(self.service, "tradex_feed_subscribers", "Connections that have subscribed", len(self.subscribed))
        yield single(self.service, "tradex_feed_subscribers_limit", "The most subscribers", self.max_subscribers)
        meaning = "Connections refused or closed for a limit"
        yield family(self.service, "tradex_feed_subscribers_refused_total", meaning, "limit", self.refusals)
