"""The engine's time per request as the book grows deeper, wider or sparser, on the `cancels` flow."""

from functools import partial

import numpy as np

from bench.engines import driver, new_engine, scatter, with_symbols
from bench.measure import SHORT_ROUNDS, Comparison, side_by_side
from bench.yardsticks import workloads

RESTING = 100_000
FEW = 2000
REQUESTS = 500_000
SYMBOLS = 2048
GAP_TICKS = 10**10


def flow(resting=RESTING, symbols=1):
    """Quotes that fill the book, and then the requests that are timed."""
    return with_symbols(workloads.cancels(resting + REQUESTS, opening_quotes=resting), symbols)


def spread_out(rows, within_level=1):
    rows = rows.copy()
    rows[:, 3] = rows[:, 3] * GAP_TICKS + scatter(rows[:, 1], within_level)
    return rows


def small_book():
    """Each quote is cancelled once FEW more have come."""
    quotes = workloads.cancels(REQUESTS // 2 + FEW, opening_quotes=REQUESTS // 2 + FEW)
    cancels = quotes[:-FEW].copy()
    cancels[:, 0] = workloads.CANCEL
    return with_symbols(np.concatenate([quotes[:FEW], np.hstack([quotes[FEW:], cancels]).reshape(REQUESTS, -1)]))


def with_scattered_ids(rows):
    rows = rows.copy()
    rows[:, 1] = scatter(rows[:, 1], 2**48) + 1
    return rows


def time_per_request_ns(rows):
    engine = new_engine(symbols=rows[:, 5].max() + 1)
    driver().time_all(engine, rows[:-REQUESTS])
    assert engine.orders.count == len(rows) - REQUESTS
    return driver().time_all(engine, rows[-REQUESTS:]) / REQUESTS


def run():
    usual = flow()
    cases = [
        (f"{10 * RESTING:,} resting orders", flow(resting=10 * RESTING), 2),
        (f"{SYMBOLS:,} symbols", flow(symbols=SYMBOLS), 2),
        (f"prices {GAP_TICKS:,} ticks apart", spread_out(usual), 2),
        ("the same, and every order at a price of its own", spread_out(usual, GAP_TICKS), None),
    ]
    flows = [usual, *(rows for _, rows, _ in cases)]
    reference, *results = side_by_side(*(partial(time_per_request_ns, rows) for rows in flows), rounds=SHORT_ROUNDS)
    for (what, _, within), samples in zip(cases, results, strict=True):
        yield Comparison(what, samples, f"{RESTING:,} orders in one dense book", reference, "ns", within=within)
    flows = with_scattered_ids(small_book()), small_book()
    ours, rising = side_by_side(*(partial(time_per_request_ns, rows) for rows in flows), rounds=SHORT_ROUNDS)
    yield Comparison(f"{FEW:,} orders with scattered IDs", ours, "with rising ones", rising, "ns", within=1.2)
