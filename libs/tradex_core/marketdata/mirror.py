"""A copy of what one group's books show, kept from its released events."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.engine.layout import Book, Entry
from cython.cimports.tradex_core.journal.layout import Stream
from cython.cimports.tradex_core.marketdata.layout import MAX_JSON_MESSAGES, Top
from cython.cimports.tradex_core.records import (
    MAX_CAPACITY,
    MAX_LOTS,
    MAX_TICKS,
    Event,
    EventFlag,
    EventKind,
    Listing,
    ListingExtension,
    Side,
    StatusEvent,
)

from tradex_core.engine import layout
from tradex_core.engine.state import read_counters
from tradex_core.errors import TradexError
from tradex_core.marketdata.messages import JsonWriter
from tradex_core.memory import Slab
from tradex_core.runtime.directory import DataDirectory
from tradex_core.streams.reader import Reader
from tradex_core.streams.segment import Segment
from tradex_core.tables import load_table

if not cython.compiled:
    from tradex_core.engine.checks import is_sound_listing, lot_factor, price_factor, use_units
    from tradex_core.engine.orders import Orders, ladder_of
    from tradex_core.engine.state import is_sound
    from tradex_core.memory import address_of

# The pool of orders grows as the books do. The largest would take 3.8 GB of address space for each group.
FIRST_CAPACITY = 1 << 18
GROWTH = 4


class Mirror:
    """Starts from the matcher's snapshot, so neither its start nor its memory grows with history.

    An order's ID here is its public reference. Whoever takes an event from `events` hands it to `apply`.
    The OMS must have published the market state first.
    """

    def __init__(self, segment: Segment, directory: DataDirectory, group: int, capacity: int = FIRST_CAPACITY) -> None:
        self.segment = segment
        self.max_symbols = segment.header.max_symbols
        self.market: cython.Pointer[Listing] = cython.cast("Listing*", address_of(segment.first_market))
        self.extensions: cython.Pointer[ListingExtension] = cython.cast(
            "ListingExtension*", address_of(segment.first_extensions)
        )
        self.orders = Orders(self.max_symbols, capacity)
        self.book_slab = Slab(self.max_symbols * cython.sizeof(Book))
        self.books: cython.Pointer[Book] = cython.cast("Book*", self.book_slab.start)
        self.public_seq = 0
        self.stream = int(Stream.EVENTS + group)
        self.snapshots = directory.snapshots_of(f"matcher-{group}")
        self.events = Reader(segment.streams[self.stream], directory.cursor(self.stream), 0, released=True)
        self.jump_to_snapshot()

    def jump_to_snapshot(self) -> None:
        """If the matcher has one that is further on."""
        snapshot = self.snapshots.load(self.segment.streams)
        if snapshot and snapshot.position(self.stream) > self.events.position:
            self.orders = Orders(self.max_symbols, self.orders.capacity)
            self.restore(snapshot.state)
            self.events.seek(snapshot.position(self.stream))

    def restore(self, state: dict[str, bytes]) -> None:
        books = load_table(state, "books", cython.sizeof(Book))
        records = load_table(state, "orders", cython.sizeof(Entry))
        if len(books) > len(self.book_slab.mapping):
            raise TradexError("the snapshot holds more symbols than max_symbols allows")
        self.book_slab.mapping[: len(books)] = books
        self.public_seq = read_counters(state).public_seq
        for symbol in self.symbols():
            if not is_sound_listing(cython.address(self.books[symbol].rules)):
                raise TradexError(f"book {symbol} of the snapshot is not valid")
        entries = cython.cast("Entry*", cython.cast("char*", records))
        for index in range(len(records) // cython.sizeof(Entry)):
            entry: Entry = cython.address(entries[index])
            if not is_sound(entry, self.max_symbols):
                raise TradexError(f"order {index + 1} of the snapshot is not valid")
            if entry.shown:
                self.add(entry.symbol, entry.side, entry.price, entry.shown, entry.reference)

    def apply(self, event: Event) -> int:
        """For a public event."""
        if not self.can_apply(event):
            return self.refuse()
        book: Book = cython.address(self.books[event.symbol])
        self.public_seq = event.public_seq
        if event.kind == EventKind.STATUS:
            self.apply_status(book, cython.cast("StatusEvent*", event))
            return 0
        if event.kind == EventKind.TRADE:
            book.trade_seq = event.trade_seq
            book.rules.last_price = event.price
        if not event.flags & EventFlag.BOOK:
            return 0
        book.book_seq = event.book_seq
        if event.kind == EventKind.RESTED:
            self.add(event.symbol, event.side, event.price, event.shown, event.reference)
            return 0
        slot = self.orders.find(event.symbol, 0, event.reference)
        if not slot:
            return self.refuse()
        if event.shown:
            self.orders.resize(slot, event.shown, 0)
        else:
            self.orders.remove(event.symbol, slot)
        return 0

    def can_apply(self, event: Event) -> bool:
        """A checksum says only that the journal holds what was written to it."""
        if event.public_seq != self.public_seq + 1 or not 0 <= event.symbol < self.max_symbols:
            return False
        if not self.books[event.symbol].status_seq:
            return event.kind == EventKind.STATUS and is_sound_listing(cython.address(self.market[event.symbol]))
        return event.kind == EventKind.STATUS or (0 < event.price <= MAX_TICKS and 0 <= event.shown <= MAX_LOTS)

    def refuse(self) -> int:
        with cython.gil:
            raise TradexError(
                f"event {self.events.position} does not follow from those before it. `tradex verify` checks the journal"
            )

    def apply_status(self, book: Book, event: StatusEvent) -> None:
        """It starts from the first listing, since the present one may be ahead of this event, or behind."""
        if not book.status_seq:
            memcpy(cython.address(book.rules), cython.address(self.market[event.symbol]), cython.sizeof(Listing))
            book.extension = self.extensions[event.symbol]
        if event.revision != book.rules.revision:
            self.apply_terms(book, event)
        book.status_seq = event.status_seq
        book.indicative_volume = event.indicative_volume
        book.surplus = -event.surplus if event.surplus_side == Side.SELL else event.surplus
        book.rules.is_closing = event.is_closing
        book.rules.auction_ends_ns = event.auction_ends_ns
        book.indicative_price = event.indicative_price
        book.rules.phase = event.phase
        book.rules.last_price = event.last_price
        book.rules.lower_limit, book.rules.upper_limit = event.lower_limit, event.upper_limit

    def apply_terms(self, book: Book, event: StatusEvent) -> None:
        """Of the new terms an event has only the units, the tick and the lot."""
        old = cython.declare(Listing)
        memcpy(cython.address(old), cython.address(book.rules), cython.sizeof(Listing))
        use_units(cython.address(book.rules), event.units)
        book.rules.revision = event.revision
        book.rules.tick_step, book.rules.lot_step = event.tick_step, event.lot_step
        prices = price_factor(cython.address(old), cython.address(book.rules))
        lots = lot_factor(cython.address(old), cython.address(book.rules))
        if min(prices, lots) >= 1 and max(prices, lots) > 1:
            self.orders.rescale(event.symbol, prices, lots)

    def add(self, symbol: int, side: int, price: int, shown: int, reference: int) -> int:
        if self.orders.count == self.orders.capacity:
            with cython.gil:
                self.grow()
        entry = cython.declare(Entry)
        memset(cython.address(entry), 0, cython.sizeof(Entry))
        entry.id = reference
        entry.symbol = symbol
        entry.side = side
        entry.price = price
        entry.shown = entry.remaining = shown
        self.orders.add(cython.address(entry))
        return 0

    def grow(self) -> int:
        """Move the orders to a larger pool, each queue in its order."""
        if self.orders.capacity == MAX_CAPACITY:
            raise TradexError("the events leave more orders than a matcher holds. `tradex verify` checks the journal")
        larger = Orders(self.max_symbols, min(self.orders.capacity * GROWTH, MAX_CAPACITY))
        entry = cython.declare(Entry)
        for symbol in range(self.max_symbols):
            for side in range(Side.BUY, Side.SELL + 1):
                slot = self.orders.first(ladder_of(symbol, side))
                while slot:
                    self.orders.read(slot, cython.address(entry))
                    larger.add(cython.address(entry))
                    slot = self.orders.following(slot)
        self.orders = larger
        return 0

    def skip_to(self, position: int) -> None:
        """Get to a released position, or past it, by the shortest way."""
        if position - self.events.position > self.events.ring.capacity:
            self.jump_to_snapshot()
        while self.events.position < position and self.events.available():
            event: Event = cython.cast("Event*", self.events.take())
            if event.public_seq:
                self.apply(event)

    def read_top(self, symbol: int, side: int, top: Top) -> None:
        level = cython.address(self.orders.levels[self.orders.ladders[ladder_of(symbol, side)].best])
        top.price = level.price  # level 0 is all zero
        top.quantity = level.shown
        top.orders = level.orders

    def moved_top(self, event: Event) -> bool:
        """Whether an event that was just applied changed the best bid or offer."""
        if not event.flags & EventFlag.BOOK:
            return False
        best = self.orders.ladders[ladder_of(event.symbol, event.side)].best
        price = self.orders.levels[best].price
        return not best or (event.price >= price if event.side == Side.BUY else event.price <= price)

    def symbols(self) -> list[int]:
        """The indexes that this group lists."""
        return [symbol for symbol in range(self.max_symbols) if self.books[symbol].status_seq]

    def book(self, symbol: int) -> layout.Book:
        """A view that follows the events."""
        return layout.Book.from_buffer(self.book_slab.mapping, symbol * cython.sizeof(Book))

    def rows(self, writer: JsonWriter, symbol: int, side: int, levels: int, by_order: bool) -> bytearray:
        """The best `levels` of a side, as a JSON array with a row for each level or each order."""
        array = bytearray(b"[")
        count = 0
        listing = cython.address(self.books[symbol].rules)
        slot = self.orders.first(ladder_of(symbol, side))
        writer.begin(listing)
        while slot and levels:
            order = cython.address(self.orders.pool[slot])
            level = cython.address(self.orders.levels[order.level])
            if count == MAX_JSON_MESSAGES:
                array += writer.slab.start[1 : writer.at - writer.slab.start]
                writer.begin(listing)
                count = 0
            count += 1
            if by_order:
                writer.row(level.price, order.shown, order.id)
            else:
                writer.row(level.price, level.shown, level.orders)
                slot = level.tail
            levels -= slot == level.tail
            slot = self.orders.following(slot)
        array += writer.slab.start[1 : writer.finish()]
        return array
