"""Runs users' callbacks: one at a time, in order, and outside the locks that guard orders."""

import inspect
import logging
import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from types import CoroutineType
from typing import Any

MAX_WAIT_S = 0.1  # how long a call waits for a callback on another thread, which may be waiting for that very caller

log = logging.getLogger("tradex")


def check_callback(name: str, function: object, *, awaited: bool = False) -> None:
    """Raise TypeError unless a call of `function`, `awaited` or not, runs its body. None, for no callback, passes."""
    if function is None:
        return
    if not callable(function):
        raise TypeError(f"{name} must be a function, not {type(function).__name__}")
    while isinstance(function, partial):
        function = function.func
    for called in (function, type(function).__call__):
        if not awaited and (inspect.iscoroutinefunction(called) or inspect.isasyncgenfunction(called)):
            raise TypeError(
                f"{name} is async, and nothing would await it. Give a plain function, "
                "which can hand the work to your event loop with asyncio.run_coroutine_threadsafe"
            )
        if inspect.isgeneratorfunction(called) or inspect.isasyncgenfunction(called):
            raise TypeError(f"{name} is a generator function, whose body a call does not run. Give a plain function")


def call_back(callback: Callable[..., object], *arguments: object) -> None:
    """A plain function that wraps an async one passes `check_callback`, and shows only in what it returns."""
    result = callback(*arguments)
    if type(result) is CoroutineType:
        result.close()
        raise TypeError(f"the callback {callback!r} returned a coroutine, and nothing would await it")


class Callbacks:
    def __init__(self) -> None:
        self.due: deque[tuple[Callable[[Any], object], object]] = deque()
        self._turn = threading.Lock()
        self._runner: int | None = None

    @property
    def running_here(self) -> bool:
        """Whether this thread is inside a callback."""
        return self._runner == threading.get_ident()

    def run(self, max_wait_s: float | None = None) -> None:
        """Run what is due, unless a callback is already running: its thread will get to the rest."""
        max_wait_s = MAX_WAIT_S if max_wait_s is None else max_wait_s
        thread = threading.get_ident()
        while self.due and self._runner != thread and self._turn.acquire(timeout=max_wait_s):
            try:
                self._runner = thread
                self._run_all()
            finally:
                self._runner = None
                self._turn.release()

    def call_in_turn(self, call: Callable[[], object]) -> None:
        self.due.append((lambda _: call(), call))
        self.run()

    def _run_all(self) -> None:
        while self.due:
            callback, message = self.due[0]
            try:
                call_back(callback, message)
            except Exception:
                # The order stands, and the caller may be another trader, so the error is not the caller's.
                log.exception("the callback %r failed on %r", callback, message)
            finally:
                self.due.popleft()  # only now, so that other callers wait for this one to finish
