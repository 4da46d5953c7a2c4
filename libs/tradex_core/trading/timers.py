"""Calls that wait for a time: on the real clock, or on one that the user moves."""

import heapq
import itertools
import threading
import time
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from numbers import Real
from typing import NamedTuple, TypeAlias

from tradex_core.errors import InputError
from tradex_core.records import INT64_MAX
from tradex_core.trading.callbacks import call_back, check_callback

Call: TypeAlias = Callable[[], object]
Duration: TypeAlias = float | Decimal | timedelta
LONGEST_S = 366 * 86_400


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


class Timer:
    """What a trader's `call_at`, `call_later` and `call_every` return."""

    def __init__(
        self, timers: Timers, call_in_turn: Callable[[Call], object], callback: Call, due_ns: int, period_ns: int = 0
    ) -> None:
        if callback is None:
            raise TypeError("callback must be a function, not None")
        check_callback("callback", callback)
        if due_ns - timers.now_ns() > LONGEST_S * 10**9:
            raise InputError("a timer must be due within 366 days")
        self._timers = timers
        self._call_in_turn = call_in_turn
        self._callback = callback
        self._period_ns = period_ns
        self._is_cancelled = False
        self._set(due_ns)

    def cancel(self) -> None:
        """A call that has begun goes on, and no other follows."""
        self._is_cancelled = True
        self._unset()

    def _set(self, due_ns: int) -> None:
        self._due_ns = due_ns
        self._unset = self._timers.call_at(due_ns, lambda: self._call_in_turn(self._fire))

    def _fire(self) -> None:
        try:
            if not self._is_cancelled:
                call_back(self._callback)
        finally:
            if self._period_ns and not self._is_cancelled:
                missed = max(self._timers.now_ns() - self._due_ns, 0) // self._period_ns
                self._set(self._due_ns + (missed + 1) * self._period_ns)


def to_duration_ns(name: str, value: Duration, least_ns: int) -> int:
    seconds = value.total_seconds() if isinstance(value, timedelta) else value
    if isinstance(seconds, bool) or not isinstance(seconds, Real | Decimal):
        raise TypeError(f"{name} must be seconds or a timedelta, not {type(value).__name__}")
    if not least_ns <= float(seconds) * 1e9 <= LONGEST_S * 1e9:
        raise InputError(f"{name} must be from {least_ns} ns to 366 days, not {value}")
    return round(Decimal(str(seconds)).scaleb(9))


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
