"""The recordings that the suites `backtest` and `quoting` play."""

import gzip
import time
from decimal import Decimal

from bench.measure import BUILD
from bench.yardsticks import workloads
from examples.make_recording import NAME, make_up

RECORDINGS = workloads.NASDAQ.parent / "recordings"
NASDAQ = RECORDINGS / "AAPL_2012-06-21_34200000_37800000_message_50.csv.gz"
CME = RECORDINGS / "esh4-glbx-mdp3-20231225.mbo.dbn.zst"
LATENCY_NS = 100_000
SECOND_NS = 10**9


def lobster_file():
    """The Nasdaq hour, or one of our own in its place."""
    BUILD.mkdir(parents=True, exist_ok=True)
    if NASDAQ.exists():
        return NASDAQ
    print("  A made-up half hour stands for the Nasdaq hour, because ../shared/data/recordings is absent")
    (path := BUILD / f"{NAME}.gz").write_bytes(gzip.compress("".join(make_up(1800)).encode()))
    return path


def read_rows(path):
    """Each message as nanoseconds after midnight, type, ID, size, price and direction."""
    text = gzip.decompress(path.read_bytes()).decode()
    rows = [line.split(",") for line in text.splitlines()]
    return [(round(Decimal(seconds) * SECOND_NS), *map(int, rest)) for seconds, *rest in rows]


def timed(function, *arguments):
    began = time.perf_counter()
    outcome = function(*arguments)
    return (time.perf_counter() - began) * 1000, outcome
