"""The slots of a pool, ordered by a key such as a time. Any slot can be taken out."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.engine.layout import HeapItem
from cython.cimports.tradex_core.native import invariant
from cython.cimports.tradex_core.records import INT64_MAX, MAX_EXTENDED_ORDERS

from tradex_core.memory import Slab


def precedes(one: HeapItem, other: HeapItem) -> bool:
    return one.key < other.key or (one.key == other.key and one.rank < other.rank)


class SlotHeap:
    """`least` is the smallest key, or INT64_MAX. Equal keys go by rank, so the order never depends on the slots."""

    def __init__(self, slots: int) -> None:
        self.capacity = min(slots, MAX_EXTENDED_ORDERS)
        items = Slab((self.capacity + 1) * cython.sizeof(HeapItem), sparse=True)
        places = Slab((slots + 1) * cython.sizeof(self.count), sparse=True)
        self.slabs = (items, places)
        self.items: cython.Pointer[HeapItem] = cython.cast("HeapItem*", items.start)  # from 1
        self.places: cython.Pointer[int] = cython.cast("int32_t*", places.start)  # by slot, and 0 if it is not here
        self.count: int = 0
        self.least = INT64_MAX

    def first(self) -> int:
        """The slot with the smallest key, or 0."""
        return self.items[1].slot if self.count else 0

    def key_at(self, slot: int) -> int:
        """0 if the slot is not here."""
        return self.items[self.places[slot]].key

    def add(self, slot: int, key: int, rank: int) -> None:
        """A slot that is here already gets the new key."""
        self.remove(slot)
        invariant(self.count < self.capacity)
        self.count += 1
        item = cython.declare(HeapItem)
        item.slot = slot
        item.key = key
        item.rank = rank
        self.settle(self.count, cython.address(item))

    def remove(self, slot: int) -> None:
        """It does no harm if the slot is not here."""
        place = self.places[slot]
        if not place:
            return
        self.places[slot] = 0
        last = self.items[self.count]
        self.count -= 1
        if place <= self.count:
            self.settle(place, cython.address(last))
        self.least = self.items[1].key if self.count else INT64_MAX

    def remove_through(self, key: int) -> None:
        while self.count and self.least <= key:
            self.remove(self.first())

    def settle(self, place: int, item: HeapItem) -> None:
        """Put an item into an empty place, or as far above or below it as it belongs."""
        while place > 1 and precedes(item, cython.address(self.items[place // 2])):
            self.put(place, cython.address(self.items[place // 2]))
            place //= 2
        while 2 * place <= self.count:
            child = 2 * place
            if child < self.count and precedes(
                cython.address(self.items[child + 1]), cython.address(self.items[child])
            ):
                child += 1
            if not precedes(cython.address(self.items[child]), item):
                break
            self.put(place, cython.address(self.items[child]))
            place = child
        self.put(place, item)
        self.least = self.items[1].key

    def put(self, place: int, item: HeapItem) -> None:
        self.items[place].key = item.key
        self.items[place].rank = item.rank
        self.items[place].slot = item.slot
        self.places[item.slot] = place
