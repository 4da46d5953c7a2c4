"""Hears the ZeroMQ feed."""

import logging
from time import monotonic

import msgspec
import zmq

from tradex_client.market.compiled import Streams, read_messages
from tradex_client.market.refusals import RefusalMonitor
from tradex_client.market.updates import Json
from tradex_core.wire.zeromq import Curve, Dialer, Options

SILENCE_S = 3.0  # three heartbeats
BATCH_BYTES = 1 << 17  # read before any message is delivered
UNEXPLAINED = "it is down or out of reach, or it closes a subscriber that is past max_prefixes"
NOBLOCK = int(zmq.NOBLOCK)
# What a subscriber sends are its subscriptions, of which a limit would lose some.
OPTIONS: Options = {zmq.RCVHWM: 128, zmq.SNDHWM: 0}

log = logging.getLogger("tradex")


class Subscriber:
    def __init__(self, address: str, curve: Curve | None, streams: Streams, symbols: list[str] | None) -> None:
        self.streams = streams
        self.symbols = symbols
        self.dialer = Dialer(address, curve)
        self.refusals = RefusalMonitor()
        self.cause = ""  # of the silence, as it was last logged
        self.socket = self.dialer.dial(zmq.SUB, OPTIONS)
        self.heard_at = self.dialed_at = monotonic()
        self.subscribe()

    def subscribe(self) -> None:
        """Heartbeats come last: the feed answers that subscription with one, which covers the time until then."""
        endings = [""] if self.symbols is None else [f"{symbol}:" for symbol in self.symbols]
        for topic in (*self.streams.followed, "heartbeat"):
            for ending in endings:
                self.socket.subscribe(f"{topic}:{ending}")

    def descriptors(self) -> list[int]:
        return [self.socket.fileno(), *self.refusals.descriptors()]

    def step(self) -> float:
        """Returns how long it may be left alone, if its descriptors stay quiet."""
        size = 0
        while size < BATCH_BYTES:
            try:
                name = self.socket.recv(NOBLOCK)
            except zmq.Again:
                self.report(self.refusals.read())
                return self.redial_if_silent()
            frame = self.socket.recv(NOBLOCK)  # the frames of a message arrive together
            size += len(frame)
            self.hear(name.partition(b":")[0].decode(), frame)
        return 0

    def redial_if_silent(self) -> float:
        """A relay may hold a dead connection open for good. The first heartbeat on the new one reveals the gap."""
        left_s = max(self.heard_at, self.dialed_at) + SILENCE_S - monotonic()
        if left_s > 0:
            return left_s
        if self.refusals.is_watching and not self.cause:  # the second connection in a row that passed nothing
            self.report(UNEXPLAINED)
        self.close()
        self.socket = self.dialer.redial(zmq.SUB, OPTIONS, self.refusals.watch)
        self.dialed_at = monotonic()
        self.subscribe()
        return 0

    def report(self, cause: str) -> None:
        if cause and cause != self.cause:
            self.cause = cause
            log.warning("no market data comes from %s: %s", self.dialer.address, cause)

    def hear(self, topic: str, frame: bytes) -> None:
        self.heard_at = monotonic()
        self.dialer.has_answered = True
        if self.refusals.is_watching:
            self.refusals.close()
            self.cause = ""
        if topic == "heartbeat":
            heartbeat = msgspec.json.decode(frame)[0]
            self.streams.requester.check_session(heartbeat["session"])
            self.streams.expect(heartbeat["symbol"], heartbeat)
        else:
            messages = read_messages(topic, frame)
            first = messages[0]
            self.streams.offer(topic, first.symbol, first.seq, messages)

    def learn(self, directory: Json) -> None:
        """From an answer to `instruments`: what has been published."""
        for instrument in directory["instruments"]:
            self.streams.expect(instrument["symbol"], instrument["seq"])

    def close(self) -> None:
        self.refusals.close()
        self.socket.close()
