"""Requests that must wait, in a queue for each account, so that the other accounts' go past them.

They have left the request ring, so they are kept in the segment, where the next OMS finds them. The links between
them are this process's own, and are made again from their sequence numbers.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.native import store_release
from cython.cimports.tradex_core.records import Extension, Request
from cython.cimports.tradex_core.streams.layout import ParkedRequest, SegmentHeader
from cython.cimports.tradex_oms.layout import AccountQueue

from tradex_core.memory import Slab
from tradex_core.streams.segment import Segment

if not cython.compiled:
    from tradex_core.memory import address_of


class Parking:
    def __init__(self, segment: Segment) -> None:
        self.capacity = len(segment.parked) - 1
        self.account_count = segment.header.max_accounts + 1  # account 0 is the gateway's own
        self.header: SegmentHeader = cython.cast("SegmentHeader*", address_of(segment.header))
        self.pool: cython.Pointer[ParkedRequest] = cython.cast("ParkedRequest*", address_of(segment.parked))
        self.queue_slab = Slab(self.account_count * cython.sizeof(AccountQueue), sparse=True)
        self.link_slab = Slab(4 * (self.capacity + 1 + self.account_count))
        self.queues: cython.Pointer[AccountQueue] = cython.cast("AccountQueue*", self.queue_slab.start)
        self.following: cython.Pointer[int] = cython.cast("int32_t*", self.link_slab.start)  # by slot
        self.turns: cython.Pointer[int] = cython.address(self.following[self.capacity + 1])  # a circle of accounts
        self.first_turn = self.turn_count = self.count = 0
        self.first_free = self.first_finished = 0

    def recover(self, position: int) -> None:
        """Keep what is not complete, and will not be read from the ring again, which goes on after `position`."""
        kept = []
        for slot in range(self.capacity, 0, -1):
            parked = cython.address(self.pool[slot])
            if self.queues[parked.request.account if parked.sequence else 0].recovered < parked.sequence <= position:
                kept.append((parked.sequence, slot))
            else:
                self.release(slot)
        for _, slot in sorted(kept):
            self.link(slot)
        self.header.parked = self.count

    def is_full(self) -> bool:
        return not self.first_free

    def holds(self, account: int) -> bool:
        return self.queues[account].first != 0

    def add(self, request: Request, extension: Extension) -> None:
        slot = self.first_free
        self.first_free = self.following[slot]
        memcpy(cython.address(self.pool[slot].request), request, cython.sizeof(Request))
        if request.extended:
            memcpy(cython.address(self.pool[slot].extension), extension, cython.sizeof(Extension))
        store_release(cython.address(self.pool[slot].sequence), request.sequence)  # the request is whole first
        self.link(slot)
        self.header.parked += 1

    def link(self, slot: int) -> None:
        account = self.pool[slot].request.account
        queue = cython.address(self.queues[account])
        self.following[slot] = 0
        if queue.first:
            self.following[queue.last] = slot
        else:
            queue.first = slot
            self.add_turn(account)
        queue.last = slot
        self.count += 1

    def add_turn(self, account: int) -> None:
        self.turns[(self.first_turn + self.turn_count) % self.account_count] = account
        self.turn_count += 1

    def next_account(self) -> int:
        """Whose turn it is, while some account has a parked request."""
        return self.turns[self.first_turn]

    def end_turn(self) -> None:
        """The account goes to the back, if it has any request left."""
        account = self.next_account()
        self.first_turn = (self.first_turn + 1) % self.account_count
        self.turn_count -= 1
        if self.holds(account):
            self.add_turn(account)

    def oldest(self, account: int) -> ParkedRequest:
        parked: ParkedRequest = cython.address(self.pool[self.queues[account].first])
        return parked

    def finish_oldest(self, account: int) -> None:
        """Its slot stays taken until `release_finished`."""
        slot = self.queues[account].first
        self.queues[account].first = self.following[slot]
        self.following[slot] = self.first_finished
        self.first_finished = slot
        self.count -= 1

    def release_finished(self) -> None:
        """Once their commands are published. Until then the next OMS would need them."""
        if not self.first_finished:
            return
        while self.first_finished:
            slot = self.first_finished
            self.first_finished = self.following[slot]
            self.release(slot)
        store_release(cython.address(self.header.parked), self.count)

    def release(self, slot: int) -> None:
        store_release(cython.address(self.pool[slot].sequence), 0)
        self.following[slot] = self.first_free
        self.first_free = slot
