"""Reads the binary feed's messages into the topics' streams."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.marketdata.layout import (
    LONGEST_MESSAGE_BYTES,
    LongListingMessage,
    LongStatusMessage,
    MessageKind,
    OrderMessage,
)
from cython.cimports.tradex_core.records import LONG_SYMBOL_BYTES, SYMBOL_BYTES, Phase, Side

from tradex_client.market.updates import Action, Execution, OrderUpdate
from tradex_core.embedded.views import StatusUpdate, Trade
from tradex_core.trading.terms import PHASE_NAMES, SIDE_NAMES

if not cython.compiled:
    from tradex_client.market.streams import Streams
    from tradex_client.market.values import named, price_of, quantity_of

ACTIONS: dict[int, Action] = {
    MessageKind.ADD: "add",
    MessageKind.EXECUTE: "execute",
    MessageKind.CHANGE: "change",
    MessageKind.DELETE: "delete",
}


class Decoder:
    """Skips a message of a kind that it does not know, and any bytes after the fields that it knows."""

    def __init__(self, streams: Streams) -> None:
        self.streams = streams
        self.symbols: dict[int, str] = {}  # by instrument number
        # Format 1 has no figures of an auction, and cannot tell a halt from the close. ZeroMQ then gives the status.
        self.asks_for_statuses = False
        self.lacks_symbol = False  # it has skipped a message of an instrument whose symbol it does not know

    def decode(self, block: bytes) -> None:
        if len(block) < cython.sizeof(OrderMessage):
            return
        message = cython.declare(OrderMessage)  # on the stack, since a block is not aligned
        start = cython.address(message)
        memcpy(start, cython.cast("char*", block), cython.sizeof(OrderMessage))
        if message.kind == MessageKind.LISTING or message.kind == MessageKind.STATUS:
            self.read_long(block)
            return
        symbol = self.symbols.get(message.instrument)
        if not symbol or not self.streams.find("status", symbol):
            self.lacks_symbol |= symbol is None
        elif message.kind == MessageKind.AUCTION_TRADE or (message.kind in ACTIONS and message.side in SIDE_NAMES):
            self.read_order(symbol, start)

    def read_order(self, symbol: str, message: OrderMessage) -> None:
        price = price_of(message.price, message.price_places)
        quantity = quantity_of(message.quantity, message.quantity_places)
        if message.trade_seq:
            aggressor = SIDE_NAMES.get(Side.BUY + Side.SELL - message.side)
            trade = named(Trade, (symbol, message.trade_seq, price, quantity, aggressor, message.time_ns))
            self.streams.offer("trades", symbol, message.trade_seq, [trade])
        if message.kind in ACTIONS:
            action = ACTIONS[message.kind]
            side = SIDE_NAMES[message.side]
            seq = message.book_seq
            update = named(
                OrderUpdate, (symbol, seq, action, message.reference, side, price, quantity, message.time_ns)
            )
            self.streams.offer("orders", symbol, seq, [named(Execution, (update,)) if message.trade_seq else update])

    def read_long(self, block: bytes) -> None:
        """A listing or a status, which in format 2 has appended fields."""
        message = cython.declare(LongStatusMessage)
        start = cython.address(message)
        memset(start, 0, cython.sizeof(LongStatusMessage))
        memcpy(start, cython.cast("char*", block), min(len(block), LONGEST_MESSAGE_BYTES))
        if message.head.kind == MessageKind.LISTING and (
            name := listed_symbol(cython.cast("LongListingMessage*", start))
        ):
            self.symbols[message.head.instrument] = name
        symbol = self.symbols.get(message.head.instrument)
        self.lacks_symbol |= symbol is None
        if symbol and self.streams.find("status", symbol):
            self.read_status(symbol, start)

    def read_status(self, symbol: str, message: LongStatusMessage) -> None:
        head = cython.address(message.head)
        is_listing = head.kind == MessageKind.LISTING
        seq = 1 if is_listing else head.status_seq
        if self.asks_for_statuses and head.phase != Phase.OPEN:
            self.streams.expect(symbol, {"status": seq})
            return
        full_phase = cython.cast("LongListingMessage*", message).full_phase if is_listing else message.full_phase
        indicative = 0 if is_listing else head.indicative_price
        all_digits = [head.last_price, head.lower_limit, head.upper_limit, indicative]
        prices = [price_of(each, head.price_places) or None for each in all_digits]
        if phase := PHASE_NAMES.get(full_phase if full_phase in PHASE_NAMES and full_phase else head.phase):
            status = StatusUpdate._make((symbol, seq, phase, *prices, head.time_ns))
            if not is_listing:
                add_details(status, message)
            self.streams.offer("status", symbol, seq, [status])


def add_details(status: StatusUpdate, message: LongStatusMessage) -> None:
    if message.indicative_volume:
        status.indicative_volume = quantity_of(message.indicative_volume, message.head.quantity_places)
        status.surplus = quantity_of(message.surplus, message.head.quantity_places)
        status.surplus_side = SIDE_NAMES.get(message.surplus_side)
    if message.revision:
        status.revision = message.revision
        status.tick_size = price_of(message.tick_size, message.head.price_places)
        status.lot_size = quantity_of(message.lot_size, message.head.quantity_places)
    status.auction_ends_ns = message.auction_ends_ns if message.auction_ends_ns else None
    status.is_closing = message.is_closing != 0


def listed_symbol(message: LongListingMessage) -> str:
    """Empty if the message has only the short name of a long symbol."""
    name: bytes = message.head.symbol[:SYMBOL_BYTES].partition(b"\0")[0]
    if len(name) == SYMBOL_BYTES and b":" in name:
        name = message.long_symbol[:LONG_SYMBOL_BYTES].partition(b"\0")[0]
    return name.decode("ascii", "replace")
