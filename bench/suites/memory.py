"""The resident memory that a matcher's engine takes for each of a million resting orders."""

import mmap
from pathlib import Path

import numpy as np

from bench.engines import driver, new_engine, scatter, with_symbols
from bench.measure import Figure
from bench.yardsticks.workloads import BUY, NEW
from tradex_core.records import MAX_TICKS

ORDERS = 1_000_000


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE


def bytes_per_order(prices, symbols):
    order_ids = np.arange(1, ORDERS + 1)
    columns = np.broadcast_arrays(NEW, order_ids, BUY, 1 + scatter(order_ids + ORDERS, prices), 10)
    rows, time_all = with_symbols(np.stack(columns, axis=1), symbols), driver().time_all
    before = resident_bytes()
    engine = new_engine(symbols)
    time_all(engine, rows)
    assert engine.orders.count == ORDERS
    return [(resident_bytes() - before) / ORDERS]


def run():
    yield Figure("one symbol, 1,000 prices", bytes_per_order(1000, 1), "bytes", at_most=128)
    yield Figure("2,048 symbols, 100 prices each", bytes_per_order(100, 2048), "bytes", at_most=128)
    yield Figure("every order at a price of its own, far from the rest", bytes_per_order(MAX_TICKS, 1), "bytes")
