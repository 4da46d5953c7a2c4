# cython: boundscheck=True, wraparound=True
"""Reads the binary feed's messages into the topics' streams."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.marketdata.layout import (
    ListingMessage,
    MessageKind,
    OrderMessage,
    StatusMessage,
)
from cython.cimports.tradex_core.records import SYMBOL_BYTES, Side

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

    def decode(self, block: bytes) -> None:
        if len(block) < cython.sizeof(OrderMessage):
            return
        message = cython.declare(OrderMessage)  # on the stack, since a block is not aligned
        start = cython.address(message)
        memcpy(start, cython.cast("char*", block), cython.sizeof(OrderMessage))
        if message.kind == MessageKind.LISTING:
            self.symbols[message.instrument] = listed_symbol(cython.cast("ListingMessage*", start))
        symbol = self.symbols.get(message.instrument)
        if not symbol or not self.streams.find("status", symbol):
            return
        if message.kind == MessageKind.LISTING or message.kind == MessageKind.STATUS:
            self.read_status(symbol, cython.cast("StatusMessage*", start))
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

    def read_status(self, symbol: str, message: StatusMessage) -> None:
        is_listing = message.kind == MessageKind.LISTING
        seq = 1 if is_listing else message.status_seq
        indicative = 0 if is_listing else message.indicative_price
        all_digits = [message.last_price, message.lower_limit, message.upper_limit, indicative]
        prices = [price_of(each, message.price_places) or None for each in all_digits]
        if phase := PHASE_NAMES.get(message.phase):
            self.streams.offer(
                "status", symbol, seq, [named(StatusUpdate, (symbol, seq, phase, *prices, message.time_ns))]
            )


def listed_symbol(message: ListingMessage) -> str:
    padded: bytes = message.symbol[:SYMBOL_BYTES]
    return padded.partition(b"\0")[0].decode("ascii", "replace")
