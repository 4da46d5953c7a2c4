"""Keeps what a venue's events tell of the market as rows: trades, the best prices, and samples of the depth."""

from __future__ import annotations

import cython
from cython import unlikely
from cython.cimports.libc.math import NAN
from cython.cimports.tradex_core.recordings.layout import HiddenRow, Message, QuoteRow, Top, TradeRow
from cython.cimports.tradex_core.records import (
    ANONYMOUS,
    INT64_MAX,
    RECORDED_PLACES,
    Event,
    EventFlag,
    EventKind,
    Reason,
    Side,
)

from tradex_core.desk.venue import Venue
from tradex_core.memory import Slab
from tradex_core.outbox import Collector, Outbox

if not cython.compiled:
    from tradex_core.engine.orders import ladder_of
    from tradex_core.recordings.accounts import AccountRecorder, as_float


class Recorder(Outbox):
    """It is given events once their command has changed the books.

    A sample is taken at each multiple of `sample_ns`, of the books that have changed since the one before.
    """

    def __init__(self, venue: Venue, sample_ns: int, levels: int) -> None:
        super().__init__(cython.sizeof(Event))
        self.store = venue.store
        self.orders = venue.engine.orders
        self.sample_ns = sample_ns
        self.levels = levels
        self.next_sample_ns = -1 if sample_ns else INT64_MAX
        self.top_slab = Slab(self.store.max_symbols * cython.sizeof(Top), sparse=True)
        self.tops: cython.Pointer[Top] = cython.cast("Top*", self.top_slab.start)
        self.changed_slab = Slab(self.store.max_symbols * 4)
        self.changed: cython.Pointer[int] = cython.cast("int32_t*", self.changed_slab.start)  # symbols
        self.changed_count = 0
        self.trades = Collector(cython.sizeof(TradeRow))
        self.hidden = Collector(cython.sizeof(HiddenRow))
        self.quotes = Collector(cython.sizeof(QuoteRow))
        self.depth = Collector(cython.sizeof(QuoteRow))
        self.accounts = AccountRecorder(self.store)
        self.dropped = 0  # recorded orders for which there was no room

    def deliver(self, records: cython.Address, count: int, first: int) -> None:
        events = cython.cast("Event*", records)
        for index in range(count):
            event = cython.address(events[index])
            if event.kind == EventKind.TRADE:
                self.note_trade(event)
            elif unlikely(event.kind == EventKind.REJECTED):
                self.dropped += event.account == ANONYMOUS and event.reason == Reason.BOOK_FULL
            if event.flags & EventFlag.BOOK:
                self.note_change(event.symbol)
                self.note_top(event)

    def price_of(self, symbol: int, ticks: int) -> float:
        listing = cython.address(self.store.listings[symbol])
        return as_float(ticks * listing.tick_digits, listing.tick_places) if ticks else NAN

    def quantity_of(self, symbol: int, lots: int) -> float:
        listing = cython.address(self.store.listings[symbol])
        return as_float(cython.cast("double", lots) * listing.lot_digits, listing.lot_places)

    def note_change(self, symbol: int) -> None:
        if not self.tops[symbol].has_changed:
            self.tops[symbol].has_changed = True
            self.changed[self.changed_count] = symbol
            self.changed_count += 1

    def note_trade(self, event: Event) -> None:
        row: TradeRow = cython.cast("TradeRow*", self.trades.claim())
        row.time_ns = event.time_ns
        row.symbol = event.symbol
        row.price = self.price_of(event.symbol, event.price)
        row.quantity = self.quantity_of(event.symbol, event.quantity)
        row.aggressor = 0 if event.flags & EventFlag.AUCTION else Side.BUY + Side.SELL - event.side
        if event.side == Side.BUY:
            row.buy_id, row.buy_account = event.order_id, event.account
            row.sell_id, row.sell_account = event.other_id, event.other_account
        else:
            row.buy_id, row.buy_account = event.other_id, event.other_account
            row.sell_id, row.sell_account = event.order_id, event.account
        self.note_change(event.symbol)
        self.tops[event.symbol].has_traded = True
        if event.account != ANONYMOUS:
            self.accounts.note_profit(self.store.find_position(event.account, event.symbol), event.time_ns)
        if event.other_account != ANONYMOUS:
            self.accounts.note_profit(self.store.find_position(event.other_account, event.symbol), event.time_ns)

    def note_hidden(self, message: Message) -> None:
        row: HiddenRow = cython.cast("HiddenRow*", self.hidden.claim())
        row.time_ns = message.time_ns
        row.symbol = message.symbol
        row.price = as_float(message.price, RECORDED_PLACES)
        row.quantity = message.quantity
        row.aggressor = Side.BUY + Side.SELL - message.side if message.side else 0

    def note_top(self, event: Event) -> None:
        """Of several changes in a row with the same time, the last counts."""
        top = cython.address(self.tops[event.symbol])
        side = event.side == Side.SELL
        if top.lots[side] and (event.price > top.prices[side] if side else event.price < top.prices[side]):
            return
        best = cython.address(self.orders.levels[self.orders.ladders[ladder_of(event.symbol, event.side)].best])
        if best.price == top.prices[side] and best.shown == top.lots[side]:
            return
        top.prices[side], top.lots[side] = best.price, best.shown
        row: QuoteRow = cython.cast("QuoteRow*", self.quotes.recent(0) if self.quotes.count else cython.NULL)
        if not row or row.time_ns != event.time_ns or row.symbol != event.symbol:
            row = cython.cast("QuoteRow*", self.quotes.claim())
        self.write_level(
            row, event.time_ns, event.symbol, self.best(event.symbol, Side.BUY), self.best(event.symbol, Side.SELL)
        )

    def best(self, symbol: int, side: int) -> int:
        return self.orders.ladders[ladder_of(symbol, side)].best

    def write_level(self, row: QuoteRow, time_ns: int, symbol: int, bid: int, ask: int) -> None:
        """Level 0 has no price and no quantity."""
        row.time_ns = time_ns
        row.symbol = symbol
        row.bid = self.price_of(symbol, self.orders.levels[bid].price)
        row.bid_quantity = self.quantity_of(symbol, self.orders.levels[bid].shown)
        row.ask = self.price_of(symbol, self.orders.levels[ask].price)
        row.ask_quantity = self.quantity_of(symbol, self.orders.levels[ask].shown)

    def pass_time(self, time_ns: int) -> None:
        """Before anything happens at this time."""
        if unlikely(time_ns > self.next_sample_ns):
            if self.next_sample_ns >= 0:
                self.sample(self.next_sample_ns)
            self.next_sample_ns = time_ns + (self.sample_ns - time_ns % self.sample_ns) % self.sample_ns

    def finish(self, time_ns: int) -> None:
        """Take a last sample."""
        if self.sample_ns:
            self.sample(time_ns)

    def take_rows(self) -> dict[str, bytearray]:
        """Those since the last call, by the name of their table."""
        collectors = {"trades": self.trades, "quotes": self.quotes, "depth": self.depth, "hidden": self.hidden}
        collectors |= {"reports": self.accounts.reports, "profit": self.accounts.profit}
        return {name: hand_over(collector) for name, collector in collectors.items()}

    def sample(self, time_ns: int) -> None:
        for slot in range(1, self.store.position_count + 1 if self.changed_count else 0):
            if self.store.positions[slot].net and self.tops[self.store.positions[slot].symbol].has_traded:
                self.accounts.note_profit(slot, time_ns)
        for index in range(self.changed_count):
            symbol = self.changed[index]
            self.tops[symbol].has_changed = self.tops[symbol].has_traded = False
            bid = self.best(symbol, Side.BUY)
            ask = self.best(symbol, Side.SELL)
            for level in range(1, self.levels + 1):
                row: QuoteRow = cython.cast("QuoteRow*", self.depth.claim())
                self.write_level(row, time_ns, symbol, bid, ask)
                row.level = level
                bid = self.orders.after(bid) if bid else 0
                ask = self.orders.after(ask) if ask else 0
        self.changed_count = 0


def hand_over(collector: Collector) -> bytearray:
    """As its `take`, without a copy."""
    collector.flush(0)
    rows, collector.collected = collector.collected, bytearray()
    return rows
