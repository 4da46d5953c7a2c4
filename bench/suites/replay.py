"""Exchange.replay against two C++ order books, on the same requests and with equal trades."""

import logging
import subprocess
import time
from functools import partial

import numpy as np

from bench.measure import BUILD, SHORT_ROUNDS, Comparison, compile_yardstick, side_by_side
from bench.yardsticks import workloads
from tradex_core import Exchange

COLUMNS = ("action", "order_id", "side", "price_ticks", "lots")
logging.getLogger("tradex").setLevel(logging.ERROR)  # every round would warn of the cancels that come too late


def replay(columns):
    """Nanoseconds per request, trades and lots, as the baseline prints them. The exchange starts cold, as it does."""
    exchange = Exchange(["AAPL"])
    start = time.perf_counter_ns()
    trades = exchange.replay("AAPL", **columns)
    took = time.perf_counter_ns() - start
    return took / len(columns["action"]), len(trades), int(trades["lots"].sum())


def baseline(program, book, path):
    took, trades, lots = subprocess.run([program, book, path], check=True, capture_output=True).stdout.split()
    return float(took), int(trades), int(lots)


def compare(program, name, rows, faster):
    path = BUILD / "requests.bin"
    workloads.for_baseline(rows).tofile(path)
    columns = dict(zip(COLUMNS, np.ascontiguousarray(rows.T), strict=True))
    books = [partial(baseline, program, book, path) for book in ("map", "flat")]
    results = side_by_side(partial(replay, columns), *books, rounds=SHORT_ROUNDS)
    path.unlink()
    outcomes = {run[1:] for runs in results for run in runs}
    assert len(outcomes) == 1, f"the books disagree on {name}: (trades, lots) were {outcomes}"
    ours, tree, flat = ([run[0] for run in runs] for runs in results)
    what = f"{name}, {len(rows):,} requests and {outcomes.pop()[0]:,} trades"
    yield Comparison(what, ours, "C++ std::map", tree, "ns", faster=faster)
    yield Comparison(name, ours, "the flat limit", flat, "ns")


def run():
    program = compile_yardstick("baseline.cpp")
    yield from compare(program, "random", workloads.random(), faster=3.5)
    yield from compare(program, "cancels", workloads.cancels(), faster=3.5)
    if workloads.NASDAQ.exists():
        yield from compare(program, "the Nasdaq hour", workloads.nasdaq()[0], faster=None)
    else:
        print("  the Nasdaq hour: skipped, because ../shared/data/nasdaq is absent")
