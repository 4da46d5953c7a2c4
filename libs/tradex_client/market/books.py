"""A subscriber's copy of one symbol. It changes as each message is delivered, not as it arrives."""

from bisect import bisect_left, insort
from collections.abc import Collection
from decimal import Context, Decimal
from itertools import islice

from tradex_client.market.updates import (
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

EXACT = Context(prec=60)  # the caller's own context might round
ZERO = Decimal(0)


class BookSide:
    """One side of a book."""

    def __init__(self, is_bids: bool) -> None:
        self.is_bids = is_bids
        self.levels: dict[Decimal, Level] = {}
        self.prices: list[Decimal] = []  # rising
        self.orders: dict[int, BookOrder] = {}

    def best(self) -> Level | None:
        return self.levels[self.prices[-1 if self.is_bids else 0]] if self.prices else None

    def first(self, count: int | None) -> list[Level]:
        return [self.levels[price] for price in islice(reversed(self.prices) if self.is_bids else self.prices, count)]

    def queue(self) -> list[BookOrder]:
        """The dictionary has each price's orders in the order of their arrival, and the sort is stable."""
        return sorted(self.orders.values(), key=lambda order: order.price, reverse=self.is_bids)

    def set_level(self, level: Level) -> None:
        if level.orders:
            if level.price not in self.levels:
                insort(self.prices, level.price)
            self.levels[level.price] = level
        elif self.levels.pop(level.price, None):
            del self.prices[bisect_left(self.prices, level.price)]

    def set_order(self, order: BookOrder) -> Level:
        """Returns what its level shows now."""
        old = self.orders.get(order.reference)
        if order.quantity:
            self.orders[order.reference] = order
        else:
            self.orders.pop(order.reference, None)
        _, shown, orders = self.levels.get(order.price) or (None, ZERO, 0)
        shown = EXACT.add(EXACT.subtract(shown, old.quantity) if old else shown, order.quantity)
        self.set_level(level := Level(order.price, shown, orders + bool(order.quantity) - bool(old)))
        return level


class SymbolCopy:
    def __init__(self, symbol: str, topics: Collection[str]) -> None:
        """`topics` are those that the subscriber wants to be given."""
        self.symbol = symbol
        self.topics = topics
        self.sides = {"buy": BookSide(is_bids=True), "sell": BookSide(is_bids=False)}
        self.status = StatusUpdate(symbol, 0, "open", None, None, None, None, 0)
        self.traded_ns = -1
        self.seqs: dict[str, int] = {}  # of the last message delivered, for each topic that is followed

    def load(self, topic: str, snapshot: Json) -> None:
        self.seqs[topic] = snapshot["seq"]
        if topic == "status":
            self.status = read_status(snapshot | {"symbol": self.symbol, "time_ns": 0})
            return
        for side, rows in (("buy", snapshot["bids"]), ("sell", snapshot["asks"])):
            book_side = self.sides[side] = BookSide(is_bids=side == "buy")
            for price, quantity, last in rows:
                if topic == "orders":
                    book_side.set_order(BookOrder(Decimal(price), Decimal(quantity), last))
                else:
                    book_side.set_level(Level(Decimal(price), Decimal(quantity), last))

    def depth(self, levels: int | None) -> Depth:
        return Depth(self.sides["buy"].first(levels), self.sides["sell"].first(levels))

    def orders(self) -> BookOrders:
        return BookOrders(self.sides["buy"].queue(), self.sides["sell"].queue())

    def apply(self, message: Message) -> list[Update]:
        """Returns what the subscriber is to be given for it."""
        match message:
            case BookUpdate() | OrderUpdate():
                return self.change_book(message)
            case Execution(update):
                left = EXACT.subtract(self.sides[update.side].orders[update.reference].quantity, update.quantity)
                return self.change_book(update._replace(quantity=left))
            case Trade():
                self.seqs["trades"] = message.seq
                self.status = self.status._replace(last_price=message.price)
                self.traded_ns = message.time_ns
                return [message]
            case StatusUpdate():
                # Topics are not ordered among themselves, so trades that came after this status may be here already.
                last_price = self.status.last_price if message.time_ns <= self.traded_ns else message.last_price
                self.seqs["status"] = message.seq
                self.status = message._replace(last_price=last_price)
                return [message] if "status" in self.topics else []
            case Gap():
                self.seqs[message.topic] = message.last
                return [message]
            case Reload(gap, snapshot):
                self.load(gap.topic, snapshot)
                return [gap]

    def change_book(self, message: BookUpdate | OrderUpdate) -> list[Update]:
        book_side = self.sides[message.side]
        updates = list[Update]()
        best = book_side.best()
        if isinstance(message, OrderUpdate):
            self.seqs["orders"] = message.seq
            level = book_side.set_order(BookOrder(message.price, message.quantity, message.reference))
            if "orders" in self.topics:
                updates.append(message)
        else:
            self.seqs["depth"] = message.seq
            book_side.set_level(level := Level(message.price, message.quantity, message.orders))
        if "depth" in self.topics:
            updates.append(BookUpdate(self.symbol, message.seq, message.side, *level, message.time_ns))
        if "quotes" in self.topics and book_side.best() != best:
            updates.append(Quote(self.symbol, self.sides["buy"].best(), self.sides["sell"].best(), message.time_ns))
        return updates
