"""An outbox for a statement, whose size is not known until it is written."""

from __future__ import annotations

import cython
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.libc.string import memcpy

from tradex_core.outbox import Outbox


class Spool(Outbox):
    """Keeps what it is given, and needs no GIL. If memory runs out it sets `has_failed`, and keeps no more."""

    def __init__(self, record_size: int) -> None:
        super().__init__(record_size)
        self.kept: cython.Address = cython.NULL
        self.kept_count = self.room = 0
        self.has_failed = False

    def __dealloc__(self) -> None:
        free(self.kept)

    def deliver(self, records: cython.Address, count: int, first: int) -> None:
        if self.kept_count + count > self.room and not self.has_failed:
            self.room = 2 * (self.kept_count + count)
            larger = cython.cast("char*", realloc(self.kept, self.room * self.record_size))
            self.has_failed = not larger
            self.kept = larger or self.kept
        if not self.has_failed:
            memcpy(self.kept + self.kept_count * self.record_size, records, count * self.record_size)
            self.kept_count += count

    def hand_over(self) -> cython.Address:
        """What it has kept, for the caller to free. It is then empty."""
        kept = self.kept
        self.kept = cython.NULL
        self.count = self.kept_count = self.room = 0
        self.has_failed = False
        return kept

    def clear(self) -> None:
        free(self.hand_over())
