"""Hears the ZeroMQ feed."""

from time import monotonic

import msgspec
import zmq

from tradex_client.market.streams import Streams
from tradex_client.market.updates import READERS, Json
from tradex_core.wire.zeromq import Curve, Options, connect

BATCH = 64  # frames read before any is delivered
# What a subscriber sends are its subscriptions, of which a limit would lose some.
OPTIONS: Options = {zmq.RECONNECT_IVL: 50, zmq.RCVHWM: 128, zmq.SNDHWM: 0}


class Subscriber:
    def __init__(self, address: str, curve: Curve | None, streams: Streams, symbols: list[str] | None) -> None:
        self.streams, self.heard_at = streams, monotonic()
        self.socket = connect(zmq.SUB, address, curve, OPTIONS)
        # Heartbeats come last: the feed answers that subscription with one, which covers the time until then.
        for topic in (*streams.followed, "heartbeat"):
            for prefix in [f"{topic}:"] if symbols is None else [f"{topic}:{symbol}:" for symbol in symbols]:
                self.socket.subscribe(prefix)

    def descriptors(self) -> list[int]:
        return [self.socket.fileno()]

    def step(self) -> float:
        """Returns how long it may be left alone, if its descriptors stay quiet."""
        for _ in range(BATCH):
            try:
                name = self.socket.recv(zmq.NOBLOCK)
            except zmq.Again:
                return float("inf")
            self.hear(name.partition(b":")[0].decode(), msgspec.json.decode(self.socket.recv()))
        return 0

    def hear(self, topic: str, messages: list[Json]) -> None:
        self.heard_at, first = monotonic(), messages[0]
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
