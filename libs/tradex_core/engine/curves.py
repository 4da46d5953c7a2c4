"""Demand and supply by price, for the books that are in an auction. Continuous trading never touches them.

A book's curves are one binary tree over the bits of its limit prices, in which each node has the lots bid and asked
under it. A change or a question follows one path, of at most as many steps as a price has bits.
"""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.engine.layout import CurveNode, CurvePoint
from cython.cimports.tradex_core.native import highest_bit, prefetch
from cython.cimports.tradex_core.records import MAX_TICKS, Side

from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.engine.orders import Orders, auction_ladder_of, ladder_of, unpriced


def spans(branch: CurveNode, price: int) -> bool:
    """Whether a price belongs under a branch, whose own price ends with the bit that it splits by."""
    return (branch.price ^ price) >> 1 < (branch.price & -branch.price)


class Curves:
    def __init__(self, orders: Orders, max_symbols: int) -> None:
        self.orders = orders
        roots = Slab(max_symbols * cython.sizeof(self.free))
        nodes = Slab((2 * orders.capacity + 1) * cython.sizeof(CurveNode))  # a leaf and a branch for each price
        self.slabs = (roots, nodes)
        self.roots: cython.Pointer[int] = cython.cast("int32_t*", roots.start)
        self.nodes: cython.Pointer[CurveNode] = cython.cast("CurveNode*", nodes.start)
        self.used = 0
        self.free: int = 0

    def build(self, symbol: int, is_closing: bool) -> None:
        """Take in every level of a book whose curves are empty, with its `opg` or else its `cls` orders."""
        for side in range(Side.BUY, Side.SELL + 1):
            self.take_ladder(symbol, ladder_of(symbol, side), is_closing)
            self.take_ladder(symbol, auction_ladder_of(symbol, side, is_closing), is_closing)

    def take_ladder(self, symbol: int, ladder: int, is_closing: bool) -> None:
        level = self.orders.ladders[ladder].best
        while level:
            self.update(symbol, self.orders.levels[level].price, is_closing)
            level = self.orders.after(level)

    def clear(self, symbol: int) -> None:
        self.release_all(self.roots[symbol])
        self.roots[symbol] = 0

    def update(self, symbol: int, price: int, is_closing: bool) -> None:
        """Read again what is at a price, if one is given. It does no harm where nothing has changed."""
        if not 0 < price <= MAX_TICKS:
            return
        bids = self.lots_at(symbol, Side.BUY, price, is_closing)
        asks = self.lots_at(symbol, Side.SELL, price, is_closing)
        self.roots[symbol] = self.put(self.roots[symbol], price, bids, asks)

    def lots_at(self, symbol: int, side: int, price: int, is_closing: bool) -> int:
        resting = self.orders.lots_at(ladder_of(symbol, side), price)
        return resting + self.orders.lots_at(auction_ladder_of(symbol, side, is_closing), price)

    def totals(self, symbol: int) -> CurveNode:
        root: CurveNode = cython.address(self.nodes[self.roots[symbol]])
        return root

    def point_at(self, symbol: int, position: int) -> CurvePoint:
        """The price of a lot, when those of both sides are numbered from the lowest price up, starting at 0.

        A position beyond either end gives the price at that end. The book must not be empty.
        """
        bids_below = 0
        asks_below = 0
        slot = self.roots[symbol]
        while self.nodes[slot].low > 0:
            low = cython.address(self.nodes[self.nodes[slot].low])
            if position < bids_below + asks_below + low.bids + low.asks:
                slot = self.nodes[slot].low
            else:
                bids_below += low.bids
                asks_below += low.asks
                slot = self.nodes[slot].high
        point = cython.declare(CurvePoint)
        point.leaf = slot
        point.price = self.nodes[slot].price
        point.demand = self.totals(symbol).bids - bids_below
        point.supply = asks_below + self.nodes[slot].asks
        return point

    def step_down(self, point: CurvePoint) -> None:
        """Move a point to the next lower price, if there is one."""
        lower = -self.nodes[point.leaf].low
        if lower:
            point.demand += self.nodes[lower].bids
            point.supply -= self.nodes[point.leaf].asks
            point.leaf, point.price = lower, self.nodes[lower].price

    def step_up(self, point: CurvePoint) -> None:
        """Move a point to the next higher price, if there is one."""
        higher = -self.nodes[point.leaf].high
        if higher:
            point.demand -= self.nodes[point.leaf].bids
            point.supply += self.nodes[higher].asks
            point.leaf, point.price = higher, self.nodes[higher].price

    def put(self, slot: int, price: int, bids: int, asks: int) -> int:
        """Set the lots at a price in the tree under `slot`. Returns the slot that takes that tree's place."""
        node = cython.address(self.nodes[slot])
        if node.low > 0 and spans(node, price):
            prefetch(cython.address(self.nodes[node.low]))  # `add_up` reads both, so their cache misses can overlap
            prefetch(cython.address(self.nodes[node.high]))
            link: cython.Pointer[int] = cython.address(node.low) if price < node.price else cython.address(node.high)
            link[0] = self.put(link[0], price, bids, asks)
            if link[0]:
                return self.add_up(slot)
            remaining: int = node.low or node.high
            self.release(slot)
            return remaining
        if node.price != price:
            return self.insert(slot, self.new_node(price, bids, asks)) if bids or asks else slot
        if bids or asks:
            node.bids, node.asks = bids, asks
            return slot
        self.join(-node.low, -node.high)
        self.release(slot)
        return 0

    def insert(self, tree: int, leaf: int) -> int:
        """A new branch over a tree and a leaf that lies outside it, split at the first bit in which they differ."""
        if not tree:
            return leaf
        if self.nodes[leaf].price < self.nodes[tree].price:
            low, high = leaf, tree
            self.join(-self.nodes[self.lowest_leaf(tree)].low, leaf)
        else:
            low, high = tree, leaf
            self.join(leaf, -self.nodes[self.highest_leaf(tree)].high)
        self.join(self.highest_leaf(low), self.lowest_leaf(high))
        shift = highest_bit(self.nodes[low].price ^ self.nodes[high].price)
        slot = self.new_node(self.nodes[high].price >> shift << shift, 0, 0)
        self.nodes[slot].low, self.nodes[slot].high = low, high
        return self.add_up(slot)

    def join(self, lower: int, higher: int) -> None:
        """Make two leaves neighbours. Slot 0 takes the write at either end."""
        self.nodes[lower].high, self.nodes[higher].low = -higher, -lower

    def lowest_leaf(self, slot: int) -> int:
        while self.nodes[slot].low > 0:
            slot = self.nodes[slot].low
        return slot

    def highest_leaf(self, slot: int) -> int:
        while self.nodes[slot].high > 0:
            slot = self.nodes[slot].high
        return slot

    def add_up(self, slot: int) -> int:
        node = cython.address(self.nodes[slot])
        node.bids = self.nodes[node.low].bids + self.nodes[node.high].bids
        node.asks = self.nodes[node.low].asks + self.nodes[node.high].asks
        return slot

    def new_node(self, price: int, bids: int, asks: int) -> int:
        slot = self.free
        if slot:
            self.free = self.nodes[slot].high
        else:
            self.used += 1
            slot = self.used
        node = cython.address(self.nodes[slot])
        node.price = price
        node.bids, node.asks = bids, asks
        node.low = node.high = 0
        return slot

    def release(self, slot: int) -> None:
        self.nodes[slot].high = self.free
        self.free = slot

    def release_all(self, slot: int) -> None:
        if slot > 0:
            self.release_all(self.nodes[slot].low)
            self.release_all(self.nodes[slot].high)
            self.release(slot)

    def is_sound(self, symbol: int, in_auction: bool, is_closing: bool) -> bool:
        """For checks between commands: whether the curves say what the book holds, or are empty outside an auction."""
        if not in_auction:
            return not self.roots[symbol]
        for side in range(Side.BUY, Side.SELL + 1):
            lots = self.totals(symbol).bids if side == Side.BUY else self.totals(symbol).asks
            lots += self.lots_at(symbol, side, unpriced(side), is_closing)
            lots -= self.orders.lots_on(auction_ladder_of(symbol, side, is_closing))
            if lots != self.orders.lots_on(ladder_of(symbol, side)):
                return False
        return not self.roots[symbol] or self.is_sound_under(symbol, self.roots[symbol], is_closing)

    def is_sound_under(self, symbol: int, slot: int, is_closing: bool) -> bool:
        node = cython.address(self.nodes[slot])
        if node.low <= 0:
            bids = self.lots_at(symbol, Side.BUY, node.price, is_closing)
            asks = self.lots_at(symbol, Side.SELL, node.price, is_closing)
            return node.bids == bids and node.asks == asks and bids + asks > 0
        low, high = cython.address(self.nodes[node.low]), cython.address(self.nodes[node.high])
        return (
            low.price < node.price <= high.price
            and self.nodes[self.highest_leaf(node.low)].high == -self.lowest_leaf(node.high)
            and self.nodes[self.lowest_leaf(node.high)].low == -self.highest_leaf(node.low)
            and spans(node, low.price)
            and spans(node, high.price)
            and node.bids == low.bids + high.bids
            and node.asks == low.asks + high.asks
            and self.is_sound_under(symbol, node.low, is_closing)
            and self.is_sound_under(symbol, node.high, is_closing)
        )
