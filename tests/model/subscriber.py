"""A copy of the books, kept from nothing but what market data may publish."""

from collections import defaultdict

from tradex_core.records import Event, EventFlag, EventKind, Side

STATUS_FIELDS = ("status_seq", "phase", "last_price", "lower_limit", "upper_limit", "indicative_price", "units")
TRADE_FIELDS = ("trade_seq", "price", "quantity")
BOOK_FIELDS = ("book_seq", "side", "price", "reference", "shown", "level_quantity", "level_orders")


def publish(events):
    """The public part of each public event: no order ID, account, reason, stop price or remaining quantity."""
    messages = []
    for event in events:
        names = ()
        if event.kind == EventKind.STATUS:
            names = STATUS_FIELDS
        elif event.kind == EventKind.TRADE:
            names = TRADE_FIELDS
        if isinstance(event, Event) and event.flags & EventFlag.BOOK:
            names += BOOK_FIELDS
        assert bool(names) == bool(event.public_seq)
        if names:
            messages.append({name: getattr(event, name) for name in ("public_seq", "symbol", *names)})
    return messages


class Subscriber:
    def __init__(self):
        self.orders = defaultdict(dict)  # by symbol, then reference, in order of arrival
        self.levels = defaultdict(dict)  # by symbol, then side and price
        self.seen = defaultdict(int)
        self.places = defaultdict(lambda: (0, 0))  # by symbol, of its price and quantity units

    def hear(self, message):
        symbol = message["symbol"]
        for name in message.keys() & {"public_seq", "book_seq", "trade_seq", "status_seq"}:
            counter = name if name == "public_seq" else (name, symbol)
            self.seen[counter] += 1
            assert message[name] == self.seen[counter], f"a gap in {name} would betray a private event"
        if "units" in message:
            self.rescale(symbol, [max(places - 1, 0) for places in (message["units"] & 255, message["units"] >> 8)])
        if "book_seq" in message:
            self.change_book(self.orders[symbol], self.levels[symbol], message)

    def rescale(self, symbol, places):
        ticks, lots = (10 ** (new - old) for new, old in zip(places, self.places[symbol], strict=True))
        self.places[symbol] = places
        orders, levels = self.orders[symbol].items(), self.levels[symbol].items()
        self.orders[symbol] = {name: (side, price * ticks, shown * lots) for name, (side, price, shown) in orders}
        self.levels[symbol] = {(side, price * ticks): (shown * lots, count) for (side, price), (shown, count) in levels}

    def change_book(self, orders, levels, message):
        side, price, reference, shown = (message[name] for name in ("side", "price", "reference", "shown"))
        if reference in orders:
            assert orders[reference][:2] == (side, price)
            assert orders[reference][2] != shown, "a message that changes nothing would betray a hidden change"
            assert "trade_seq" not in message or orders[reference][2] - shown == message["quantity"]
        else:
            assert reference == message["book_seq"], "a slice must look like any new order"
        orders[reference] = (side, price, shown)
        levels[side, price] = (message["level_quantity"], message["level_orders"])
        if not shown:
            del orders[reference]
        if levels[side, price] == (0, 0):
            del levels[side, price]

    def queue(self, symbol, side):
        """(reference, price, shown) in priority order."""
        orders = [(name, price, shown) for name, (its, price, shown) in self.orders[symbol].items() if its == side]
        return sorted(orders, key=lambda order: order[1], reverse=side == Side.BUY)

    def depth(self, symbol, side):
        levels = [(price, *level) for (its, price), level in self.levels[symbol].items() if its == side]
        return sorted(levels, reverse=side == Side.BUY)
