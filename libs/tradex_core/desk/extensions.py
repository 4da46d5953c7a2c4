"""The extensions of live orders. They are kept aside, so that an ordinary order takes no more memory."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.native import invariant
from cython.cimports.tradex_core.records import MAX_EXTENDED_ORDERS, Extension

from tradex_core.memory import Slab


class Extensions:
    def __init__(self, orders: int) -> None:
        self.capacity = min(orders, MAX_EXTENDED_ORDERS)
        self.slab = Slab((self.capacity + 1) * cython.sizeof(Extension), sparse=True)
        self.free_slab = Slab(self.capacity * cython.sizeof(self.used), sparse=True)
        self.pool: cython.Pointer[Extension] = cython.cast("Extension*", self.slab.start)  # slot 0 stays all zero
        self.free_slots: cython.Pointer[int] = cython.cast("int32_t*", self.free_slab.start)
        self.used: int = 0
        self.free_count = 0

    def is_full(self) -> bool:
        return self.used - self.free_count == self.capacity

    def add(self, fields: Extension) -> int:
        """Returns its slot. The pool must have room."""
        invariant(not self.is_full())
        if self.free_count:
            self.free_count -= 1
            slot = self.free_slots[self.free_count]
        else:
            self.used += 1
            slot = self.used
        memcpy(cython.address(self.pool[slot]), fields, cython.sizeof(Extension))
        return slot

    def remove(self, slot: int) -> None:
        invariant(0 < slot <= self.used and self.free_count < self.used)
        self.free_slots[self.free_count] = slot
        self.free_count += 1
