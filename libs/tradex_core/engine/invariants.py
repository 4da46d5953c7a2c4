"""What is true of the books between two commands. It visits every order, so only tests ask it."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.engine.layout import CLOSED, DIGIT_BITS, DIGIT_MASK, QUEUES, Entry, Queue, Trait
from cython.cimports.tradex_core.native import bit
from cython.cimports.tradex_core.records import ANONYMOUS, Phase, Side, TimeInForce

if not cython.compiled:
    from tradex_core.engine.books import Books
    from tradex_core.engine.ladder import key_of
    from tradex_core.engine.orders import auction_ladder_of, ladder_of, stop_ladder_of

KEY_BITS = 64


class BrokenInvariant(AssertionError):
    """A fault in the exchange's own code."""


def require(holds: bool, invariant: str) -> None:
    if not holds:
        raise BrokenInvariant(f"it is not true that {invariant}")


def check_books(books: Books) -> None:
    """Raises BrokenInvariant."""
    check = BooksCheck(books)
    for symbol in range(books.symbols):
        for queue in range(QUEUES):
            check.check_ladder(symbol * QUEUES + queue)
        if books.books[symbol].rules.phase == Phase.OPEN:
            check.check_nothing_is_due(symbol)
        check.check_auction(symbol)
    require(books.orders.expiries.count == check.expiry_count, "only a live order has an expiry")
    require(books.orders.trails.count == check.trail_count, "only a waiting stop has a trail")
    check.check_index()
    check.check_pools()


class BooksCheck:
    """No link is followed before it is known to lie within its pool."""

    def __init__(self, books: Books) -> None:
        self.books = books
        self.orders = books.orders
        self.slots: set[int] = set()  # of the orders met so far
        self.level_count = 0
        self.page_count = 0
        self.expiry_count = self.trail_count = 0
        self.ladder = 0

    def check_ladder(self, ladder: int) -> None:
        self.ladder = ladder
        root = self.orders.ladders[ladder].root
        if root:
            self.check_link(root, 0, KEY_BITS)
        require(self.orders.ladders[ladder].best == self.orders.first_under(root), "the best level is the first")

    def check_auction(self, symbol: int) -> None:
        rules = cython.address(self.books.books[symbol].rules)
        in_auction = rules.phase == Phase.AUCTION
        is_sound = self.books.curves.is_sound(symbol, in_auction, rules.is_closing != 0)
        require(is_sound, "a book has curves only in an auction, and they match it")
        require(in_auction or not rules.auction_ends_ns, "only an auction has an end")
        require(
            self.books.interruptions.key_at(symbol + 1) == rules.auction_ends_ns, "an interruption's end is awaited"
        )

    def check_link(self, link: int, parent: int, parent_shift: int) -> int:
        """Returns a key that is under it."""
        require(link != 0 and -self.orders.levels_used <= link <= self.orders.pages_used, "a link is in its pool")
        if link < 0:
            self.check_level(-link, parent)
            return self.orders.levels[-link].key
        self.page_count += 1
        page = cython.address(self.orders.pages[link])
        require(page.parent == parent, "a page knows its parent")
        require(0 <= page.shift < parent_shift and page.shift % DIGIT_BITS == 0, "a page has a later digit")
        require(page.occupied & (page.occupied - 1) != 0, "a page branches")
        for digit in range(DIGIT_MASK + 1):
            if page.occupied & bit(digit):
                key = self.check_link(page.links[digit], link, page.shift)
                require(key >> page.shift == page.prefix >> page.shift & ~DIGIT_MASK | digit, "a key is at its digit")
        return page.prefix  # type: ignore[no-any-return]

    def check_level(self, slot: int, parent: int) -> None:
        self.level_count += 1
        level = cython.address(self.orders.levels[slot])
        require(level.parent == parent and level.ladder == self.ladder, "a level knows its page and its ladder")
        require(level.key == key_of(self.ladder, level.price), "a level's key is that of its price")
        count = shown = hidden = previous = 0
        member = level.head
        while member:
            require(0 < member <= self.orders.used and member not in self.slots, "an order is queued once")
            self.slots.add(member)
            order = cython.address(self.orders.pool[member])
            require(order.level == slot and order.previous == previous, "an order knows its level and its neighbour")
            self.check_order(member)
            count += 1
            shown += order.shown
            hidden += order.hidden
            previous = member
            member = order.next
        require(level.tail == previous, "a level knows its last order")
        require(level.orders == count > 0, "a level counts its orders, and has some")
        require(level.shown == shown and level.hidden == hidden, "a level holds the sum of its orders")

    def check_order(self, slot: int) -> None:
        order = cython.address(self.orders.pool[slot])
        symbol = self.orders.symbol_of(slot)
        if order.traits & Trait.EXPIRES:
            require(self.orders.expiries.key_at(slot) >= self.orders.expiries.least > 0, "an order's expiry is awaited")
            self.expiry_count += 1
        if order.traits & Trait.TRAILING:
            self.check_trailing(slot)
        if order.traits & Trait.FOR_AUCTION:
            ladder = auction_ladder_of(symbol, order.side, order.time_in_force == TimeInForce.CLS)
            require(self.ladder == ladder and order.shown == 0 < order.hidden, "an order waits unseen for its auction")
            return
        if order.traits & Trait.STOP:
            require(self.ladder == stop_ladder_of(symbol, order.side), "a stop waits among those of its side")
            require(order.shown == 0 < order.hidden, "a stop has lots, and shows none")
            return
        require(self.ladder == ladder_of(symbol, order.side), "an order rests on its side")
        require(order.shown > 0 and not order.traits & Trait.MARKET, "a resting order shows lots at a price")
        if order.traits & Trait.ICEBERG:
            require(order.shown <= self.orders.extras[slot].display and order.hidden >= 0, "an iceberg shows a slice")
        else:
            require(order.hidden == 0, "only an iceberg hides lots")

    def check_trailing(self, slot: int) -> None:
        self.trail_count += 1
        entry = cython.declare(Entry)
        self.orders.read(slot, cython.address(entry))
        rules = cython.address(self.books.books[entry.symbol].rules)
        is_due = (
            rules.last_price >= entry.stop_price if entry.side == Side.BUY else rules.last_price <= entry.stop_price
        )
        require(rules.phase != Phase.OPEN or not is_due, "no trailing stop waits at or beyond the last price")

    def check_nothing_is_due(self, symbol: int) -> None:
        for side in range(Side.BUY, Side.SELL + 1):
            self.check_not_crossed(ladder_of(symbol, side))
        last_price = self.books.books[symbol].rules.last_price
        buy_stop = self.best_price(symbol * QUEUES + Queue.BUY_STOPS)
        sell_stop = self.best_price(symbol * QUEUES + Queue.SELL_STOPS)
        require(not buy_stop or last_price < buy_stop, "no buy stop waits at or below the last price")
        require(not last_price or sell_stop < last_price, "no sell stop waits at or above the last price")

    def check_not_crossed(self, ladder: int) -> None:
        opposite = self.best_price(ladder ^ 1)
        slot = self.orders.first(ladder)
        while opposite and slot and self.orders.levels[self.orders.pool[slot].level].key <= key_of(ladder, opposite):
            require(self.orders.pool[slot].account == ANONYMOUS, "an open book is not crossed, but by a recording")
            slot = self.orders.following(slot)

    def best_price(self, ladder: int) -> int:
        """0 if it is empty."""
        best = self.orders.ladders[ladder].best
        return self.orders.levels[best].price if best else 0

    def check_index(self) -> None:
        for slot in self.slots:
            member = self.orders.bucket(self.orders.symbol_of(slot), self.orders.pool[slot].id)[0]
            chain = set()
            while member:
                require(member in self.slots and member not in chain, "the index holds each order once, and no other")
                chain.add(member)
                member = self.orders.pool[member].same_bucket
            require(slot in chain, "the index finds an order by its ID")

    def check_pools(self) -> None:
        require(self.orders.count == len(self.slots), "the pool counts its orders")
        slot = self.orders.free
        for _ in range(self.orders.used - self.orders.count):
            require(0 < slot <= self.orders.used and slot not in self.slots, "an order's slot is in use or free")
            slot = self.orders.pool[slot].same_bucket
        require(slot == 0, "an order's slot is free once")
        slot = self.orders.free_level
        for _ in range(self.orders.levels_used - self.level_count):
            require(0 < slot <= self.orders.levels_used, "a level is in use or free")
            require(self.orders.levels[slot].ladder == CLOSED, "a free level is closed")
            slot = self.orders.levels[slot].head
        require(slot == 0, "a level is free once")
        slot = self.orders.free_page
        for _ in range(self.orders.pages_used - self.page_count):
            require(0 < slot <= self.orders.pages_used, "a page is in use or free")
            slot = self.orders.pages[slot].parent
        require(slot == 0, "a page is free once")
