"""In place of `dict` and `deque` where every order passes. Those would take a fifth of the service's time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.native import prefetch
from cython.cimports.tradex_fix.layout import Slot

from tradex_core.memory import Slab
from tradex_fix.codec import Buffer

if not cython.compiled:
    from tradex_fix.tickets import Ticket

FIRST_SLOTS = 512
SLACK = 8


class TicketsByName:
    """Open addressing, in which a name that is absent costs one cache line. `expect` fetches that ahead."""

    def __init__(self) -> None:
        self.entries: list[Any] = [None, None]  # a name and then its ticket. A slot that is free has place 0
        self.free_places = Buffer()
        self.count = 0
        self.allot(FIRST_SLOTS)

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[str]:
        return iter([name for name in self.entries[::2] if name is not None])

    def allot(self, slots: int) -> None:
        self.mask = slots - 1
        self.memory = Slab(slots * cython.sizeof(Slot))
        self.slots: cython.Pointer[Slot] = cython.cast("Slot*", self.memory.start)

    def expect(self, name: str) -> None:
        prefetch(cython.address(self.slots[hash(name) & self.mask]))

    def get(self, name: str) -> Ticket | None:
        return self.entries[self.slots[self.find(name)].place + 1]  # type: ignore[no-any-return]

    def put(self, name: str, ticket: Ticket) -> Ticket | None:
        """Returns the one that it replaces."""
        if 2 * self.count > self.mask:
            self.grow()
        slot = cython.address(self.slots[self.find(name)])
        if not slot.place:
            slot.place = self.new_place()
            slot.hashed = hash(name)
            self.count += 1
        replaced: Ticket | None = self.entries[slot.place + 1]
        self.entries[slot.place] = name
        self.entries[slot.place + 1] = ticket
        return replaced

    def discard(self, name: str) -> None:
        """Later slots close the gap, unless that would put one before its own."""
        gap = self.find(name)
        place = self.slots[gap].place
        if not place:
            return
        self.free_places.extend(cython.cast("char*", cython.address(place)), cython.sizeof(place))
        at = (gap + 1) & self.mask
        while self.slots[at].place:
            if (at - self.slots[at].hashed) & self.mask >= (at - gap) & self.mask:
                self.slots[gap] = self.slots[at]
                gap = at
            at = (at + 1) & self.mask
        self.slots[gap].place = 0
        self.count -= 1
        self.entries[place] = self.entries[place + 1] = None

    def find(self, name: str) -> int:
        """The slot where it is, or else belongs. Python keys its hash at random, so no client can crowd a slot."""
        hashed = hash(name)
        at = hashed & self.mask
        while self.slots[at].place and (self.slots[at].hashed != hashed or self.entries[self.slots[at].place] != name):
            at = (at + 1) & self.mask
        return at

    def new_place(self) -> int:
        place = len(self.entries)
        if self.free_places.size:
            self.free_places.size -= cython.sizeof(place)
            memcpy(cython.address(place), self.free_places.start + self.free_places.size, cython.sizeof(place))
        else:
            self.entries.append(None)
            self.entries.append(None)
        return place

    def grow(self) -> None:
        memory = self.memory
        count = self.mask + 1
        self.allot(2 * count)
        for old in range(count):
            slot = cython.cast("Slot*", memory.start) + old
            if slot.place:
                at = slot.hashed & self.mask
                while self.slots[at].place:
                    at = (at + 1) & self.mask
                self.slots[at] = slot[0]


class TicketQueue:
    def __init__(self) -> None:
        self.tickets: list[Any] = []
        self.taken = 0  # from the front of those
        self.count = 0

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Ticket]:
        return iter(self.tickets[self.taken :])

    def append(self, ticket: Ticket) -> None:
        self.tickets.append(ticket)
        self.count += 1

    def at(self, place: int) -> Ticket:
        """0 is the oldest."""
        if not 0 <= place < self.count:
            raise IndexError("no ticket is queued there")
        return self.tickets[self.taken + place]  # type: ignore[no-any-return]

    def take(self) -> Ticket:
        ticket = self.at(0)
        self.tickets[self.taken] = None
        self.taken += 1
        self.count -= 1
        if self.taken > self.count + SLACK:
            del self.tickets[: self.taken]
            self.taken = 0
        return ticket
