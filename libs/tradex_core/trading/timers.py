"""Calls that wait for a time: on the real clock, or on one that the user moves."""

import heapq
import itertools
import threading
import time
from collections.abc import Callable
from typing import Protocol, TypeAlias

Cancel: TypeAlias = Callable[[], object]


class Timers(Protocol):
    def now_ns(self) -> int: ...
    def call_at(self, time_ns: int, function: Callable[[], object]) -> Cancel: ...


class RealTimers:
    """Each call has a thread, which does not keep the program alive."""

    def now_ns(self) -> int:
        return time.time_ns()

    def call_at(self, time_ns: int, function: Callable[[], object]) -> Cancel:
        timer = threading.Timer((time_ns - self.now_ns()) / 1e9, function)
        timer.daemon = True
        timer.start()
        return timer.cancel


class MovedTimers:
    """Whoever moves the clock stops at each call on the way, and makes it."""

    def __init__(self, now_ns: Callable[[], int]) -> None:
        self.now_ns = now_ns
        self._waiting: list[tuple[int, int, list[Callable[[], object]]]] = []  # a cancelled call has an empty list
        self._serial = itertools.count()
        self._lock = threading.Lock()

    def call_at(self, time_ns: int, function: Callable[[], object]) -> Cancel:
        holder = [function]
        with self._lock:
            heapq.heappush(self._waiting, (time_ns, next(self._serial), holder))
        return holder.clear

    def take_due(self, until_ns: int) -> tuple[int, Callable[[], object]] | None:
        """The earliest call that is due by then, with its time."""
        with self._lock:
            while self._waiting and self._waiting[0][0] <= until_ns:
                time_ns, _, holder = heapq.heappop(self._waiting)
                for function in holder:
                    return time_ns, function
        return None
