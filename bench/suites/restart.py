"""Restart time and memory after one and after ten million orders, with the same book."""

import time

import numpy as np

from bench.exchanges import as_requests, private_megabytes, pump, running
from bench.measure import Comparison, Figure
from bench.yardsticks import workloads

RESTING = 10_000
MILLION = 1_000_000


def flow(count, price, sides):
    index = np.arange(count)
    return np.stack(
        [np.full(count, workloads.NEW), index + price * MILLION, 1 + index % sides, 0 * index + price, 0 * index + 1],
        axis=1,
    )


def restart_seconds(exchange):
    """From killing every process and deleting the segment, to the answer to an order."""
    began = time.perf_counter()
    exchange.crash()
    with exchange.start().client("bob") as bob:
        assert bob.buy("AAPL", 1, "0.01", tif="ioc").status == "cancelled"
        return time.perf_counter() - began


def memory(exchange):
    return {name: private_megabytes(pid) for name, pid in exchange.pids().items()}


def run():
    million = as_requests(flow(MILLION, 200, sides=2))  # each sell fills the buy before it
    with running() as exchange:
        pump(exchange, as_requests(flow(RESTING, 100, sides=1)))
        pump(exchange, million)
        early = [restart_seconds(exchange) for _ in range(3)]
        pump(exchange, million)
        before = memory(exchange)
        for _ in range(8):
            pump(exchange, million)
        after = memory(exchange)
        late = [restart_seconds(exchange) for _ in range(3)]
        with exchange.client("alice") as alice:
            assert len(alice.open_orders()) == RESTING
        journal = sum(path.stat().st_size for path in exchange.directory.journal.iterdir())
    yield Comparison("restart after 10 million orders", late, "after 1 million", early, "s", within=2)
    for name in before:
        yield Comparison(f"{name} after 10 million", [after[name]], "after 2", [before[name]], "MB", within=1.2)
    yield Figure("journal for each order", [journal / (10 * MILLION)], "bytes")
