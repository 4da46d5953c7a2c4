"""A group's newest public events in a circular buffer, which can be read by any topic's sequence numbers."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.marketdata.layout import Topic
from cython.cimports.tradex_core.records import Event
from cython.cimports.tradex_retransmitter.layout import SERIES, Cached

from tradex_core.marketdata.mirror import Mirror
from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.marketdata.messages import seq_on


class Cache:
    def __init__(self, mirror: Mirror, capacity: int) -> None:
        self.mirror = mirror
        self.capacity = capacity
        self.slot_slab = Slab(capacity * cython.sizeof(Cached))
        self.newest_slab = Slab(mirror.max_symbols * SERIES * 8)
        self.slots: cython.Pointer[Cached] = cython.cast("Cached*", self.slot_slab.start)
        self.newest: cython.Pointer[int] = cython.cast("int64_t*", self.newest_slab.start)
        self.listings = 0  # seen since the start

    def follow(self) -> int:
        """Take in what is released by now, and return how many events that was."""
        wanted = self.mirror.events.lag()
        taken = 0
        with cython.nogil:
            while taken < wanted and self.mirror.events.available():
                event: Event = cython.cast("Event*", self.mirror.events.take())
                taken += 1
                if event.public_seq:
                    self.mirror.apply(event)
                    self.keep(event)
        return taken

    def keep(self, event: Event) -> None:
        slot: Cached = cython.address(self.slots[event.public_seq % self.capacity])
        memcpy(cython.address(slot.event), event, cython.sizeof(Event))
        self.listings += seq_on(Topic.STATUS, event) == 1
        for series in range(SERIES):
            if seq_on(series, event):
                slot.earlier[series] = self.newest[event.symbol * SERIES + series]
                self.newest[event.symbol * SERIES + series] = event.public_seq

    def holds(self, public_seq: int) -> bool:
        return public_seq > 0 and self.slots[public_seq % self.capacity].event.public_seq == public_seq

    def read(self, symbol: int, series: int, first: int, count: int) -> bytes | None:
        """The events of messages that have all been published, end to end. None if the cache has lost the first."""
        events = bytearray(count * cython.sizeof(Event))
        missing = count
        records = cython.cast("Event*", cython.cast("char*", events))
        at = first + count - 1 if series == Topic.CHANNEL else self.newest[symbol * SERIES + series]
        while missing and self.holds(at):
            slot: Cached = cython.address(self.slots[at % self.capacity])
            if seq_on(series, cython.address(slot.event)) < first + count:
                missing -= 1
                memcpy(cython.address(records[missing]), cython.address(slot.event), cython.sizeof(Event))
            at = at - 1 if series == Topic.CHANNEL else slot.earlier[series]
        return None if missing else bytes(events)
