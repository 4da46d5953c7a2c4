"""Reads a stream in order from any sequence number. The ring serves the recent past, and the journal the rest."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.native import invariant, load_acquire, wall_ns
from cython.cimports.tradex_core.records import EVERY_GROUP, Command
from cython.cimports.tradex_core.telemetry.layout import Count, Histogram, Meter

from tradex_core.errors import TradexError
from tradex_core.journal.cursor import Cursor
from tradex_core.memory import Slab
from tradex_core.streams.ring import Ring
from tradex_core.telemetry import layout

if not cython.compiled:
    from tradex_core.memory import address_of
    from tradex_core.telemetry.histogram import observe

BATCH = 64  # records copied from the ring at a time


class Reader:
    """`while reader.available(): record = reader.take()`. A record stays put until `available` is next called.

    `position` is the sequence number of the last record taken. Whatever leaves the exchange is read with `released`.
    """

    def __init__(self, ring: Ring, cursor: Cursor | None, position: int, *, released: bool = False) -> None:
        self.ring = ring
        self.cursor = cursor
        self.position = position
        self.limit = cython.address(self.ring.shared.released) if released else cython.address(self.ring.shared.head)
        self.slab = Slab(BATCH * ring.record_size)
        self.next = self.slab.start
        self.held = 0
        self.timed_group = EVERY_GROUP

    def measure(self, meter: layout.Meter, timing: int | None = None, group: int = EVERY_GROUP) -> None:
        """Count journal reads in this meter, and time each record's hop.

        A matcher gives its `group`. Nothing wakes it for the other commands, so their wait is no latency.
        """
        self.timed_group = group
        self.meter_view = meter
        self.meter: Meter = cython.cast("Meter*", address_of(meter))
        if timing is not None:
            self.hop: Histogram = cython.address(self.meter.timings[timing])

    def seek(self, position: int) -> None:
        self.position = position
        self.held = 0

    def available(self) -> int:
        """How many records can be taken before asking again."""
        if self.held:
            return self.held
        count = self.ring.before_wrap(self.position + 1, min(self.lag(), BATCH))
        if count <= 0:
            return 0
        if not self.ring.copy(self.position + 1, count, self.slab.start):
            return self.read_journal()
        self.next = self.slab.start
        self.held = count
        if self.hop:
            self.time_hop()
        return count

    def peek(self) -> cython.Address:
        return self.next

    def take(self) -> cython.Address:
        invariant(self.held > 0)
        self.position += 1
        self.held -= 1
        self.next += self.ring.record_size
        return self.next - self.ring.record_size

    def lag(self) -> int:
        return load_acquire(self.limit) - self.position

    def time_hop(self) -> None:
        now_ns = wall_ns()
        for index in range(self.held):
            if self.is_timed(self.next + index * self.ring.record_size):
                sequence = self.position + 1 + index
                observe(self.hop, now_ns - self.ring.stamps[sequence & self.ring.capacity - 1], 1)

    def is_timed(self, record: cython.Address) -> bool:
        if self.timed_group == EVERY_GROUP:
            return True
        command: Command = cython.cast("Command*", record)
        return command.group == self.timed_group or command.group == EVERY_GROUP

    def read_journal(self) -> int:
        """A slot is reused only once its record is written, so the journal has whatever the ring has lost."""
        with cython.gil:
            self.from_journal = self.cursor.read(self.position + 1) if self.cursor else b""
            if not self.from_journal:
                raise TradexError(f"record {self.position + 1} is neither in its ring nor in the journal")
            self.next = self.from_journal
            self.held = min(len(self.from_journal) // self.ring.record_size, self.lag())
        if self.meter:
            self.meter.counts[Count.LAPS] += 1
        return self.held

    def read(self, most: int = 4096) -> bytes:
        """For Python callers: up to `most` records, end to end."""
        parts = []
        while most and (count := min(self.available(), most)):
            parts.append(self.next[: count * self.ring.record_size])
            for _ in range(count):
                self.take()
            most -= count
        return b"".join(parts)
