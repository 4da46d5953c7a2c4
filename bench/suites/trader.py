"""trader.buy and trader.sell from Python, against the order books on PyPI (see requirements-bench.txt)."""

import importlib.util
import time

from bench.measure import Comparison, Figure, side_by_side
from bench.yardsticks import workloads
from tradex_core import Exchange

ORDERS = 200_000


def timed(loop):
    start = time.thread_time_ns()
    loop()
    return (time.thread_time_ns() - start) / ORDERS


def tradex(orders, on_report=None, keep=False):
    """CPU nanoseconds per order, and the lots left resting. Every contender returns the same."""
    exchange = Exchange(["AAPL"])
    trader, placed = exchange.trader("alice", on_report), []

    def loop():
        for _, buying, price, lots in orders:
            if buying:
                trader.buy("AAPL", lots, price)
            else:
                trader.sell("AAPL", lots, price)

    def keeping_loop():
        placed.extend((trader.buy if buying else trader.sell)("AAPL", lots, price) for _, buying, price, lots in orders)

    took = timed(keeping_loop if keep else loop)
    return took, sum(level.quantity for side in exchange.depth("AAPL") for level in side)


def limit_order_book(orders):
    from limit_order_book import LimitOrderBook

    book = LimitOrderBook()

    def loop():
        for order_id, buying, price, lots in orders:
            if buying:
                book.limit_buy(order_id, lots, price)
            else:
                book.limit_sell(order_id, lots, price)

    return timed(loop), book.volume()


def liquibook(orders):
    import liquibook

    book, placed = liquibook.DepthOrderBook(), []  # the book does not own its orders

    def loop():
        for _, buying, price, lots in orders:
            placed.append(order := liquibook.SimpleOrder(buying, price, lots))
            book.add(order)

    # With no Python listener it is at its fastest, but tells nobody of a fill, and shows only its best levels.
    return timed(loop), None


def lightmatchingengine(orders):
    from lightmatchingengine.lightmatchingengine import LightMatchingEngine

    engine = LightMatchingEngine()

    def loop():
        for _, buying, price, lots in orders:
            engine.add_order("AAPL", price, lots, 1 if buying else 2)

    took = timed(loop)
    book = engine.order_books["AAPL"]
    return took, sum(order.leaves_qty for side in (book.bids, book.asks) for level in side.values() for order in level)


def run():
    in_ticks = [(number, side == 1, price, lots) for _, number, side, price, lots in workloads.random(ORDERS).tolist()]
    in_text = [(number, buying, f"{price // 100}.{price % 100:02}", lots) for number, buying, price, lots in in_ticks]
    in_floats = [(number, buying, price / 100, lots) for number, buying, price, lots in in_ticks]
    peers = [
        peer for peer in (limit_order_book, liquibook, lightmatchingengine) if importlib.util.find_spec(peer.__name__)
    ]
    results = side_by_side(
        lambda: tradex(in_text),
        lambda: tradex(in_floats),
        lambda: tradex(in_text, keep=True),
        lambda: tradex(in_text, on_report=lambda report: None),
        *(lambda peer=peer: peer(in_ticks) for peer in peers),
    )
    resting = {lots for runs in results for _, lots in runs} - {None}
    assert len(resting) == 1, f"the books disagree on the lots left resting: {resting}"
    text, floats, keeping, reporting, *theirs = ([took for took, _ in runs] for runs in results)
    for peer, times in zip(peers, theirs, strict=True):
        yield Comparison("an order priced in text", text, peer.__name__, times, "ns", faster=1.25)
    if len(peers) < 3:
        print("  some peers are not installed: .venv/bin/pip install -r requirements-bench.txt")
        yield Figure("an order priced in text", text, "ns")
    yield Figure("an order priced as a float", floats, "ns")
    yield Figure("an order whose Order is kept", keeping, "ns")
    yield Figure("an order and its reports, to a callback that does nothing", reporting, "ns")
