"""Runs users' callbacks: one at a time, in order, and outside the locks that guard orders."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

PATIENCE_S = 0.1  # how long a call waits for a callback on another thread, which may be waiting for that very caller

log = logging.getLogger("tradex")


class Callbacks:
    def __init__(self) -> None:
        self.due: deque[tuple[Callable[[Any], object], object]] = deque()
        self._turn = threading.Lock()
        self._runner: int | None = None

    @property
    def running_here(self) -> bool:
        """Whether this thread is inside a callback."""
        return self._runner == threading.get_ident()

    def run(self, patience_s: float = PATIENCE_S) -> None:
        """Run what is due, unless a callback is already running: its thread will get to the rest."""
        thread = threading.get_ident()
        while self.due and self._runner != thread and self._turn.acquire(timeout=patience_s):
            try:
                self._runner = thread
                self._run_all()
            finally:
                self._runner = None
                self._turn.release()

    def _run_all(self) -> None:
        while self.due:
            callback, message = self.due[0]
            try:
                callback(message)
            except Exception:
                # The order stands, and the caller may be another trader, so the error is not the caller's.
                log.exception("the callback %r failed on %r", callback, message)
            finally:
                self.due.popleft()  # only now, so that other callers wait for this one to finish
