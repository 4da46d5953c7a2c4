"""The orders that read more of a book than they change, and what each costs the engine."""

import time
from functools import partial

import numpy as np

from bench.engines import driver, new_engine, with_symbols
from bench.measure import SHORT_ROUNDS, Figure, side_by_side
from bench.yardsticks.workloads import NEW, SELL
from tradex_core import commands
from tradex_core.instruments import Instrument, to_listing
from tradex_core.records import Command, CommandKind, SelfTrade, Side, TimeInForce

RESTING = 100_000
LOTS = 1000  # of each resting order
ACCOUNT = 1  # of the timed orders


def order(side, lots, price, **fields):
    return bytes(Command(kind=CommandKind.NEW, account=ACCOUNT, side=side, quantity=lots, price=price, **fields))


def with_asks(prices, allocation="fifo", own_last=False):
    engine = new_engine(symbols=0)
    engine.apply_record(bytes(commands.list_symbol(0, to_listing(Instrument("A", allocation=allocation), 1))))
    rows = np.column_stack(np.broadcast_arrays(NEW, np.arange(1, RESTING + 1), SELL, prices, LOTS))
    driver().time_all(engine, with_symbols(rows))
    if own_last:
        engine.apply_record(order(Side.SELL, LOTS, prices))
    return engine


def time_us(engine, command):
    resting = engine.orders.count
    start_ns = time.perf_counter_ns()
    engine.apply_record(command)
    took_ns = time.perf_counter_ns() - start_ns
    assert engine.orders.count == resting
    return took_ns / 1000


def run():
    buy = partial(order, Side.BUY, price=RESTING, self_trade=SelfTrade.CANCEL_NEWEST)
    too_large = buy(RESTING * LOTS + 1, time_in_force=TimeInForce.FOK)
    pro_rata = with_asks(1, "pro_rata")
    for what, engine, command in [
        ("a FOK that fails, each order at its own price", with_asks(np.arange(1, RESTING + 1)), too_large),
        ("a FOK that fails, all at one price", with_asks(1), too_large),
        ("a FOK that its account's own order stops, at the back", with_asks(1, own_last=True), too_large),
        ("1 lot, pro-rata", pro_rata, buy(1, self_trade=SelfTrade.ALLOW)),
        ("50 lots, pro-rata", pro_rata, buy(50, self_trade=SelfTrade.ALLOW)),
        ("the same with self-trade prevention", with_asks(1, "pro_rata"), buy(50)),
    ]:
        (samples,) = side_by_side(partial(time_us, engine, command), rounds=SHORT_ROUNDS)
        yield Figure(f"{RESTING:,} resting orders, {what}", samples, "µs")
