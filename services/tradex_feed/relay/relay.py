"""An XSUB socket joined to an XPUB socket.

Nothing that a subscriber sends goes upstream, where it could break a limit and cut off the relay with all the others.
The relay takes each kind of topic whole, such as `trades:`, while any subscriber wants some of it.
"""

import math
import time

import structlog
import zmq

from tradex_core.marketdata.layout import Topic
from tradex_core.telemetry.layout import Count, Meter
from tradex_core.wire.zeromq import Dialer, Options
from tradex_feed.prefixes import CANCEL, HEARTBEATS, SUBSCRIBE, Prefixes, overlaps
from tradex_feed.relay.forwarding import forward

KINDS = [f"{Topic(topic).name.lower()}:".encode() for topic in range(Topic.HEARTBEAT)]
OPTIONS: Options = {zmq.SNDHWM: 0}
SILENCE_S = 1.3  # the feed's heartbeats are up to 1.1 s apart
ASK_GAP_S = 0.05  # the least time between requests for a heartbeat
CANCEL_GAP_S = 1.0
BATCH = 256  # messages passed on before subscriptions get a turn


class Relay:
    def __init__(self, dialer: Dialer, prefixes: Prefixes, meter: Meter) -> None:
        self.dialer = dialer
        self.prefixes = prefixes
        self.meter = meter
        self.wanted: dict[bytes, set[bytes]] = {kind: set() for kind in KINDS}  # by which prefixes
        self.taken = {HEARTBEATS}  # from upstream. Heartbeats always are, since they show that it is alive
        self.upstream = dialer.dial(zmq.XSUB, OPTIONS)
        self.upstream.send(SUBSCRIBE + HEARTBEATS)
        self.dialed_at = time.monotonic()
        self.heard_at = -math.inf
        self.ask_at = 0.0
        self.cancel_at = 0.0
        self.redials = 0
        self.is_stopping = False

    def run(self) -> None:
        while not self.is_stopping:
            self.meter.steps += 1
            zmq.select([self.upstream, self.prefixes.socket], [], [], ASK_GAP_S)
            self.step(time.monotonic())

    def step(self, now: float) -> None:
        self.prefixes.read()
        self.meter.counts[Count.SUBSCRIPTIONS] = len(self.prefixes)
        self.follow_prefixes()
        self.update_subscriptions(now)
        if messages := forward(self.upstream.underlying, self.prefixes.socket.underlying, BATCH):
            self.meter.counts[Count.MESSAGES] += messages
            self.heard_at = now
            self.dialer.has_answered = True
        elif now > max(self.heard_at, self.dialed_at) + SILENCE_S:
            self.redial(now)

    def follow_prefixes(self) -> None:
        for kind, wanted in self.wanted.items():
            wanted.update(prefix for prefix in self.prefixes.added if overlaps(prefix, kind))
            wanted.difference_update(self.prefixes.dropped)
        self.prefixes.added.clear()
        self.prefixes.dropped.clear()

    def update_subscriptions(self, now: float) -> None:
        for kind, wanted in self.wanted.items():
            if wanted and kind not in self.taken:
                self.taken.add(kind)
                self.upstream.send(SUBSCRIBE + kind)
            elif not wanted and kind in self.taken and now >= self.cancel_at:
                self.taken.remove(kind)
                self.upstream.send(CANCEL + kind)
                self.cancel_at = now + CANCEL_GAP_S
        if self.prefixes.asked and now >= self.ask_at:
            self.prefixes.asked.clear()
            self.upstream.send(SUBSCRIBE + HEARTBEATS)
            self.ask_at = now + ASK_GAP_S

    def redial(self, now: float) -> None:
        """Heartbeats come last, so that the first one tells subscribers of all that they have missed."""
        if self.heard_at >= self.dialed_at or not self.redials:
            structlog.get_logger().warning("upstream is silent, so dialling again", upstream=self.dialer.address)
        self.upstream.close()
        self.upstream = self.dialer.redial(zmq.XSUB, OPTIONS)
        self.dialed_at = now
        self.redials += 1
        for kind in (*self.taken - {HEARTBEATS}, HEARTBEATS):
            self.upstream.send(SUBSCRIBE + kind)
