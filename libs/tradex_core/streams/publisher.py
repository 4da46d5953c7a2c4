"""An outbox that delivers to a ring."""

from __future__ import annotations

from collections.abc import Callable

import cython
from cython.cimports.tradex_core.linux import sched_yield, usleep
from cython.cimports.tradex_core.native import invariant, wall_ns

from tradex_core.outbox import Outbox
from tradex_core.streams.bells import Bells
from tradex_core.streams.ring import Ring

if not cython.compiled:
    from tradex_core.streams.bells import EVERYONE

YIELDS_BEFORE_PAUSE = 100
PAUSE_US = 500


class Publisher(Outbox):
    """Records are numbered on from `position`. Those that the ring already has are skipped: that is all of replay."""

    def __init__(self, ring: Ring, bells: Bells, position: int) -> None:
        super().__init__(ring.record_size)
        self.ring = ring
        self.bells = bells
        self.total = position
        self.on_stall: Callable[[], object] | None = None  # stands in for waiting, where one thread runs every service

    def room(self) -> int:
        """How many more records can be claimed with no risk of waiting."""
        return self.ring.room() - self.count

    def deliver(self, records: cython.Address, count: int, first: int) -> None:
        invariant(first <= self.ring.shared.head + 1)  # a replay may repeat records, but leaves no gap
        last = first + count - 1
        attempt = 0
        while self.ring.shared.head < last:
            head = self.ring.shared.head
            fitting = min(last - head, self.ring.room())
            if fitting <= 0:
                attempt += 1
                self.stall(attempt)
                continue
            self.ring.write(records + (head + 1 - first) * self.record_size, fitting, wall_ns())
            if head ^ head + fitting >= self.ring.capacity // 4:
                self.bells.ring(EVERYONE)  # four times a lap, so that no reader is lapped in its sleep

    def stall(self, attempt: int) -> None:
        self.bells.ring(EVERYONE)
        if self.on_stall is not None:
            self.call_on_stall()
        elif attempt < YIELDS_BEFORE_PAUSE:
            sched_yield()
        else:
            usleep(PAUSE_US)

    def call_on_stall(self) -> None:
        with cython.gil:
            self.on_stall()  # type: ignore[misc]
