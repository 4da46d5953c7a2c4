"""An engine by itself, sized as a matcher's is, for the suites that leave the services out."""

import ctypes

import numpy as np

from bench.measure import HERE
from tools.drivers import load_driver
from tradex_core import commands
from tradex_core.engine.engine import Engine
from tradex_core.instruments import Instrument, to_listing
from tradex_core.outbox import Outbox
from tradex_core.records import MAX_CAPACITY, MAX_SYMBOLS, Event


def driver():
    return load_driver(HERE / "engine_driver.pyx")


def new_engine(symbols=1):
    """It writes every event in full, to an outbox that then discards them."""
    engine = Engine(Outbox(ctypes.sizeof(Event)), MAX_SYMBOLS, MAX_CAPACITY)
    listing = to_listing(Instrument("A"), 1)
    for symbol in range(symbols):
        engine.apply_record(bytes(commands.list_symbol(symbol, listing)))
    return engine


def scatter(order_ids, below):
    """A number for each order that looks random, and is the same for the order and its cancel."""
    mixed = order_ids.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
    return ((mixed >> np.uint64(16)) % np.uint64(below)).astype(np.int64)


def with_symbols(rows, symbols=1):
    """A workload's rows as the driver takes them."""
    return np.column_stack([rows, scatter(rows[:, 1], symbols)])
