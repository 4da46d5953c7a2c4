"""The exchange's books, kept from its released events, and a list of the changes to each one that is watched."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import cython
from cython.cimports.tradex_core.records import Event, EventFlag, EventKind, Phase

from tradex_core.journal.files import NoLongerHeld
from tradex_core.marketdata.mirror import Mirror

if not cython.compiled:
    from tradex_core.engine.orders import ladder_of

if TYPE_CHECKING:
    from tradex_core.runtime.directory import DataDirectory
    from tradex_core.streams.segment import Segment

TRADE = 0  # in place of a side
# A side, a price in ticks and a quantity in lots. Then a trade's time, or a level's orders and whether it is new.
Change: TypeAlias = tuple[int, int, int, int, bool]
EVENTS_AT_ONCE = 4096  # of each group
MAX_CHANGES = 1 << 18  # of all symbols together


class Watch:
    """What subscriptions to one symbol share. Each reads `changes` at its own pace, and then joins `idle`."""

    def __init__(self, mirror: Mirror, index: int) -> None:
        self.mirror = mirror
        self.index = index
        self.book = mirror.book(index)
        self.changes: list[Change] = []
        self.first = 0  # the number of the first of them. A reader that is before it must begin again
        self.readers: set[Any] = set()  # each with a `cursor`
        self.idle: dict[Any, None] = {}  # each with a `wake`, called at the next change

    def end(self) -> int:
        return self.first + len(self.changes)

    def trim(self, least: int) -> int:
        """Drop the changes that all have read, and those before `least`. Returns how many are left."""
        least = max(least, self.first)
        count = min([reader.cursor for reader in self.readers if reader.cursor >= least], default=self.end())
        del self.changes[: count - self.first]
        self.first = count
        return len(self.changes)

    def restart(self) -> None:
        self.first = self.end() + 1
        self.changes.clear()
        self.wake()

    def wake(self) -> None:
        if self.idle:
            idle, self.idle = self.idle, {}
            for subscription in idle:
                subscription.wake()

    def levels(self, side: int, most: int) -> list[tuple[int, int, int]]:
        """The price, quantity and orders of the best levels. 0 means all."""
        orders = self.mirror.orders
        levels: list[tuple[int, int, int]] = []
        slot = orders.first(ladder_of(self.index, side))
        while slot and (not most or len(levels) < most):
            level = cython.address(orders.levels[orders.pool[slot].level])
            levels.append((level.price, level.shown, level.orders))
            slot = orders.following(level.tail)
        return levels


class Books:
    def __init__(self, segment: Segment, directory: DataDirectory) -> None:
        self.segment = segment
        self.mirrors = [Mirror(segment, directory, group) for group in range(segment.groups)]
        self.watches: list[Watch | None] = [None] * segment.header.max_symbols
        self.phases = Watch(self.mirrors[0], 0)  # only wakes, whenever a symbol's phase changes
        self.added = 0  # changes since the last trim

    def watch(self, index: int) -> Watch:
        watch = self.watches[index]
        if watch is None:
            watch = self.watches[index] = Watch(self.mirrors[self.segment.market[index].group], index)
        return watch

    def is_behind(self) -> bool:
        for mirror in self.mirrors:  # noqa: SIM110
            if mirror.events.lag() > 0:
                return True
        return False

    def follow(self) -> bool:
        """Says whether it took all that was released."""
        is_current = True
        for mirror in self.mirrors:
            count = mirror.events.lag()
            is_current &= count <= EVENTS_AT_ONCE
            try:
                self.take(mirror, min(count, EVENTS_AT_ONCE))
            except NoLongerHeld:
                self.jump(mirror)
        if self.added >= MAX_CHANGES // 8:
            self.trim()
        return is_current

    def take(self, mirror: Mirror, count: int) -> None:
        while count > 0 and mirror.events.available():
            count -= 1
            event: Event = cython.cast("Event*", mirror.events.take())
            if not event.public_seq:
                continue
            listing = cython.address(mirror.books[event.symbol if 0 <= event.symbol < mirror.max_symbols else 0].rules)
            units, phase = listing.units, listing.phase
            mirror.apply(event)
            if event.kind == EventKind.STATUS and (listing.phase != phase or listing.phase == Phase.OPEN):
                self.phases.wake()
            watch = self.watches[event.symbol]
            if watch is not None:
                if listing.units != units:
                    watch.restart()
                elif watch.readers:
                    self.note(watch, event)
                watch.wake()

    def note(self, watch: Watch, event: Event) -> None:
        if event.kind == EventKind.TRADE:
            watch.changes.append((TRADE, event.price, event.quantity, event.time_ns, False))
        if event.kind != EventKind.STATUS and event.flags & EventFlag.BOOK:
            is_new = event.kind == EventKind.RESTED and event.level_orders == 1
            watch.changes.append((event.side, event.price, event.level_quantity, event.level_orders, is_new))
        self.added += 1

    def jump(self, mirror: Mirror) -> None:
        mirror.jump_to_snapshot()
        for watch in self.watches:
            if watch is not None and watch.mirror is mirror:
                watch.restart()
        self.phases.wake()

    def trim(self) -> None:
        """The readers that are furthest behind lose their place."""
        self.added = 0
        watches = [each for each in self.watches if each is not None]
        held = sum([each.trim(0) for each in watches])
        while held > MAX_CHANGES:
            longest = max(watches, key=count_changes)
            held -= count_changes(longest)
            held += longest.trim(longest.first + (count_changes(longest) + 1) // 2)

    def find_phases(self) -> set[int]:
        phases = set()
        for mirror in self.mirrors:
            for index in range(mirror.max_symbols):
                if mirror.books[index].status_seq:
                    phases.add(mirror.books[index].rules.phase)
        return phases


def count_changes(watch: Watch) -> int:
    return len(watch.changes)
