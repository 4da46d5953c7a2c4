"""Wakes an exchange that is on the real clock, so that its orders expire while nobody calls it."""

import threading
import time
import weakref
from collections.abc import Callable
from typing import Any

LONGEST_WAIT_S = 1.0  # so that it notices a clock that is set, and an exchange that is gone


class Alarm:
    """It has a thread only while it is set, and does not keep its owner alive."""

    def __init__(self, owner: object, ring: Callable[[Any], object]) -> None:
        self.owner = weakref.ref(owner)
        self.ring = ring
        self.changed = threading.Condition()
        self.due_ns: int | None = None
        self.thread: threading.Thread | None = None

    def set(self, due_ns: int) -> None:
        with self.changed:
            self.due_ns = due_ns
            self.changed.notify()
            if self.thread is None or not self.thread.is_alive():  # as after a fork
                self.thread = threading.Thread(target=self.run, name="tradex-expiries", daemon=True)
                self.thread.start()

    def run(self) -> None:
        while self.wait():
            if (owner := self.owner()) is not None:
                self.ring(owner)
            del owner

    def wait(self) -> bool:
        """Returns False if there is nothing more to wait for."""
        with self.changed:
            while self.due_ns is not None and self.owner() is not None:
                if (left_ns := self.due_ns - time.time_ns()) <= 0:
                    self.due_ns = None
                    return True
                self.changed.wait(min(left_ns / 1e9, LONGEST_WAIT_S))
            self.thread = None
            return False
