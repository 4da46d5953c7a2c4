"""Calls that wait for a time: on the real clock, or on one that the user moves."""

import heapq
import itertools
import threading
import time
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from tradex_core.records import INT64_MAX

Call: TypeAlias = Callable[[], object]


class Timers(NamedTuple):
    now_ns: Callable[[], int]
    call_at: Callable[[int, Call], Call]  # returns what cancels the call


def call_on_thread(time_ns: int, call: Call) -> Call:
    """The thread does not keep the program alive."""
    timer = threading.Timer((time_ns - time.time_ns()) / 1e9, call)
    timer.daemon = True
    timer.start()
    return timer.cancel


REAL_TIMERS = Timers(time.time_ns, call_on_thread)


class PendingCalls:
    """Whoever moves the clock stops at `next_ns` on the way, and runs what is due."""

    def __init__(self) -> None:
        self._heap: list[tuple[int, int, list[Call]]] = []  # a cancelled call has an empty list
        self._serial = itertools.count()
        self._lock = threading.Lock()

    def call_at(self, time_ns: int, call: Call) -> Call:
        holder = [call]
        with self._lock:
            heapq.heappush(self._heap, (time_ns, next(self._serial), holder))
        return holder.clear

    def next_ns(self) -> int:
        with self._lock:
            return self._heap[0][0] if self._heap else INT64_MAX

    def run_due(self, now_ns: int) -> None:
        while True:
            with self._lock:
                if not self._heap or self._heap[0][0] > now_ns:
                    return
                holder = heapq.heappop(self._heap)[2]
            for call in holder:
                call()
