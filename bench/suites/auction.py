"""An auction order's time in the engine as the crossed levels grow, on friendly and unfriendly flows."""

import time
from functools import partial

import numpy as np

from bench.engines import driver, new_engine, with_symbols
from bench.measure import SHORT_ROUNDS, Comparison, Figure, side_by_side
from bench.yardsticks.workloads import BUY, CANCEL, NEW, SELL
from tradex_core import commands
from tradex_core.records import MAX_LOTS, Phase

LEVELS = (1_000, 10_000, 100_000)
ORDERS = 10_000
FIRST_ID = 10**6  # of the timed orders


def rows_of(action, order_id, side, price, lots):
    return np.column_stack(np.broadcast_arrays(action, order_id, side, price, lots))


def crossed(levels):
    """Ten lots on each side at every price."""
    index = np.arange(2 * levels)
    return rows_of(NEW, index + 1, BUY + index % 2, index // 2 + 1, 10)


def plateau(levels):
    """The same volume at every price: one large bid above, one small ask below, and single lots bid between."""
    prices = np.arange(1, levels + 1)
    rows = rows_of(NEW, prices, BUY, prices, 1)
    rows[0, 2] = SELL
    rows[-1, 4] = 1000
    return rows


def placed_and_cancelled(side, price, lots):
    placed = rows_of(NEW, FIRST_ID + np.arange(ORDERS), side, price, lots)
    rows = placed.repeat(2, axis=0)
    rows[1::2, 0] = CANCEL
    rows[1::2, 2:] = 0
    return rows


def anywhere(levels):
    random = np.random.default_rng(1)
    return placed_and_cancelled(random.integers(BUY, SELL + 1, ORDERS), random.integers(1, levels + 1, ORDERS), 10)


def jumps(levels):
    """A huge bid at the highest price and a huge ask at the lowest, in turn."""
    buys = np.arange(ORDERS) % 2 == 0
    return placed_and_cancelled(np.where(buys, BUY, SELL), np.where(buys, levels, 1), MAX_LOTS)


def set_phase_ms(engine, phase):
    start_ns = time.perf_counter_ns()
    engine.apply_record(bytes(commands.set_phase(phase)))
    return (time.perf_counter_ns() - start_ns) / 1e6


def in_auction(book):
    engine = new_engine()
    set_phase_ms(engine, Phase.AUCTION)
    driver().time_all(engine, with_symbols(book))
    assert engine.orders.count == len(book)
    return engine


def time_per_request_ns(engine, rows):
    return driver().time_all(engine, rows) / len(rows)


def restart_ms(engine):
    set_phase_ms(engine, Phase.HALTED)
    return set_phase_ms(engine, Phase.AUCTION)


def run():
    for what, book, flow in [
        ("orders at any price", crossed, anywhere),
        ("the price jumps from end to end", crossed, jumps),
        ("equal volume at every price", plateau, anywhere),
    ]:
        runs = [partial(time_per_request_ns, in_auction(book(count)), with_symbols(flow(count))) for count in LEVELS]
        results = side_by_side(*runs, rounds=SHORT_ROUNDS)
        for fewer, more, theirs, ours in zip(LEVELS, LEVELS[1:], results, results[1:], strict=False):
            yield Comparison(f"{what}, {more:,} crossed levels", ours, f"{fewer:,}", theirs, "ns", within=2)
    (samples,) = side_by_side(partial(restart_ms, in_auction(crossed(LEVELS[-1]))))
    yield Figure(f"starting an auction with {LEVELS[-1]:,} levels a side", samples, "ms")
