"""The order book that a researcher writes first: dictionaries in plain Python, over the same files as a backtest.

It keeps each order and the quantity at each price, and lists the trades. It has no queues, best prices or checks.
"""

import gzip
import importlib
from collections import defaultdict

from tradex_core.files.compression import ZSTANDARD


def play_lobster(path):
    """Returns how many orders are left, and the quantity traded."""
    orders, trades = {}, []
    levels = {1: defaultdict(int), -1: defaultdict(int)}
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        for line in file:
            seconds, kind, order_id, size, price, direction = line.split(",")
            seconds, kind, order_id = float(seconds), int(kind), int(order_id)
            size, price, side = int(size), int(price), levels[int(direction)]
            if kind == 1:
                orders[order_id] = size
                side[price] += size
                continue
            if kind == 4:
                trades.append((seconds, price, size, order_id))
            if kind <= 4 and order_id in orders:
                orders[order_id] -= size
                side[price] -= size
                if not orders[order_id]:
                    del orders[order_id]
                if not side[price]:
                    del side[price]
    return len(orders), sum(trade[2] for trade in trades)


def play_dbn(path):
    """Likewise, with Databento's decoder."""
    import databento_dbn as dbn

    orders, trades = {}, []
    levels = {dbn.Side.BID: defaultdict(int), dbn.Side.ASK: defaultdict(int)}
    add, cancel, modify, trade = dbn.Action.ADD, dbn.Action.CANCEL, dbn.Action.MODIFY, dbn.Action.TRADE
    decoder = dbn.DBNDecoder()
    decoder.write(importlib.import_module(ZSTANDARD).decompress(path.read_bytes()))
    for record in decoder.decode()[1:]:
        action = record.action
        if action == trade:
            trades.append((record.ts_recv, record.price, record.size))
        if action == cancel or action == modify:
            side, price, size = orders.pop(record.order_id)
            side[price] -= size
            if not side[price]:
                del side[price]
        if action == add or action == modify:
            side, price, size = orders[record.order_id] = levels[record.side], record.price, record.size
            side[price] += size
    return len(orders), sum(each[2] for each in trades)
