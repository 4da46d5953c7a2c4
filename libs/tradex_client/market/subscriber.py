"""Hears the ZeroMQ feed."""

from time import monotonic

import msgspec
import zmq

from tradex_client.market.streams import Streams
from tradex_client.market.updates import READERS, Json
from tradex_core.wire.zeromq import Curve, Dialer, Options

SILENCE_S = 3.0  # three heartbeats
BATCH = 64  # frames read before any is delivered
# What a subscriber sends are its subscriptions, of which a limit would lose some.
OPTIONS: Options = {zmq.RCVHWM: 128, zmq.SNDHWM: 0}


class Subscriber:
    def __init__(self, address: str, curve: Curve | None, streams: Streams, symbols: list[str] | None) -> None:
        self.streams = streams
        self.symbols = symbols
        self.dialer = Dialer(address, curve)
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
        return [self.socket.fileno()]

    def step(self) -> float:
        """Returns how long it may be left alone, if its descriptors stay quiet."""
        for _ in range(BATCH):
            try:
                name = self.socket.recv(zmq.NOBLOCK)
            except zmq.Again:
                return self.redial_if_silent()
            self.hear(name.partition(b":")[0].decode(), msgspec.json.decode(self.socket.recv()))
        return 0

    def redial_if_silent(self) -> float:
        """A relay may hold a dead connection open for good. The first heartbeat on the new one reveals the gap."""
        left_s = max(self.heard_at, self.dialed_at) + SILENCE_S - monotonic()
        if left_s > 0:
            return left_s
        self.socket.close()
        self.socket = self.dialer.redial(zmq.SUB, OPTIONS)
        self.dialed_at = monotonic()
        self.subscribe()
        return 0

    def hear(self, topic: str, messages: list[Json]) -> None:
        self.heard_at = monotonic()
        self.dialer.has_answered = True
        first = messages[0]
        if topic == "heartbeat":
            self.streams.requester.check_session(first["session"])
            self.streams.expect(first["symbol"], first)
        else:
            self.streams.offer(topic, first["symbol"], first["seq"], list(map(READERS[topic], messages)))

    def learn(self, directory: Json) -> None:
        """From an answer to `instruments`: what has been published."""
        for instrument in directory["instruments"]:
            self.streams.expect(instrument["symbol"], instrument["seq"])

    def close(self) -> None:
        self.socket.close()
