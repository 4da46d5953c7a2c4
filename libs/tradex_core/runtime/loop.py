"""A service is a `step` that says how much it did. Idling is a separate policy, which is here."""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython
from cython.cimports.tradex_core.linux import sched_yield
from cython.cimports.tradex_core.native import load_relaxed, steady_ns, store_relaxed
from cython.cimports.tradex_core.telemetry.layout import Meter

from tradex_core.streams.bells import Bells

if TYPE_CHECKING:
    from tradex_core.streams.segment import Segment

if not cython.compiled:
    from tradex_core.memory import address_of

SHORT_PATIENCE_NS = 50_000
LONG_PATIENCE_NS = 1_500_000  # longer than a sync of the journal
CROWDED_NS = 700_000
CROWDED_FOR_NS = 20_000_000


class Loop:
    """A compiled service overrides `step`, and a Python one `work`."""

    def __init__(self, segment: Segment, role: int) -> None:
        self.segment = segment
        self.role = role
        self.bells: Bells = segment.bells
        self.meter: Meter = cython.cast("Meter*", address_of(segment.meters[role]))
        self.watched_fd = -1  # ends a nap when it is readable
        self.nap_ms = 100  # the longest time between two steps
        self.stopping = self.patience_ns = self.crowded_until_ns = 0

    def step(self) -> int:
        with cython.gil:
            return self.work()

    def work(self) -> int:
        raise NotImplementedError

    def poll(self) -> int:
        """`step` for Python callers."""
        return self.step()

    def run(self, spin: bool) -> None:
        """Step until `stop`, without the GIL. The `spin` policy never yields or sleeps."""
        spinning = cython.cast("bint", spin)
        with cython.nogil:
            while not load_relaxed(cython.address(self.stopping)):
                self.meter.steps += 1
                if not self.step() and not spinning:
                    self.wait_for_work()

    def stop(self) -> None:
        store_relaxed(cython.address(self.stopping), True)
        self.wake()

    def wake(self) -> None:
        self.bells.wake(self.role)

    def wait_for_work(self) -> int:
        """The `backoff` policy: yield for a while, since waking takes longer than a hop, and then sleep.

        The while is long only if the last pause was short. A yield that takes long means that another program wants
        the CPU and keeps it for a whole time slice, whereas a sleeper that is woken gets it back at once.
        """
        began_ns = now_ns = steady_ns()
        while now_ns - began_ns < self.patience_ns and now_ns > self.crowded_until_ns:
            sched_yield()
            before_ns = now_ns
            now_ns = steady_ns()
            if now_ns - before_ns > CROWDED_NS:
                self.crowded_until_ns = now_ns + CROWDED_FOR_NS
            if self.step():
                return 0
        while not self.nap() and not load_relaxed(cython.address(self.stopping)):
            self.meter.steps += 1
        self.patience_ns = LONG_PATIENCE_NS if steady_ns() - began_ns < LONG_PATIENCE_NS else SHORT_PATIENCE_NS
        return 0

    def nap(self) -> int:
        self.bells.announce_sleep(self.role)
        done = self.step()
        if not done and not load_relaxed(cython.address(self.stopping)):
            self.bells.sleep(self.role, self.watched_fd, self.nap_ms)
        self.bells.announce_waking(self.role)
        return done or self.step()
