"""A lock-free ring of fixed-size records, with one writer and any number of readers."""

from __future__ import annotations

import mmap

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.native import (
    fence_acquire,
    fence_release,
    invariant,
    load_acquire,
    load_relaxed,
    store_relaxed,
    store_release,
    wall_ns,
)
from cython.cimports.tradex_core.records import INT64_MAX
from cython.cimports.tradex_core.streams.layout import Marks

from tradex_core.streams import layout

if not cython.compiled:
    from tradex_core.memory import address_of

CLAIMS_PER_LAP = 256


def ring_bytes(record_size: int, capacity: int) -> int:
    return cython.sizeof(Marks) + capacity * (8 + record_size)


def private_ring(record_size: int, capacity: int) -> Ring:
    """A queue between two threads. The reader moves `consumed`."""
    ring = Ring(mmap.mmap(-1, ring_bytes(record_size, capacity), flags=mmap.MAP_PRIVATE), 0, record_size, capacity)
    ring.shared.written = INT64_MAX
    return ring


class Ring:
    """The marks, then the time at which each record was published, then the records. `capacity` is a power of two."""

    def __init__(self, memory: mmap.mmap, offset: int, record_size: int, capacity: int) -> None:
        self.memory = memory
        self.marks = layout.Marks.from_buffer(memory, offset)  # `shared`, for Python
        self.record_size = record_size
        self.capacity = capacity
        # Slots are claimed in blocks, so that readers nearly always find the claim in their own cache.
        self.claim_mask = max(capacity // CLAIMS_PER_LAP, 1) - 1
        start = address_of(memory) + cython.cast("int64_t", offset)
        self.shared: Marks = cython.cast("Marks*", start)
        self.stamps: cython.Pointer[int] = cython.cast("int64_t*", start + cython.sizeof(Marks))
        self.records = start + cython.sizeof(Marks) + 8 * self.capacity

    def room(self) -> int:
        """How many records may be written now. Acquire: whoever moved a mark has finished reading those slots."""
        written = load_acquire(cython.address(self.shared.written))
        consumed = load_acquire(cython.address(self.shared.consumed))
        return (min(written, consumed) + self.capacity & ~self.claim_mask) - self.shared.head

    def slot(self, sequence: int) -> cython.Address:
        return self.records + (sequence & self.capacity - 1) * self.record_size

    def before_wrap(self, first: int, count: int) -> int:
        """How many of `count` records from `first` lie end to end."""
        return min(count, self.capacity - (first & self.capacity - 1))

    def write(self, records: cython.Address, count: int, stamp_ns: int) -> None:
        """Publish records, for which the caller has seen room."""
        invariant(count <= self.room())
        first = self.shared.head + 1
        last = first + count - 1
        if last > self.shared.claimed:  # it never falls: a writer that died may have spoiled what it claimed
            store_relaxed(cython.address(self.shared.claimed), last + self.claim_mask & ~self.claim_mask)
        fence_release()  # the claim is visible before any slot changes
        straight = self.before_wrap(first, count)
        memcpy(self.slot(first), records, straight * self.record_size)
        if straight < count:
            memcpy(self.records, records + straight * self.record_size, (count - straight) * self.record_size)
        for sequence in range(first, last + 1):
            self.stamps[sequence & self.capacity - 1] = stamp_ns
        store_release(cython.address(self.shared.head), last)  # the slots are visible before the head

    def copy(self, first: int, count: int, target: cython.Address) -> bool:
        """Copy published records that lie end to end. False if the ring no longer held them all: the copy is void."""
        invariant(first + count - 1 <= self.shared.head)
        invariant(count == self.before_wrap(first, count))
        memcpy(target, self.slot(first), count * self.record_size)
        fence_acquire()  # the slots are read before the claim
        return first > max(load_relaxed(cython.address(self.shared.claimed)) - self.capacity, self.shared.base)

    def append(self, records: bytes) -> bool:
        """`write` for Python callers. False, with nothing written, if there is no room."""
        count = len(records) // self.record_size
        if count > self.room():
            return False
        self.write(records, count, wall_ns())
        return True
