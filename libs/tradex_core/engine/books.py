"""Every change that can happen to a book, each with the event that tells of it. The rules decide when."""

from __future__ import annotations

import cython
from cython import likely, unlikely
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.engine.layout import UNSEEN, Book, BookOrder, Entry, TapeRow, TradeCause, Trait
from cython.cimports.tradex_core.native import invariant
from cython.cimports.tradex_core.records import ANONYMOUS, Event, EventFlag, EventKind, Phase, Side, StatusEvent

from tradex_core.engine.heap import SlotHeap
from tradex_core.memory import Slab
from tradex_core.outbox import Outbox

if not cython.compiled:
    from tradex_core.engine.curves import Curves
    from tradex_core.engine.orders import Orders
    from tradex_core.engine.risk import Risk
    from tradex_core.outbox import CAPACITY


class Books:
    """The books of one group. `select` names the symbol that the other methods act on."""

    def __init__(self, events: Outbox, max_symbols: int, capacity: int) -> None:
        self.events = events
        self.orders = Orders(max_symbols, capacity)
        self.risk = Risk()
        self.curves = Curves(self.orders, max_symbols)
        self.interruptions = SlotHeap(max_symbols)  # each symbol's index plus 1, by when its auction ends
        self.book_slab = Slab(max_symbols * cython.sizeof(Book))
        self.books: cython.Pointer[Book] = cython.cast("Book*", self.book_slab.start)
        self.max_symbols = max_symbols
        self.symbols = 0  # one more than the highest index listed here
        self.limit = capacity  # on orders. It decides rejections, so only a command changes it
        self.rules_version = 0  # by the last SET_RULES. A rule that is new asks it, so that a replay decides as before
        self.public_seq = 0
        self.time_ns = 0
        self.watched = True  # whether anyone reads the events. Only `Columns` can know that nobody does
        self.tape: Outbox | None = None  # takes a TapeRow for each trade, while `Columns` run
        self.causes: Outbox | None = None  # takes a TradeCause too, if that is wanted
        self.row = 0  # which they are at, in that case
        self.latest: Event = cython.NULL  # the newest event
        self.select(0)

    def is_listed(self, symbol: int) -> bool:
        return 0 <= symbol < self.symbols and self.books[symbol].status_seq != 0

    def select(self, symbol: int) -> None:
        self.symbol = symbol
        self.book: Book = cython.address(self.books[symbol])

    def reset_curves(self, symbol: int) -> None:
        """After a change of phase, or of many orders. A book has curves only while it is in an auction."""
        self.curves.clear(symbol)
        if self.books[symbol].rules.phase == Phase.AUCTION:
            self.curves.build(symbol, self.books[symbol].rules.is_closing != 0)

    def set_phase(self, phase: int, is_closing: bool, auction_ends_ns: int) -> None:
        """The caller announces it."""
        self.book.rules.phase = phase
        self.book.rules.is_closing = is_closing
        self.book.rules.auction_ends_ns = auction_ends_ns
        if auction_ends_ns:
            self.interruptions.add(self.symbol + 1, auction_ends_ns, self.symbol)
        else:
            self.interruptions.remove(self.symbol + 1)
        self.reset_curves(self.symbol)

    def emit(self, kind: int) -> Event:
        event = self.claim_event()
        event.kind = kind
        event.symbol = self.symbol
        event.time_ns = self.time_ns
        # Field by field, so that the compiler can drop each zero that the caller overwrites.
        event.flags = event.side = event.reason = event.account = event.other_account = 0
        event.order_id = event.other_id = event.price = event.stop_price = event.quantity = 0
        event.public_seq = event.trade_seq = event.book_seq = 0
        event.reference = event.shown = event.level_quantity = event.level_orders = event.units = 0
        return event

    def claim_event(self) -> Event:
        event: Event = cython.cast("Event*", self.claim(self.events, cython.sizeof(Event)))
        self.latest = event
        return event

    def claim(self, outbox: Outbox, record_size: int) -> cython.Address:
        """`Outbox.claim`, without the call to another module while there is room."""
        if unlikely(outbox.count == CAPACITY):
            return outbox.claim()
        outbox.count += 1
        outbox.total += 1
        return outbox.records + (outbox.count - 1) * record_size

    def emit_entry(self, kind: int, entry: Entry) -> Event:
        """A private event about an order that is not in the book."""
        event = self.emit(kind)
        event.order_id = entry.id
        event.account = entry.account
        event.side = entry.side
        event.price = entry.price
        event.stop_price = entry.stop_price
        event.quantity = entry.remaining
        return event

    def emit_order(self, kind: int, slot: int) -> Event:
        """A private event about an order in the book."""
        order = cython.address(self.orders.pool[slot])
        event = self.emit(kind)
        event.order_id = order.id
        event.account = order.account
        event.side = order.side
        event.price, event.quantity = self.orders.levels[order.level].price, order.shown + order.hidden
        return event

    def count_change(self) -> None:
        self.public_seq += 1
        self.book.book_seq += 1

    def show(self, event: Event, slot: int) -> None:
        """Make an event public, as a change to what an order shows. An order that shows nothing is on its way out."""
        order = cython.address(self.orders.pool[slot])
        level = cython.address(self.orders.levels[order.level])
        self.count_change()
        event.flags |= EventFlag.BOOK
        event.public_seq, event.book_seq = self.public_seq, self.book.book_seq
        event.units = self.book.rules.units
        event.reference = order.reference
        event.shown = order.shown
        event.level_quantity, event.level_orders = level.shown, level.orders - (order.shown == 0)

    def emit_status(self) -> None:
        self.public_seq += 1
        self.book.status_seq += 1
        event = cython.declare(StatusEvent)
        memset(cython.address(event), 0, cython.sizeof(StatusEvent))
        event.kind = EventKind.STATUS
        event.symbol = self.symbol
        event.time_ns = self.time_ns
        event.public_seq, event.status_seq = self.public_seq, self.book.status_seq
        event.phase = self.book.rules.phase
        event.last_price = self.book.rules.last_price
        event.lower_limit, event.upper_limit = self.book.rules.lower_limit, self.book.rules.upper_limit
        event.indicative_price = self.book.indicative_price
        event.indicative_volume = self.book.indicative_volume
        if self.book.surplus:
            event.surplus = max(self.book.surplus, -self.book.surplus)
            event.surplus_side = Side.BUY if self.book.surplus > 0 else Side.SELL
        event.is_closing = self.book.rules.is_closing
        event.auction_ends_ns = self.book.rules.auction_ends_ns
        if self.book.rules.revision:
            event.revision = self.book.rules.revision
            event.units = self.book.rules.units
            event.tick_step, event.lot_step = self.book.rules.tick_step, self.book.rules.lot_step
        memcpy(self.claim_event(), cython.address(event), cython.sizeof(StatusEvent))

    def count_trade(self, price: int) -> None:
        self.book.rules.last_price = price
        self.book.trade_seq += 1

    def emit_trade(self, slot: int, other_id: int, other_account: int, price: int, lots: int) -> Event:
        self.count_trade(price)
        event = self.emit_order(EventKind.TRADE, slot)
        # Under older rules a snapshot held no positions, so the upgrade sets them.
        if event.account != other_account and self.rules_version >= 2:
            self.risk.add(event.account, self.symbol, event.side, 0, lots)
            self.risk.add(other_account, self.symbol, event.side, 0, -lots)
        event.other_id, event.other_account = other_id, other_account
        event.price = price
        event.quantity = lots
        event.trade_seq = self.book.trade_seq
        return event

    def write_tape(self, tape: Outbox, order: BookOrder, incoming: Entry, price: int, lots: int) -> None:
        row: TapeRow = cython.cast("TapeRow*", self.claim(tape, cython.sizeof(TapeRow)))
        row.order_ids[order.side - Side.BUY] = order.id if order.account == ANONYMOUS else -order.id
        row.order_ids[Side.SELL - order.side] = incoming.id if incoming.account == ANONYMOUS else -incoming.id
        row.price, row.lots = price, lots
        if unlikely(self.causes is not None):
            self.write_cause(self.causes, Side.BUY + Side.SELL - order.side)

    def write_cause(self, causes: Outbox | None, aggressor: int) -> None:
        cause: TradeCause = cython.cast("TradeCause*", cython.cast(Outbox, causes).claim())
        cause.row, cause.aggressor = self.row, aggressor

    def rest(self, entry: Entry) -> None:
        entry.shown = min(entry.display, entry.remaining) if entry.display else entry.remaining
        entry.reference = self.book.book_seq + 1
        slot = self.orders.add(entry)
        if self.watched:
            self.expose(slot, entry.remaining)
            self.show(self.emit_order(EventKind.RESTED, slot), slot)
        else:
            self.count_change()

    def expose(self, slot: int, lots: int) -> None:
        """An order has so many more lots open. While nobody watches, every order is anonymous and none need be told."""
        order = cython.address(self.orders.pool[slot])
        if order.account != ANONYMOUS:
            self.risk.add(order.account, self.symbol, order.side, lots, 0)

    def park(self, entry: Entry) -> None:
        """A stop's reference ranks it among stops, and that of an order for an auction among resting orders."""
        entry.shown = 0
        if entry.traits & Trait.STOP:
            self.book.stop_seq += self.rules_version >= 2
        entry.reference = self.book.stop_seq if entry.traits & Trait.STOP else self.book.book_seq
        self.expose(self.orders.add(entry), entry.remaining)
        self.emit_entry(EventKind.WAITING, entry)

    def fill(self, slot: int, incoming: Entry, lots: int) -> None:
        """Trade with what a resting order shows. An iceberg's next slice joins the back of the queue at once."""
        order = cython.address(self.orders.pool[slot])
        invariant(0 < lots <= min(order.shown, incoming.remaining))
        incoming.remaining -= lots
        incoming.filled += lots
        order.filled += lots
        self.orders.resize(slot, order.shown - lots, order.hidden)
        price = self.orders.levels[order.level].price
        if self.tape is not None:
            self.write_tape(self.tape, order, incoming, price, lots)
        if self.watched:
            self.expose(slot, -lots)
            self.show(self.emit_trade(slot, incoming.id, incoming.account, price, lots), slot)
        else:
            self.count_trade(price)
            self.count_change()
        if order.shown:
            return
        if likely(not order.hidden):
            self.orders.remove(self.symbol, slot)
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
        self.expose(slot, shown + hidden - self.orders.pool[slot].shown - self.orders.pool[slot].hidden)
        self.orders.resize(slot, shown, hidden)
        if changed:
            self.show(self.emit_order(EventKind.RESIZED, slot), slot)
        if not shown and not hidden:
            self.orders.remove(self.symbol, slot)

    def cancel(self, slot: int, reason: int) -> None:
        waiting = cython.declare(Entry)
        if unlikely(self.orders.pool[slot].traits & UNSEEN):
            self.orders.read(slot, cython.address(waiting))
            self.expose(slot, -waiting.remaining)
            self.drop(cython.address(waiting), reason)
        elif self.watched:
            event = self.emit_order(EventKind.CANCELLED, slot)
            event.reason = reason
            self.expose(slot, -event.quantity)
            self.orders.resize(slot, 0, 0)
            self.show(event, slot)
        else:
            self.count_change()
        self.orders.remove(self.symbol, slot)

    def cancel_ladder(self, ladder: int, reason: int) -> None:
        while self.orders.first(ladder):
            self.cancel(self.orders.first(ladder), reason)

    def drop(self, entry: Entry, reason: int) -> None:
        """Cancel what is left of an incoming order."""
        self.emit_entry(EventKind.CANCELLED, entry).reason = reason
        entry.remaining = 0
