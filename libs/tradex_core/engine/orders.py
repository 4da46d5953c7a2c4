"""Resting and waiting orders: a preallocated pool, a queue at each level, and an index by ID. No trading rule."""

from __future__ import annotations

import cython
from cython import likely, unlikely
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.engine.layout import (
    ABOVE_ALL,
    MOST_BUCKETS,
    QUEUE_BITS,
    QUEUES,
    RUN_BITS,
    SPLITS_AT_ONCE,
    UNSEEN,
    BookOrder,
    Buckets,
    Entry,
    Extra,
    Queue,
    Trait,
)
from cython.cimports.tradex_core.native import invariant, prefetch
from cython.cimports.tradex_core.records import MAX_CAPACITY, Side, TimeInForce

from tradex_core.engine.heap import SlotHeap
from tradex_core.engine.trails import Trails
from tradex_core.errors import InputError
from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.engine.buckets import bucket_of, split_next, start_buckets
    from tradex_core.engine.index import SCATTER
    from tradex_core.engine.ladder import Ladders


def hash_order(symbol: int, order_id: int) -> int:
    run = cython.cast("uint64_t", order_id >> RUN_BITS) + (cython.cast("uint64_t", symbol) << 24)
    code: int = order_id + (run * SCATTER >> 40)
    return code


def ladder_of(symbol: int, side: int) -> int:
    """Where a side's orders rest. The opposite side's ladder is this one `^ 1`."""
    # A comparison, because GCC may reload a spilled byte as a word for `side & 1`, and the processor then stalls.
    return symbol * QUEUES + (side == Side.SELL)


def stop_ladder_of(symbol: int, side: int) -> int:
    return symbol * QUEUES + (Queue.BUY_STOPS if side == Side.BUY else Queue.SELL_STOPS)


def auction_ladder_of(symbol: int, side: int, is_closing: bool) -> int:
    """Where a side's `opg` or `cls` orders wait."""
    return ladder_of(symbol, side) + (Queue.CLOSING_BIDS if is_closing else Queue.OPENING_BIDS)


def unpriced(side: int) -> int:
    """The level of a market order in an auction, which is the best, and of a trailing stop, which no trade reaches."""
    return ABOVE_ALL if side == Side.BUY else 0


class Orders(Ladders):
    def __init__(self, max_symbols: int, capacity: int) -> None:
        if not 1 <= capacity <= MAX_CAPACITY:
            raise InputError(f"the order capacity must be from 1 to {MAX_CAPACITY:,}, not {capacity:,}")
        super().__init__(max_symbols * QUEUES, capacity)
        pool = Slab((capacity + 1) * cython.sizeof(BookOrder))
        extras = Slab((capacity + 1) * cython.sizeof(Extra))
        heads = Slab(MOST_BUCKETS * cython.sizeof(self.free))
        self.order_slabs = (pool, extras, heads)
        self.pool: cython.Pointer[BookOrder] = cython.cast("BookOrder*", pool.start)
        self.extras: cython.Pointer[Extra] = cython.cast("Extra*", extras.start)
        self.heads: cython.Pointer[int] = cython.cast("int32_t*", heads.start)
        self.expiries = SlotHeap(capacity)
        self.trails = Trails(max_symbols, capacity)
        self.capacity = capacity
        self.count = self.used = 0
        self.free: int = 0
        self.buckets: Buckets
        start_buckets(cython.address(self.buckets))
        self.triggered = 0  # stops that are off their ladders, so that no level tells their symbol

    def bucket(self, symbol: int, order_id: int) -> cython.Address:
        return cython.address(self.heads[bucket_of(cython.address(self.buckets), hash_order(symbol, order_id))])

    def grow_index(self) -> None:
        """Orders with one ID keep their order, which is newest first."""
        for _ in range(0 if self.triggered else SPLITS_AT_ONCE):
            slot = split_next(cython.address(self.buckets), self.heads)
            oldest = 0
            while slot:
                older = self.pool[slot].same_bucket
                self.pool[slot].same_bucket, oldest = oldest, slot
                slot = older
            while oldest:
                slot = oldest
                oldest = self.pool[slot].same_bucket
                bucket = self.bucket(self.symbol_of(slot), self.pool[slot].id)
                self.pool[slot].same_bucket, bucket[0] = bucket[0], slot

    def warm_bucket(self, symbol: int, order_id: int) -> None:
        """Start fetching what `warm_order` will read."""
        prefetch(self.bucket(symbol, order_id))

    def warm_order(self, symbol: int, order_id: int) -> None:
        """Start fetching what `find` and `add` will read."""
        prefetch(cython.address(self.pool[self.bucket(symbol, order_id)[0]]))

    def warm_ladder(self, symbol: int, side: int, price: int) -> None:
        """Start fetching what `warm_levels` will read."""
        prefetch(Ladders.shortcut(self, ladder_of(symbol, side), price))
        prefetch(cython.address(self.ladders[symbol * QUEUES]))

    def warm_neighbours(self, symbol: int, order_id: int) -> None:
        """Start fetching what `unlink` will write."""
        order = cython.address(self.pool[self.bucket(symbol, order_id)[0]])
        prefetch(cython.address(self.levels[order.level]))
        prefetch(cython.address(self.pool[order.next]))
        prefetch(cython.address(self.pool[order.previous]))

    def warm_queues(self, symbol: int, side: int, price: int) -> None:
        """Start fetching the orders that a new one would join or meet, and the page that a new level would."""
        ladder = ladder_of(symbol, side)
        prefetch(cython.address(self.pool[self.levels[Ladders.shortcut(self, ladder, price)[0]].tail]))
        prefetch(cython.address(self.pool[self.first(ladder ^ 1)]))
        prefetch(cython.address(self.pages[self.levels[self.ladders[ladder].best].parent]))

    def warm_front(self, symbol: int, side: int) -> None:
        """Start fetching what the next trades will need. The oldest orders have long left the cache."""
        first = cython.address(self.pool[self.first(ladder_of(symbol, side))])
        second = cython.address(self.pool[first.next])
        self.warm_bucket(symbol, first.id)
        self.warm_bucket(symbol, second.id)
        prefetch(cython.address(self.pool[second.next]))

    def warm_levels(self, symbol: int, side: int, price: int) -> None:
        """Start fetching the level that an order would join, the best one opposite, and the way down to a new one."""
        ladder = ladder_of(symbol, side)
        prefetch(cython.address(self.levels[Ladders.shortcut(self, ladder, price)[0]]))
        prefetch(cython.address(self.levels[self.ladders[ladder ^ 1].best]))
        prefetch(cython.address(self.pages[max(self.ladders[ladder].root, 0)]))

    def find(self, symbol: int, account: int, order_id: int) -> int:
        """The slot of an account's order, or 0."""
        slot: int = self.bucket(symbol, order_id)[0]
        while slot:
            order = cython.address(self.pool[slot])
            if likely(order.id == order_id and order.account == account and self.symbol_of(slot) == symbol):
                break
            slot = order.same_bucket
        return slot

    def add(self, entry: Entry) -> int:
        """Put an order at the back of its queue: in the book, or among those that wait. The pool must have room."""
        copy = cython.declare(Entry)  # for the calls that are not inlined, so that `entry` can stay in registers
        if unlikely(entry.traits & UNSEEN):
            memcpy(cython.address(copy), entry, cython.sizeof(Entry))
            level = self.open_for(cython.address(copy))
        else:
            level = Ladders.open(
                self, ladder_of(entry.symbol, entry.side), entry.price
            )  # not `self.`, so it is inlined
        slot = self.free
        if likely(slot):
            self.free = self.pool[slot].same_bucket
        else:
            self.used += 1
            slot = self.used
            invariant(slot <= self.capacity)
        self.count += 1
        order = cython.address(self.pool[slot])
        order.id = entry.id
        order.account = entry.account
        order.reference = entry.reference
        order.shown = entry.shown
        order.hidden = entry.remaining - entry.shown
        order.filled = entry.filled
        order.side = entry.side
        order.time_in_force = entry.time_in_force
        order.self_trade = entry.self_trade
        order.traits = entry.traits
        if unlikely(entry.traits & (Trait.ICEBERG | Trait.EXPIRES | UNSEEN)):
            memcpy(cython.address(copy), entry, cython.sizeof(Entry))
            self.keep_extras(slot, cython.address(copy))
        bucket = self.bucket(entry.symbol, entry.id)
        order.same_bucket, bucket[0] = bucket[0], slot
        order.level = level
        self.link(slot)
        if unlikely(self.count > self.buckets.crowded):
            self.grow_index()
        return slot

    def open_for(self, entry: Entry) -> int:
        """The level of any order."""
        if entry.traits & Trait.STOP:
            price = unpriced(entry.side) if entry.traits & Trait.TRAILING else entry.stop_price
            return Ladders.open(self, stop_ladder_of(entry.symbol, entry.side), price)
        if entry.traits & Trait.FOR_AUCTION:
            ladder = auction_ladder_of(entry.symbol, entry.side, entry.time_in_force == TimeInForce.CLS)
            return Ladders.open(self, ladder, entry.price or unpriced(entry.side))
        return Ladders.open(self, ladder_of(entry.symbol, entry.side), entry.price)

    def keep_extras(self, slot: int, entry: Entry) -> None:
        extra = cython.address(self.extras[slot])
        extra.display = entry.display
        extra.price, extra.stop_price = entry.price, entry.stop_price
        if entry.traits & Trait.TRAILING:
            extra.trail = entry.trail
            self.trails.add(slot, entry)
        if entry.traits & Trait.EXPIRES:
            self.expiries.add(slot, entry.expire_time, entry.id)

    def has_room_for(self, entry: Entry) -> bool:
        """Among the expiries and the trailing stops, of which there may be fewer than orders."""
        if entry.traits & Trait.EXPIRES and self.expiries.count == self.expiries.capacity < self.capacity:
            return False
        return not (entry.traits & Trait.TRAILING and self.trails.count == self.trails.capacity < self.capacity)

    def set_aside(self, symbol: int, slot: int) -> None:
        """Detach any order, so that `read_detached` and `put_back` can follow."""
        entry = cython.declare(Entry)
        self.read(slot, cython.address(entry))
        self.extras[slot].price, self.extras[slot].stop_price = entry.price, entry.stop_price
        if entry.traits & Trait.TRAILING:
            self.trails.remove(symbol, entry.side, slot)
        self.detach(slot)

    def put_back(self, slot: int, entry: Entry) -> None:
        """Put a detached order at the back of the queue that `entry` belongs in."""
        self.keep_extras(slot, entry)
        self.pool[slot].level = self.open_for(entry)
        self.link(slot)

    def rescale(self, symbol: int, prices: int, lots: int) -> None:
        """Multiply a symbol's prices and quantities, for smaller units. Every order keeps its slot and its place."""
        entry = cython.declare(Entry)
        for ladder in range(symbol * QUEUES, (symbol + 1) * QUEUES):
            last = first = slot = self.first(ladder)
            while slot:
                self.set_aside(symbol, slot)
                self.pool[last].next = slot
                self.pool[slot].next = 0
                last = slot
                slot = self.first(ladder)
            while first:
                slot = first
                first = self.pool[slot].next
                self.read_detached(symbol, slot, cython.address(entry))
                entry.price = self.extras[slot].price * prices
                entry.stop_price *= prices
                entry.trail *= 1 if entry.traits & Trait.PERCENT else prices
                entry.display *= lots
                self.pool[slot].shown *= lots
                self.pool[slot].hidden *= lots
                self.pool[slot].filled *= lots
                self.put_back(slot, cython.address(entry))

    def remove(self, symbol: int, slot: int) -> None:
        self.release(symbol, slot)  # first, so that the compiler can use the bucket that `find` has worked out
        self.detach(slot)

    def detach(self, slot: int) -> None:
        """Take an order off its ladder. It keeps its slot until `release`."""
        self.unlink(slot)
        if unlikely(not self.levels[self.pool[slot].level].orders):
            Ladders.close(self, self.pool[slot].level)

    def release(self, symbol: int, slot: int) -> None:
        link = self.bucket(symbol, self.pool[slot].id)
        while link[0] != slot:
            invariant(link[0] != 0)  # the index has every order
            link = cython.address(self.pool[link[0]].same_bucket)
        link[0] = self.pool[slot].same_bucket
        if unlikely(self.pool[slot].traits & (Trait.EXPIRES | Trait.TRAILING)):
            self.drop_extras(symbol, slot)
        self.pool[slot].same_bucket, self.free = self.free, slot
        self.count -= 1

    def drop_extras(self, symbol: int, slot: int) -> None:
        self.expiries.remove(slot)
        if self.pool[slot].traits & Trait.TRAILING:
            self.trails.remove(symbol, self.pool[slot].side, slot)

    def resize(self, slot: int, shown: int, hidden: int) -> None:
        """Change an order's quantities where it stands."""
        invariant(shown >= 0 and hidden >= 0)
        order = cython.address(self.pool[slot])
        self.levels[order.level].shown += shown - order.shown
        self.levels[order.level].hidden += hidden - order.hidden
        order.shown, order.hidden = shown, hidden

    def move_to_back(self, slot: int) -> None:
        self.unlink(slot)
        self.link(slot)

    def link(self, slot: int) -> None:
        order = cython.address(self.pool[slot])
        level = cython.address(self.levels[order.level])
        order.previous, order.next = level.tail, 0
        self.pool[level.tail].next = slot  # slot 0 takes the write where there is no neighbour, which saves a branch
        level.head, level.tail = level.head or slot, slot
        level.orders += 1
        level.shown += order.shown
        level.hidden += order.hidden

    def unlink(self, slot: int) -> None:
        order = cython.address(self.pool[slot])
        level = cython.address(self.levels[order.level])
        invariant(level.orders > 0 and level.shown >= order.shown and level.hidden >= order.hidden)
        before, behind = order.previous, order.next
        self.pool[before].next, self.pool[behind].previous = behind, before
        level.head = behind if level.head == slot else level.head
        level.tail = before if level.tail == slot else level.tail
        level.orders -= 1
        level.shown -= order.shown
        level.hidden -= order.hidden

    def side_lots(self, symbol: int, side: int) -> int:
        """Of all the orders of a side, resting or waiting. It reads each of their levels."""
        return (
            self.lots_on(ladder_of(symbol, side))
            + self.lots_on(stop_ladder_of(symbol, side))
            + self.lots_on(auction_ladder_of(symbol, side, False))
            + self.lots_on(auction_ladder_of(symbol, side, True))
        )

    def symbol_of(self, slot: int) -> int:
        return self.levels[self.pool[slot].level].ladder >> QUEUE_BITS

    def first(self, ladder: int) -> int:
        """The order with the highest priority on a ladder, or 0."""
        return self.levels[self.ladders[ladder].best].head

    def following(self, slot: int) -> int:
        """The next order on the same ladder, or 0."""
        return self.pool[slot].next or self.levels[self.after(self.pool[slot].level)].head

    def read(self, slot: int, entry: Entry) -> None:
        """Copy out an order that is on a ladder."""
        self.read_detached(self.symbol_of(slot), slot, entry)
        if entry.traits & Trait.TRAILING:
            entry.stop_price = self.trails.stop_price(entry.symbol, entry.side, slot)
        elif not entry.traits & UNSEEN:
            entry.price = self.levels[self.pool[slot].level].price

    def read_detached(self, symbol: int, slot: int, entry: Entry) -> None:
        """Copy out all but what the order's level says."""
        order = cython.address(self.pool[slot])
        entry.id = order.id
        entry.symbol = symbol
        entry.account = order.account
        entry.reference = order.reference
        entry.remaining = order.shown + order.hidden
        entry.shown = order.shown
        entry.filled = order.filled
        entry.side = order.side
        entry.time_in_force = order.time_in_force
        entry.self_trade = order.self_trade
        entry.traits = order.traits
        entry.display = self.extras[slot].display if order.traits & Trait.ICEBERG else 0
        entry.price = self.extras[slot].price if order.traits & UNSEEN else 0
        entry.stop_price = self.extras[slot].stop_price if order.traits & Trait.STOP else 0
        entry.trail = self.extras[slot].trail if order.traits & Trait.TRAILING else 0
        entry.expire_time = self.expiries.key_at(slot) if order.traits & Trait.EXPIRES else 0

    def depth(self, symbol: int, side: int, levels: int) -> list[tuple[int, int, int]]:
        """A side's best levels, or all of them for a negative count, as (ticks, lots shown, orders)."""
        found: list[tuple[int, int, int]] = []
        level = self.ladders[ladder_of(symbol, side)].best
        while level and len(found) != levels:
            found.append((self.levels[level].price, self.levels[level].shown, self.levels[level].orders))
            level = self.after(level)
        return found

    def entries(self, ladder: int) -> bytearray:
        """A ladder's orders in priority order, as Entry records end to end."""
        count = 0
        level = self.ladders[ladder].best
        while level:
            count += self.levels[level].orders
            level = self.after(level)
        records = bytearray(count * cython.sizeof(Entry))
        entries = cython.cast("Entry*", cython.cast("char*", records))
        slot = self.first(ladder)
        for index in range(count):
            self.read(slot, cython.address(entries[index]))
            slot = self.following(slot)
        return records
