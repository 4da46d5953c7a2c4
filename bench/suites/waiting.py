"""What waiting expiries and trailing stops cost other orders, and what it costs when many are due at once."""

import time
from functools import partial
from random import Random

from bench.measure import SHORT_ROUNDS, Comparison, Figure, side_by_side
from tradex_core import MARKET, Exchange, Instrument

FEW, MANY = 10_000, 100_000
ORDERS = 4000  # that are timed in one round
PRICE = 10**7
LATER_NS = 10**18


def expiring(trader, random, spread_bits=40):
    expire_time = LATER_NS + random.getrandbits(spread_bits)
    return trader.buy("A", 1, random.randint(1, 1000), tif="gtd", expire_time=expire_time)


def trailing(trader, random):
    return trader.sell("A", 1, MARKET, trail=random.choice([random.randint(10**3, 10**6), f"{random.randint(1, 50)}%"]))


class Market:
    def __init__(self, waiting, count):
        self.exchange = Exchange([Instrument("A", 1, ltp=PRICE)], time_ns=0)
        self.trader, self.random = self.exchange.trader("a"), Random(1)
        self.price = PRICE
        for _ in range(count):
            assert waiting(self.trader, self.random).status == "open"

    def trade_higher(self):
        """Two orders, whose trade moves every trailing stop."""
        self.price += 1
        self.trader.sell("A", 1, self.price)
        self.trader.buy("A", 1, self.price)

    def place_and_cancel(self, waiting):
        self.trader.cancel(waiting(self.trader, self.random))


def time_ns(two_requests):
    start_ns = time.perf_counter_ns()
    for _ in range(ORDERS // 2):
        two_requests()
    return (time.perf_counter_ns() - start_ns) / ORDERS


def time_ms(action):
    start_ns = time.perf_counter_ns()
    action()
    return [(time.perf_counter_ns() - start_ns) / 10**6]


def run():
    for name, waiting in (("expiries", expiring), ("trailing stops", trailing)):
        few, many = Market(waiting, FEW), Market(waiting, MANY)
        for what, work in [
            ("orders that trade ever higher", lambda market: market.trade_higher),
            (
                "one more, placed and cancelled",
                lambda market, waiting=waiting: partial(market.place_and_cancel, waiting),
            ),
        ]:
            ours, theirs = side_by_side(*(partial(time_ns, work(each)) for each in (many, few)), rounds=SHORT_ROUNDS)
            yield Comparison(f"{MANY:,} {name}, {what}", ours, f"{FEW:,}", theirs, "ns", within=2)
    exchange = Market(partial(expiring, spread_bits=0), MANY).exchange
    yield Figure(
        f"{MANY:,} orders that expire at once, with their reports", time_ms(partial(exchange.advance, LATER_NS)), "ms"
    )
    exchange = Market(expiring, MANY).exchange
    yield Figure(
        f"a finer tick under {MANY:,} orders", time_ms(partial(exchange.change_instrument, "A", tick_size="0.5")), "ms"
    )
