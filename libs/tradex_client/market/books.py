"""A subscriber's copy of one symbol. It changes as each message is delivered, not as it arrives."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Collection
from decimal import Decimal
from itertools import islice
from operator import itemgetter
from typing import Any

import cython

from tradex_client.market.updates import (
    EXACT,
    BookOrder,
    BookOrders,
    Execution,
    Gap,
    Json,
    Message,
    OrderUpdate,
    Quote,
    Reload,
    Update,
    read_status,
)
from tradex_core.embedded.views import BookUpdate, Depth, Level, StatusUpdate, Trade

if not cython.compiled:
    from tradex_client.market.values import named

ADD = EXACT.add
SUBTRACT = EXACT.subtract
ZERO = Decimal(0)


class PriceLevel:
    """Changes in place. A `Level` is made only for whoever looks."""

    price: Decimal
    quantity: Decimal
    orders: int

    def view(self) -> Level:
        return named(Level, (self.price, self.quantity, self.orders))


class BookSide:
    """One side of a book."""

    def __init__(self, is_bids: bool) -> None:
        self.is_bids = is_bids
        self.levels: dict[Decimal, PriceLevel] = {}
        self.prices: list[Decimal] = []  # rising
        self.orders: dict[int, tuple[Decimal, Decimal, int]] = {}  # the fields of a BookOrder, by reference

    def view(self, price: Decimal) -> Level:
        level = self.levels[price]
        return level.view()

    def best(self) -> Level | None:
        return self.view(self.prices[-1 if self.is_bids else 0]) if self.prices else None

    def first(self, count: int | None) -> list[Level]:
        return [self.view(price) for price in islice(reversed(self.prices) if self.is_bids else self.prices, count)]

    def queue(self) -> list[BookOrder]:
        """The dictionary has each price's orders in the order of their arrival, and the sort is stable."""
        by_price = sorted(self.orders.values(), key=itemgetter(0), reverse=self.is_bids)
        return [named(BookOrder, fields) for fields in by_price]

    def open_level(self, price: Decimal) -> PriceLevel:
        """The level at that price, which is added if there is none."""
        level = self.levels.get(price)
        if level is None:
            level = PriceLevel.__new__(PriceLevel)
            level.quantity = ZERO
            level.orders = 0
            insort(self.prices, price)
            self.levels[price] = level
        level.price = price
        return level

    def remove_level(self, price: Decimal) -> None:
        del self.levels[price]
        del self.prices[bisect_left(self.prices, price)]

    def set_level(self, price: Decimal, quantity: Decimal, orders: int) -> None:
        level = self.open_level(price)
        level.quantity = quantity
        level.orders = orders
        if not orders:
            self.remove_level(price)

    def set_order(self, price: Decimal, quantity: Decimal, reference: int) -> PriceLevel:
        """Returns its level, which has left the book if it has no orders."""
        level = self.open_level(price)
        old = self.orders.get(reference)
        if old is not None:
            level.quantity = SUBTRACT(level.quantity, old[1])
            level.orders -= 1
        if quantity:
            self.orders[reference] = price, quantity, reference
            level.quantity = ADD(level.quantity, quantity)
            level.orders += 1
        elif old is not None:
            del self.orders[reference]
        if not level.orders:
            self.remove_level(price)
        return level


class SymbolCopy:
    def __init__(self, symbol: str, topics: Collection[str]) -> None:
        """`topics` are those that the subscriber wants to be given."""
        self.symbol = symbol
        self.gives_depth = "depth" in topics
        self.gives_orders = "orders" in topics
        self.gives_quotes = "quotes" in topics
        self.gives_status = "status" in topics
        self.bids = BookSide(is_bids=True)
        self.asks = BookSide(is_bids=False)
        self.last_status = StatusUpdate(symbol, 0, "open", None, None, None, None, 0)
        self.last_price: Decimal | None = None
        self.traded_ns = -1
        self.seqs: dict[str, int] = {}  # of the last message delivered, for each topic that is followed

    @property
    def status(self) -> StatusUpdate:
        return self.last_status._replace(last_price=self.last_price)

    def side(self, name: str) -> BookSide:
        if name == "buy":
            return self.bids
        if name == "sell":
            return self.asks
        raise KeyError(name)

    def load(self, topic: str, snapshot: Json) -> None:
        self.seqs[topic] = snapshot["seq"]
        if topic == "status":
            self.last_status = read_status(snapshot | {"symbol": self.symbol, "time_ns": 0})
            self.last_price = self.last_status.last_price
        else:
            self.bids = load_side(topic, snapshot["bids"], is_bids=True)
            self.asks = load_side(topic, snapshot["asks"], is_bids=False)

    def depth(self, levels: int | None) -> Depth:
        return Depth(self.bids.first(levels), self.asks.first(levels))

    def orders(self) -> BookOrders:
        return BookOrders(self.bids.queue(), self.asks.queue())

    def apply(self, message: Message) -> list[Update]:
        """Returns what the subscriber is to be given for it."""
        if type(message) is BookUpdate:
            return self.change_level(message)
        if type(message) is Trade:
            return self.note_trade(message)
        if type(message) is OrderUpdate:
            return self.change_order(message)
        if type(message) is Execution:
            return self.execute(message.update)
        if isinstance(message, StatusUpdate):
            return self.change_status(message)
        if isinstance(message, Reload):
            self.load(message.gap.topic, message.snapshot)
            return [message.gap]
        assert isinstance(message, Gap)
        self.seqs[message.topic] = message.last
        return [message]

    def note_trade(self, trade: Trade) -> list[Update]:
        _, seq, price, _, _, time_ns = fields_of(trade)
        self.seqs["trades"] = seq
        self.last_price = price
        self.traded_ns = time_ns
        return [trade]

    def change_status(self, update: StatusUpdate) -> list[Update]:
        self.seqs["status"] = update.seq
        self.last_status = update
        # Topics are not ordered among themselves, so trades that came after this status may be here already.
        if update.time_ns > self.traded_ns:
            self.last_price = update.last_price
        return [update] if self.gives_status else []

    def change_level(self, update: BookUpdate) -> list[Update]:
        _, seq, side_name, price, quantity, orders, time_ns = fields_of(update)
        side = self.side(side_name)
        best = side.best() if self.gives_quotes else None
        self.seqs["depth"] = seq
        side.set_level(price, quantity, orders)
        updates: list[Update] = [update] if self.gives_depth else []
        if self.gives_quotes and side.best() != best:
            updates.append(self.quote(time_ns))
        return updates

    def execute(self, update: OrderUpdate) -> list[Update]:
        symbol, seq, action, reference, side_name, price, traded, time_ns = fields_of(update)
        left = SUBTRACT(self.side(side_name).orders[reference][1], traded)
        return self.change_order(named(OrderUpdate, (symbol, seq, action, reference, side_name, price, left, time_ns)))

    def change_order(self, update: OrderUpdate) -> list[Update]:
        symbol, seq, _, reference, side_name, price, quantity, time_ns = fields_of(update)
        side = self.side(side_name)
        best = side.best() if self.gives_quotes else None
        self.seqs["orders"] = seq
        level = side.set_order(price, quantity, reference)
        updates: list[Update] = [update] if self.gives_orders else []
        if self.gives_depth:
            updates.append(named(BookUpdate, (symbol, seq, side_name, price, level.quantity, level.orders, time_ns)))
        if self.gives_quotes and side.best() != best:
            updates.append(self.quote(time_ns))
        return updates

    def quote(self, time_ns: int) -> Quote:
        return named(Quote, (self.symbol, self.bids.best(), self.asks.best(), time_ns))


def fields_of(update: tuple[Any, ...]) -> tuple[Any, ...]:
    """A named tuple as the tuple that it is, which compiled code unpacks without a call."""
    fields: tuple[Any, ...] = cython.cast(tuple, update)
    return fields


def load_side(topic: str, rows: list[tuple[str, str, int]], is_bids: bool) -> BookSide:
    side = BookSide(is_bids)
    for price, quantity, last in rows:
        if topic == "orders":
            side.set_order(Decimal(price), Decimal(quantity), last)
        else:
            side.set_level(Decimal(price), Decimal(quantity), last)
    return side
