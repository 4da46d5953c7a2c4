"""What anyone may see of an embedded exchange: nothing hidden, and no account."""

import ctypes
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from tradex_core.engine.checks import in_units
from tradex_core.instruments import price_of, quantity_of, symbol_of
from tradex_core.records import Event, EventFlag, EventKind, Listing, Side, StatusEvent
from tradex_core.trading.terms import PHASE_NAMES, SIDE_NAMES, PhaseName, SideName


class Level(NamedTuple):
    price: Decimal
    quantity: Decimal
    orders: int


class Depth(NamedTuple):
    """What a book shows, each side from its best price."""

    bids: list[Level]
    asks: list[Level]


class Trade(NamedTuple):
    symbol: str
    seq: int  # counts the symbol's trades from 1
    price: Decimal
    quantity: Decimal
    aggressor: SideName | None  # None in an auction
    time_ns: int


class BookUpdate(NamedTuple):
    """What a price level shows now. A quantity of 0 means that it is gone."""

    symbol: str
    seq: int  # counts the symbol's book changes from 1
    side: SideName
    price: Decimal
    quantity: Decimal
    orders: int
    time_ns: int


class StatusUpdate(NamedTuple):
    """A symbol was listed, or its phase, its limits or the price that its auction would have changed."""

    symbol: str
    seq: int
    phase: PhaseName
    last_price: Decimal | None
    lower_limit: Decimal | None
    upper_limit: Decimal | None
    indicative_price: Decimal | None
    time_ns: int


class Stats(NamedTuple):
    """How often an operation was asked for, and how long it took inside the exchange, without callbacks."""

    requests: int
    rejected: int
    mean_ns: int
    p50_ns: int
    p99_ns: int
    p999_ns: int


Update: TypeAlias = Trade | BookUpdate | StatusUpdate


def read_updates(events: bytes, listings: Sequence[Listing]) -> Iterator[Update]:
    """The public side of Event records. `listings` are as first listed."""
    for at in range(0, len(events), ctypes.sizeof(Event)):
        event = Event.from_buffer_copy(events, at)
        if not event.public_seq:
            continue
        listing = listings[event.symbol]
        if event.units:
            listing = Listing.from_buffer(in_units(bytes(listing), event.units))
        if event.kind == EventKind.STATUS:
            yield read_status(StatusEvent.from_buffer_copy(events, at), listing)
            continue
        symbol = symbol_of(listing)
        price = price_of(listing, event.price)
        if event.kind == EventKind.TRADE:
            taker = None if event.flags & EventFlag.AUCTION else SIDE_NAMES[Side.BUY + Side.SELL - event.side]
            yield Trade(symbol, event.trade_seq, price, quantity_of(listing, event.quantity), taker, event.time_ns)
        if event.flags & EventFlag.BOOK:
            side = SIDE_NAMES[event.side]
            shown = quantity_of(listing, event.level_quantity)
            yield BookUpdate(symbol, event.book_seq, side, price, shown, event.level_orders, event.time_ns)


def read_status(event: StatusEvent, listing: Listing) -> StatusUpdate:
    last, lower, upper, indicative = (
        price_of(listing, ticks) if ticks else None
        for ticks in (event.last_price, event.lower_limit, event.upper_limit, event.indicative_price)
    )
    symbol = symbol_of(listing)
    phase = PHASE_NAMES[event.phase]
    return StatusUpdate(symbol, event.status_seq, phase, last, lower, upper, indicative, event.time_ns)
