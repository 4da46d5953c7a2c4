"""Writes the events and the books of a venue that has only recorded orders, as the files of `tradex match`."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.records import Event, EventFlag, EventKind, Side

from tradex_core.desk.venue import Venue
from tradex_core.files.loops import BOOK_HEADER
from tradex_core.files.output import Sink
from tradex_core.files.printer import Printer
from tradex_core.files.reports import REPORT_HEADER, TRADES_HEADER, WIDE_HEADER
from tradex_core.outbox import Outbox

if not cython.compiled:
    from tradex_core.engine.orders import ladder_of


class EventWriter(Outbox):
    """An order's recorded ID stands where its client order ID would. `check` raises an error that writing has met."""

    def __init__(self, venue: Venue, report: Sink, trades: Sink | None, is_wide: bool) -> None:
        super().__init__(cython.sizeof(Event))
        self.store = venue.store
        self.orders = venue.engine.orders
        self.report = Printer(report, REPORT_HEADER)
        self.trades = None if trades is None else Printer(trades, WIDE_HEADER if is_wide else TRADES_HEADER)
        self.is_wide = is_wide
        self.trade_count = 0
        self.crossed: Event  # an auction's trade, until its command ends. The events after it say what its orders keep
        self.failure: BaseException | None = None

    def deliver(self, records: cython.Address, count: int, first: int) -> None:
        with cython.gil:
            try:
                for index in range(count):
                    self.write_event(cython.cast("Event*", records) + index)
            except BaseException as error:
                self.failure = error

    def check(self) -> None:
        if self.failure is not None:
            raise self.failure

    def write_event(self, event: Event) -> int:
        if self.failure is not None:
            return 0
        if event.kind == EventKind.TRADE:
            self.write_trade(event)
            if event.flags & EventFlag.AUCTION:
                self.crossed = event[0]  # type: ignore[index]
            else:
                self.write_row(event, b"PFill," if event.shown else b"Fill,", event)
        elif event.kind == EventKind.RESIZED and self.crossed.kind:
            self.write_row(event, b"PFill," if event.shown else b"Fill,", cython.address(self.crossed))
        elif event.kind == EventKind.RESIZED:
            self.write_row(event, b"Amend,", event)
        elif event.kind == EventKind.RESTED:
            self.write_row(event, b"New,", event)
        elif event.kind == EventKind.CANCELLED:
            self.write_row(event, b"Cancel,", event)
        if event.flags & EventFlag.LAST:
            self.crossed.kind = 0
        return 0

    def write_row(self, event: Event, status: bytes, numbers: Event) -> int:
        listing = cython.address(self.store.listings[event.symbol])
        self.report.word(b"ord", 3)
        self.report.number(event.order_id, 0, 0)
        self.report.number(event.order_id, 0, 0)
        self.report.symbol(listing.symbol, listing.long_symbol)
        self.report.number(event.side, 0, 0)
        self.report.word(status, len(status))
        self.report.number(numbers.quantity * listing.lot_digits, listing.lot_places, 0)
        self.report.number(numbers.price * listing.tick_digits, listing.tick_places, 2)
        self.report.word(b",", 1)
        self.report.time(event.time_ns)
        return self.report.end_row()

    def write_trade(self, event: Event) -> int:
        self.trade_count += 1
        printer = self.trades
        if printer is None:
            return 0
        listing = cython.address(self.store.listings[event.symbol])
        printer.number(self.trade_count, 0, 0)
        printer.symbol(listing.symbol, listing.long_symbol)
        printer.number(event.price * listing.tick_digits, listing.tick_places, 2)
        printer.number(event.quantity * listing.lot_digits, listing.lot_places, 0)
        write_id(printer, event.order_id if event.side == Side.BUY else event.other_id)
        write_id(printer, event.other_id if event.side == Side.BUY else event.order_id)
        if self.is_wide:
            printer.time(event.time_ns)
            aggressor = "" if event.flags & EventFlag.AUCTION else "sell" if event.side == Side.BUY else "buy"
            printer.any_text(aggressor)
            printer.word(b",,0,0,", 6)  # no account, and no fee
        return printer.end_row()

    def finish(self) -> None:
        self.check()
        self.report.flush()
        if self.trades is not None:
            self.trades.flush()

    def write_book(self, sink: Sink) -> None:
        printer = Printer(sink, BOOK_HEADER)
        for symbol in range(self.store.totals.symbols):
            listing = cython.address(self.store.listings[symbol])
            for side in range(Side.BUY, Side.SELL + 1):
                slot = self.orders.first(ladder_of(symbol, side))
                while slot:
                    order = cython.address(self.orders.pool[slot])
                    printer.symbol(listing.symbol, listing.long_symbol)
                    printer.number(side, 0, 0)
                    printer.number(self.orders.levels[order.level].price * listing.tick_digits, listing.tick_places, 2)
                    printer.number(order.id, 0, 0)
                    printer.number(order.shown * listing.lot_digits, listing.lot_places, 0)
                    printer.number(0, 0, 0)
                    printer.end_row()
                    slot = self.orders.following(slot)
        printer.flush()


def write_id(printer: Printer, number: int) -> None:
    """Nothing for 0."""
    if number:
        printer.number(number, 0, 0)
    else:
        printer.word(b",", 1)
