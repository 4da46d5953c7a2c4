"""The `backoff` policy of `Loop.wait_for_work`, for a thread that waits on sockets. That gives the reasons."""

import os
from time import monotonic
from typing import Any

import zmq

PATIENCE_S = 0.0015
CROWDED_S = 0.0007
CROWDED_FOR_S = 0.02


class Backoff:
    def __init__(self, poller: zmq.Poller) -> None:
        self.poller = poller
        self.short_pauses = 0  # in a row. A heartbeat and its answer make one, which is no sign of trading
        self.crowded_until = 0.0

    def poll(self, timeout_s: float) -> list[tuple[Any, int]]:
        began = now = monotonic()
        while timeout_s and self.short_pauses > 2 and now < began + PATIENCE_S and now > self.crowded_until:
            os.sched_yield()
            before, now = now, monotonic()
            if now > before + CROWDED_S:
                self.crowded_until = now + CROWDED_FOR_S
            if ready := zmq.zmq_poll(self.poller.sockets, 0):
                return ready
        ready = self.poller.poll(int(timeout_s * 1000))
        self.short_pauses = self.short_pauses + 1 if monotonic() < began + PATIENCE_S else 0
        return ready
