"""The stop prices of trailing stops. A trade moves all of them at the cost of one.

Each side of a book has a binary tree of its trailing stops, in which the bits of an order's slot give its path. A node
knows the shortest trails under it, so a new price tells it the nearest stop price under it. The nodes below hear of
that price only when somebody passes through.

Here a buy's prices are negated. So on both sides a stop price only rises, and a trade at or below it triggers it.
"""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.engine.layout import Entry, TrailNode, Trait
from cython.cimports.tradex_core.native import invariant, multiply_divide
from cython.cimports.tradex_core.records import INT64_MAX, MAX_EXTENDED_ORDERS, WHOLE, Side

from tradex_core.memory import Slab

NO_PRICE = -INT64_MAX
NO_DISTANCE = INT64_MAX // 2
NO_SHARE = WHOLE


def oriented(side: int, price: int) -> int:
    """To this module's prices, and back."""
    return -price if side == Side.BUY else price


def behind(price: int, distance: int, share: int) -> int:
    """The nearer of two stop prices. One between two ticks is the further tick, which the same trades reach."""
    if share == NO_SHARE:
        return price - distance
    size = max(price, -price)
    return price - min(distance, size - multiply_divide(size, WHOLE - share, WHOLE))


def first_stop_price(entry: Entry, last_price: int) -> int:
    price = oriented(entry.side, last_price)
    if entry.traits & Trait.PERCENT:
        return oriented(entry.side, behind(price, NO_DISTANCE, entry.trail))
    return oriented(entry.side, behind(price, entry.trail, NO_SHARE))


class Trails:
    def __init__(self, max_symbols: int, orders: int) -> None:
        self.capacity = min(orders, MAX_EXTENDED_ORDERS)
        roots = Slab(2 * max_symbols * cython.sizeof(self.free), sparse=True)
        nodes = Slab((self.capacity + 1) * cython.sizeof(TrailNode), sparse=True)
        self.slabs = (roots, nodes)
        self.roots: cython.Pointer[int] = cython.cast("int32_t*", roots.start)
        self.nodes: cython.Pointer[TrailNode] = cython.cast("TrailNode*", nodes.start)
        self.count = self.used = 0
        self.free: int = 0

    def root(self, symbol: int, side: int) -> cython.Address:
        return cython.address(self.roots[2 * symbol + (side == Side.SELL)])

    def add(self, slot: int, entry: Entry) -> None:
        invariant(self.count < self.capacity)
        index = self.free
        if index:
            self.free = self.nodes[index].children[0]
        else:
            self.used += 1
            index = self.used
        self.count += 1
        node = cython.address(self.nodes[index])
        node.slot = slot
        node.stop_price = oriented(entry.side, entry.stop_price)
        node.distance = NO_DISTANCE if entry.traits & Trait.PERCENT else entry.trail
        node.share = entry.trail if entry.traits & Trait.PERCENT else NO_SHARE
        node.untold = NO_PRICE
        node.children[0] = node.children[1] = 0
        self.add_up(index)
        self.insert(self.root(entry.symbol, entry.side), index, slot)

    def remove(self, symbol: int, side: int, slot: int) -> None:
        """It does no harm if the order is not here."""
        self.delete(self.root(symbol, side), slot, 0)

    def follow(self, symbol: int, price: int) -> None:
        """Move a book's stop prices after a trade."""
        for side in range(Side.BUY, Side.SELL + 1):
            self.tell(self.root(symbol, side)[0], oriented(side, price))

    def stop_price(self, symbol: int, side: int, slot: int) -> int:
        """Of an order that is here."""
        index = self.root(symbol, side)[0]
        path = slot
        while self.nodes[index].slot != slot:
            invariant(index != 0)
            self.tell_children(index)
            index = self.nodes[index].children[path & 1]
            path >>= 1
        return oriented(side, self.nodes[index].stop_price)

    def find_triggered(self, symbol: int, side: int, last_price: int) -> int:
        """The slot of any one order that a trade at this price triggers, or 0."""
        price = oriented(side, last_price)
        index = self.root(symbol, side)[0]
        if not index or self.nodes[index].nearest < price:
            return 0
        while self.nodes[index].stop_price < price:
            self.tell_children(index)
            first = self.nodes[index].children[0]
            index = first if first and self.nodes[first].nearest >= price else self.nodes[index].children[1]
        return self.nodes[index].slot

    def insert(self, link: cython.Pointer[int], index: int, path: int) -> None:
        parent = link[0]
        if not parent:
            link[0] = index
            return
        self.tell_children(parent)
        self.insert(cython.address(self.nodes[parent].children[path & 1]), index, path >> 1)
        self.add_up(parent)

    def delete(self, link: cython.Pointer[int], slot: int, depth: int) -> None:
        index = link[0]
        if not index:
            return
        self.tell_children(index)
        node = cython.address(self.nodes[index])
        if node.slot == slot and not node.children[0] and not node.children[1]:
            node.children[0] = self.free
            self.free = index
            self.count -= 1
            link[0] = 0
            return
        if node.slot == slot:  # a child's order moves up, which is still on its path
            child = cython.address(self.nodes[node.children[0] or node.children[1]])
            slot = node.slot = child.slot
            node.stop_price = child.stop_price
            node.distance, node.share = child.distance, child.share
        self.delete(cython.address(node.children[slot >> depth & 1]), slot, depth + 1)
        self.add_up(index)

    def tell(self, index: int, price: int) -> None:
        if not index:
            return
        node = cython.address(self.nodes[index])
        node.stop_price = max(node.stop_price, behind(price, node.distance, node.share))
        node.nearest = max(node.nearest, behind(price, node.least_distance, node.least_share))
        node.untold = max(node.untold, price)

    def tell_children(self, index: int) -> None:
        node = cython.address(self.nodes[index])
        if node.untold != NO_PRICE:
            self.tell(node.children[0], node.untold)
            self.tell(node.children[1], node.untold)
            node.untold = NO_PRICE

    def add_up(self, index: int) -> None:
        node = cython.address(self.nodes[index])
        node.nearest = node.stop_price
        node.least_distance, node.least_share = node.distance, node.share
        for branch in range(2):
            if node.children[branch]:
                child = cython.address(self.nodes[node.children[branch]])
                node.nearest = max(node.nearest, child.nearest)
                node.least_distance = min(node.least_distance, child.least_distance)
                node.least_share = min(node.least_share, child.least_share)
