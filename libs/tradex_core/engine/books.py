"""Every change that can happen to a book, each with the event that tells of it. The rules decide when."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memset
from cython.cimports.tradex_core.engine.layout import Book, Entry, Trait
from cython.cimports.tradex_core.records import Event, EventFlag, EventKind, StatusEvent

from tradex_core.engine.orders import Orders
from tradex_core.memory import Slab
from tradex_core.outbox import Outbox


class Books:
    """The books of one group. `select` names the symbol that the other methods act on."""

    def __init__(self, events: Outbox, max_symbols: int, capacity: int) -> None:
        self.events = events
        self.orders = Orders(max_symbols, capacity)
        self.book_slab = Slab(max_symbols * cython.sizeof(Book))
        self.books: cython.Pointer[Book] = cython.cast("Book*", self.book_slab.start)
        self.max_symbols = max_symbols
        self.symbols = 0  # one more than the highest index listed here
        self.limit = capacity  # on orders. It decides rejections, so only a command changes it
        self.public_seq = 0
        self.time_ns = 0
        self.select(0)

    def select(self, symbol: int) -> None:
        self.symbol = symbol
        self.book: Book = cython.address(self.books[symbol])

    def emit(self, kind: int) -> Event:
        event: Event = cython.cast("Event*", self.events.claim())
        memset(event, 0, cython.sizeof(Event))
        event.kind, event.symbol, event.time_ns = kind, self.symbol, self.time_ns
        return event

    def emit_entry(self, kind: int, entry: Entry) -> Event:
        """A private event about an order that is not in the book."""
        event = self.emit(kind)
        event.order_id, event.account, event.side = entry.id, entry.account, entry.side
        event.price, event.stop_price, event.quantity = entry.price, entry.stop_price, entry.remaining
        return event

    def emit_order(self, kind: int, slot: int) -> Event:
        """A private event about an order in the book."""
        order = cython.address(self.orders.pool[slot])
        event = self.emit(kind)
        event.order_id, event.account, event.side = order.id, order.account, order.side
        event.price, event.quantity = self.orders.levels[order.level].price, order.shown + order.hidden
        return event

    def show(self, event: Event, slot: int) -> None:
        """Make an event public, as a change to what an order shows. An order that shows nothing is on its way out."""
        order = cython.address(self.orders.pool[slot])
        level = cython.address(self.orders.levels[order.level])
        self.public_seq += 1
        self.book.book_seq += 1
        event.flags |= EventFlag.BOOK
        event.public_seq, event.book_seq = self.public_seq, self.book.book_seq
        event.reference, event.shown = order.reference, order.shown
        event.level_quantity, event.level_orders = level.shown, level.orders - (order.shown == 0)

    def emit_status(self) -> None:
        self.public_seq += 1
        self.book.status_seq += 1
        event: StatusEvent = cython.cast("StatusEvent*", self.emit(EventKind.STATUS))
        event.public_seq, event.status_seq = self.public_seq, self.book.status_seq
        event.phase, event.last_price = self.book.rules.phase, self.book.rules.last_price
        event.lower_limit, event.upper_limit = self.book.rules.lower_limit, self.book.rules.upper_limit
        event.indicative_price = self.book.indicative_price

    def emit_trade(self, slot: int, other_id: int, other_account: int, price: int, lots: int) -> Event:
        self.book.rules.last_price = price
        self.book.trade_seq += 1
        event = self.emit_order(EventKind.TRADE, slot)
        event.other_id, event.other_account = other_id, other_account
        event.price, event.quantity, event.trade_seq = price, lots, self.book.trade_seq
        return event

    def rest(self, entry: Entry) -> None:
        entry.shown = min(entry.display, entry.remaining) if entry.display else entry.remaining
        entry.reference = self.book.book_seq + 1
        slot = self.orders.add(entry)
        self.show(self.emit_order(EventKind.RESTED, slot), slot)

    def park(self, entry: Entry) -> None:
        entry.shown = entry.reference = 0
        self.orders.add(entry)
        self.emit_entry(EventKind.WAITING, entry)

    def fill(self, slot: int, incoming: Entry, lots: int) -> None:
        """Trade with what a resting order shows. An iceberg's next slice joins the back of the queue at once."""
        order = cython.address(self.orders.pool[slot])
        incoming.remaining -= lots
        incoming.filled += lots
        order.filled += lots
        self.orders.resize(slot, order.shown - lots, order.hidden)
        price = self.orders.levels[order.level].price
        self.show(self.emit_trade(slot, incoming.id, incoming.account, price, lots), slot)
        if order.shown:
            return
        if not order.hidden:
            self.orders.remove(slot)
            return
        fresh = self.slice_of(slot, order.hidden)
        self.orders.resize(slot, fresh, order.hidden - fresh)
        self.orders.move_to_back(slot)
        order.reference = self.book.book_seq + 1
        self.show(self.emit_order(EventKind.RESTED, slot), slot)

    def slice_of(self, slot: int, lots: int) -> int:
        """How much of `lots` an order may show."""
        return min(self.orders.extras[slot].display, lots) if self.orders.pool[slot].traits & Trait.ICEBERG else lots

    def reshape(self, slot: int, shown: int, hidden: int) -> None:
        """Change an order's quantities where it stands, and remove it if none is left. Hidden changes stay private."""
        changed = shown != self.orders.pool[slot].shown
        self.orders.resize(slot, shown, hidden)
        if changed:
            self.show(self.emit_order(EventKind.RESIZED, slot), slot)
        if not shown and not hidden:
            self.orders.remove(slot)

    def cancel(self, slot: int, reason: int) -> None:
        event = self.emit_order(EventKind.CANCELLED, slot)
        event.reason = reason
        if self.orders.pool[slot].traits & Trait.STOP:
            event.price, event.stop_price = self.orders.extras[slot].price, event.price
        else:
            self.orders.resize(slot, 0, 0)
            self.show(event, slot)
        self.orders.remove(slot)

    def drop(self, entry: Entry, reason: int) -> None:
        """Cancel what is left of an incoming order."""
        self.emit_entry(EventKind.CANCELLED, entry).reason = reason
        entry.remaining = 0
