"""Where the engine puts events and the desk puts reports."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memmove
from cython.cimports.tradex_core.native import invariant

from tradex_core.memory import Slab

EDITABLE = 64
CAPACITY = 192


class Outbox:
    """A small buffer of records. A subclass says where they go, by overriding `deliver`.

    One command can cause any number of records, so a full outbox delivers in the middle of it. It holds back the
    newest EDITABLE records then, because which one ends an answer is known only afterwards.
    """

    def __init__(self, record_size: int) -> None:
        self.slab = Slab(record_size * CAPACITY)
        self.records = self.slab.start
        self.record_size = record_size
        self.count = 0
        self.total = 0

    def claim(self) -> cython.Address:
        """Room for the next record, which the caller must fill completely. Its number is `total`."""
        if self.count == CAPACITY:
            self.flush(EDITABLE)
        self.count += 1
        self.total += 1
        return self.records + (self.count - 1) * self.record_size

    def recent(self, age: int) -> cython.Address:
        """The record claimed `age` claims ago, for an age under EDITABLE."""
        invariant(0 <= age < self.count)  # it has not been delivered
        return self.records + (self.count - 1 - age) * self.record_size

    def flush(self, keep: int) -> None:
        """Deliver all but the newest `keep` records."""
        ready = self.count - keep
        if ready <= 0:
            return
        self.deliver(self.records, ready, self.total - self.count + 1)
        if keep:
            memmove(self.records, self.records + ready * self.record_size, keep * self.record_size)
        self.count = keep

    def deliver(self, records: cython.Address, count: int, first: int) -> None:
        """Take `count` records, numbered from `first`. It cannot fail: keep any error for the caller to raise."""


class Collector(Outbox):
    """Keeps what it is given, for Python to read."""

    def __init__(self, record_size: int) -> None:
        super().__init__(record_size)
        self.collected = bytearray()

    def deliver(self, records: cython.Address, count: int, first: int) -> None:
        with cython.gil:
            self.collected += records[: count * self.record_size]

    def take(self) -> bytes:
        """Every record since the last call, end to end."""
        self.flush(0)
        taken = bytes(self.collected)
        self.collected.clear()
        return taken
