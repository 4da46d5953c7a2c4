"""An order book of dictionaries in plain Python, over the same files as a backtest. It checks nothing.

It keeps the queue at each price, the trades, and each change of the best bid or ask. Each `play_` function returns how
many orders are left, and the quantity traded.
"""

import gzip
import importlib

from tradex_core.files.compression import ZSTANDARD


class Book:
    """A side is 1 or -1, and prices are multiplied by it, so that the best is the highest."""

    def __init__(self):
        self.orders = {}
        self.queues = {1: {}, -1: {}}
        self.best = {1: None, -1: None}
        self.quotes, self.trades = [], []

    def add(self, time, order_id, side, price, size):
        price *= side
        self.orders[order_id] = side, price
        self.queues[side].setdefault(price, {})[order_id] = size
        if self.best[side] is None or price >= self.best[side]:
            self.quote(time, side, price)

    def reduce(self, time, order_id, size=None):
        if order_id not in self.orders:
            return
        side, price = self.orders[order_id]
        queues = self.queues[side]
        queue = queues[price]
        if size is None or size >= queue[order_id]:
            del self.orders[order_id], queue[order_id]
            if not queue:
                del queues[price]
        else:
            queue[order_id] -= size
        if price == self.best[side]:
            self.quote(time, side, price if queue else max(queues, default=None))

    def quote(self, time, side, price):
        self.best[side] = price
        self.quotes.append((time, side, price, sum(self.queues[side].get(price, {}).values())))

    def outcome(self):
        return len(self.orders), sum(trade[2] for trade in self.trades)


def play_lobster(path):
    book = Book()
    with gzip.open(path, "rt") if path.suffix == ".gz" else path.open() as file:
        for line in file:
            seconds, kind, order_id, size, price, direction = line.split(",")
            seconds, kind = float(seconds), int(kind)
            if kind == 1:
                book.add(seconds, int(order_id), int(direction), int(price), int(size))
            elif kind <= 4:
                book.reduce(seconds, int(order_id), int(size))
                if kind == 4:
                    book.trades.append((seconds, int(price), int(size), int(order_id)))
    return book.outcome()


def play_dbn(path):
    import databento_dbn as dbn

    decoder = dbn.DBNDecoder()
    decoder.write(importlib.import_module(ZSTANDARD).decompress(path.read_bytes()))
    add, cancel, modify, trade = dbn.Action.ADD, dbn.Action.CANCEL, dbn.Action.MODIFY, dbn.Action.TRADE
    book, bid = Book(), dbn.Side.BID
    for record in decoder.decode()[1:]:
        action = record.action
        if action == trade:
            book.trades.append((record.ts_recv, record.price, record.size))
        if action == cancel or action == modify:
            book.reduce(record.ts_recv, record.order_id)
        if action == add or action == modify:
            book.add(record.ts_recv, record.order_id, 1 if record.side == bid else -1, record.price, record.size)
    return book.outcome()
