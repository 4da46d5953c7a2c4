"""Price levels in priority order.

A ladder is a tree of 64-way pages indexed by the digits of a price, each with an occupancy bitmap. Pages exist only
where prices branch, so memory follows the occupied levels, and a book near one price is two pages deep.
"""

from __future__ import annotations

import cython
from cython import unlikely
from cython.cimports.tradex_core.engine.layout import (
    ABOVE_ALL,
    CLOSED,
    DIGIT_BITS,
    DIGIT_MASK,
    SHORTCUT_SPACING,
    SHORTCUTS,
    Ladder,
    Level,
    Page,
)
from cython.cimports.tradex_core.native import bit, highest_bit, lowest_bit

from tradex_core.memory import Slab


def key_of(ladder: int, price: int) -> int:
    """The price, with its bits flipped where the highest is best. No branch, as the side cannot be predicted."""
    return price ^ ((ladder & 1) - 1)


class Ladders:
    """Many ladders that share pools of levels and pages. The caller holds at most `capacity` levels."""

    def __init__(self, count: int, capacity: int) -> None:
        ladders = Slab(count * cython.sizeof(Ladder))
        levels = Slab((capacity + 1) * cython.sizeof(Level))
        pages = Slab((capacity + 1) * cython.sizeof(Page))  # every page branches, so there are fewer than levels
        shortcuts = Slab(SHORTCUTS * 4)
        self.slabs = (ladders, levels, pages, shortcuts)
        self.shortcuts: cython.Pointer[int] = cython.cast("int32_t*", shortcuts.start)
        self.ladders: cython.Pointer[Ladder] = cython.cast("Ladder*", ladders.start)
        self.levels: cython.Pointer[Level] = cython.cast("Level*", levels.start)
        self.pages: cython.Pointer[Page] = cython.cast("Page*", pages.start)
        self.levels_used = self.pages_used = self.free_level = self.free_page = 0
        self.levels[0].ladder, self.levels[0].key = CLOSED, ABOVE_ALL + 1  # worse than any price

    def open(self, ladder: int, price: int) -> int:
        """The level at this price, added if there is none."""
        shortcut: cython.Pointer[int] = self.shortcut(ladder, price)
        if unlikely(self.levels[shortcut[0]].price != price or self.levels[shortcut[0]].ladder != ladder):
            shortcut[0] = self.descend(ladder, price)
        return shortcut[0]

    def shortcut(self, ladder: int, price: int) -> cython.Address:
        """Where the level last opened at this price is noted, unless another has taken its place."""
        return cython.address(self.shortcuts[(price + ladder * SHORTCUT_SPACING) & (SHORTCUTS - 1)])

    def descend(self, ladder: int, price: int) -> int:
        key = key_of(ladder, price)
        link = cython.address(self.ladders[ladder].root)
        parent = 0
        while link[0] > 0:
            page = cython.address(self.pages[link[0]])
            if (key ^ page.prefix) >> page.shift > DIGIT_MASK:
                break
            digit = (key >> page.shift) & DIGIT_MASK
            link, parent = cython.address(page.links[digit]), link[0]
            if not page.occupied & bit(digit):
                page.occupied |= bit(digit)
                link[0] = -self.new_level(ladder, price, parent)
                return self.first_under(link[0])
        if link[0] < 0 and self.levels[-link[0]].key == key:
            return self.first_under(link[0])
        level = self.new_level(ladder, price, parent)
        link[0] = self.branch(link[0], level) if link[0] else -level
        return level

    def close(self, slot: int) -> None:
        """Remove a level that has no orders left."""
        level = cython.address(self.levels[slot])
        ladder = cython.address(self.ladders[level.ladder])
        if level.parent:
            page = cython.address(self.pages[level.parent])
            page.occupied &= ~bit((level.key >> page.shift) & DIGIT_MASK)
            first = page.links[lowest_bit(page.occupied)]
            if ladder.best == slot:
                ladder.best = self.first_under(first)
            if not page.occupied & (page.occupied - 1):
                self.fold(level, first)
        else:
            ladder.root = ladder.best = 0
        level.head = self.free_level
        self.free_level = slot
        level.ladder = CLOSED

    def fold(self, closed: Level, left: int) -> None:
        """Put the one link that is `left` in a closed level's page in the place of that page."""
        parent = self.pages[closed.parent].parent
        if parent:
            self.pages[parent].links[(closed.key >> self.pages[parent].shift) & DIGIT_MASK] = left
        else:
            self.ladders[closed.ladder].root = left
        self.adopt(left, parent)
        self.pages[closed.parent].parent, self.free_page = self.free_page, closed.parent

    def adopt(self, link: int, parent: int) -> None:
        if link > 0:
            self.pages[link].parent = parent
        else:
            self.levels[-link].parent = parent

    def lots_at(self, ladder: int, price: int) -> int:
        """What rests at a price, shown or hidden."""
        link = self.ladders[ladder].root
        while link > 0:
            page = cython.address(self.pages[link])
            digit = (key_of(ladder, price) >> page.shift) & DIGIT_MASK
            link = page.links[digit] if page.occupied & bit(digit) else 0
        level = cython.address(self.levels[-link])
        return level.shown + level.hidden if level.price == price else 0

    def lots_on(self, ladder: int) -> int:
        """Of all its levels."""
        lots = 0
        level = self.ladders[ladder].best
        while level:
            lots += self.levels[level].shown + self.levels[level].hidden
            level = self.after(level)
        return lots

    def after(self, level: int) -> int:
        """The next level in priority order, or 0."""
        key = self.levels[level].key
        slot = self.levels[level].parent
        while slot:
            page = cython.address(self.pages[slot])
            digit = (key >> page.shift) & DIGIT_MASK
            above = page.occupied >> digit >> 1
            if above:
                return self.first_under(page.links[digit + 1 + lowest_bit(above)])
            slot = page.parent
        return 0

    def first_under(self, link: int) -> int:
        while link > 0:
            link = self.pages[link].links[lowest_bit(self.pages[link].occupied)]
        return -link

    def new_level(self, ladder: int, price: int, parent: int) -> int:
        slot = self.free_level
        if slot:
            self.free_level = self.levels[slot].head
        else:
            self.levels_used += 1
            slot = self.levels_used
        level = cython.address(self.levels[slot])
        level.key = key_of(ladder, price)
        level.price = price
        level.ladder = ladder
        level.parent = parent
        level.shown = level.hidden = level.head = level.tail = level.orders = 0
        best = self.ladders[ladder].best
        self.ladders[ladder].best = slot if level.key < self.levels[best].key else best
        return slot

    def branch(self, link: int, level: int) -> int:
        """A new page that holds both what is under `link` and `level`, split at the first digit that differs."""
        slot = self.free_page
        if slot:
            self.free_page = self.pages[slot].parent
        else:
            self.pages_used += 1
            slot = self.pages_used
        key = self.levels[level].key
        other = self.pages[link].prefix if link > 0 else self.levels[-link].key
        page = cython.address(self.pages[slot])
        page.prefix = key
        page.parent = self.levels[level].parent
        self.adopt(-level, slot)
        self.adopt(link, slot)
        page.shift = highest_bit(key ^ other) // DIGIT_BITS * DIGIT_BITS
        digit = (key >> page.shift) & DIGIT_MASK
        other_digit = (other >> page.shift) & DIGIT_MASK
        page.links[digit], page.links[other_digit] = -level, link
        page.occupied = bit(digit) | bit(other_digit)
        return slot
