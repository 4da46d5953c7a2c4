"""What anyone may see of an embedded exchange: nothing hidden, and no account."""

import ctypes
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Self, TypeAlias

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


class StatusFields(NamedTuple):
    symbol: str
    seq: int
    phase: PhaseName
    last_price: Decimal | None
    lower_limit: Decimal | None
    upper_limit: Decimal | None
    indicative_price: Decimal | None
    time_ns: int


class StatusUpdate(StatusFields):
    """A symbol was listed, or its phase, its limits, its terms or what its auction would come to changed.

    Programs unpack the tuple, so the attributes below are no part of it.
    """

    indicative_volume: Decimal | None = None  # what would trade at the indicative price
    surplus: Decimal | None = None  # what would be left at that price
    surplus_side: SideName | None = None
    auction_ends_ns: int | None = None  # of a volatility interruption
    is_closing: bool = False  # its auction is expected to end in the close
    revision: int = 0  # counts the changes of terms
    tick_size: Decimal | None = None  # this and the next once the terms have been changed
    lot_size: Decimal | None = None

    def with_details(self, **details: Any) -> Self:
        vars(self).update(details)
        return self

    def _replace(self, **fields: Any) -> Self:
        return super()._replace(**fields).with_details(**vars(self))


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
    status = StatusUpdate(symbol, event.status_seq, phase, last, lower, upper, indicative, event.time_ns)
    if event.indicative_volume:
        status.indicative_volume = quantity_of(listing, event.indicative_volume)
        status.surplus = quantity_of(listing, event.surplus)
        status.surplus_side = SIDE_NAMES.get(event.surplus_side)
    if event.revision:
        status.revision = event.revision
        status.tick_size = price_of(listing, event.tick_step)
        status.lot_size = quantity_of(listing, event.lot_step)
    return status.with_details(auction_ends_ns=event.auction_ends_ns or None, is_closing=bool(event.is_closing))
