"""Orders through every service, against do-nothing pyzmq echoes."""

import os
import statistics
import tempfile
import time

import numpy as np

from bench.exchanges import as_requests, cpu_seconds, pump, running
from bench.measure import BUILD, Comparison, Figure, side_by_side
from bench.yardsticks import echo, workloads
from tradex_core.records import Report, ReportFlag

ROUND_TRIPS = 3000
RANDOM_TRADES = (700_225, 17_850_122)
REPORT, AGGRESSOR = np.dtype(Report), int(ReportFlag.AGGRESSOR)


def exchange_rate(requests, count):
    trades = [0, 0]

    def hear(data):
        reports = np.frombuffer(data, REPORT)
        lots = reports["last_quantity"][reports["flags"] & AGGRESSOR != 0]
        trades[:] = trades[0] + len(lots), trades[1] + int(lots.sum())

    with running() as exchange:
        seconds = pump(exchange, requests, hear)
    assert tuple(trades) == RANDOM_TRADES, trades
    return seconds / count * 1e9


def round_trip_us(client):
    """Orders that rest and orders that trade with them, in turn."""
    times = []
    for index in range(ROUND_TRIPS):
        place = client.sell if index % 2 else client.buy
        began = time.perf_counter_ns()
        order = place("AAPL", 100, "12.30")
        times.append(time.perf_counter_ns() - began)
        assert order.status == ("filled" if index % 2 else "open")
    return statistics.median(times) / 1000


def echo_us():
    return statistics.median(echo.round_trips_ns(ROUND_TRIPS)) / 1000


def sync_us():
    """Writing an order's worth of bytes to an allocated file beside the journal, and syncing it."""
    with tempfile.TemporaryFile(dir=BUILD, buffering=0) as file:
        os.posix_fallocate(file.fileno(), 0, 1 << 20)
        times = []
        for _ in range(ROUND_TRIPS // 4):
            began = time.perf_counter_ns()
            file.write(b"x" * 300)
            os.fdatasync(file.fileno())
            times.append(time.perf_counter_ns() - began)
    return statistics.median(times) / 1000


def idle_percent(exchange):
    pids = [exchange.process.pid, *exchange.pids().values()]
    before, began = sum(map(cpu_seconds, pids)), time.perf_counter()
    time.sleep(2)
    return (sum(map(cpu_seconds, pids)) - before) / (time.perf_counter() - began) * 100


def run():
    rows = workloads.random()
    requests = as_requests(rows)
    ours, theirs = side_by_side(
        lambda: exchange_rate(requests, len(rows)), lambda: echo.pipelined_seconds(200_000) * 5000
    )
    yield Comparison("pipelined orders, sync", ours, "pyzmq and msgspec echo", theirs, "ns", faster=2)
    with running(durability="async") as exchange, exchange.client("alice") as client:
        ours, theirs = side_by_side(lambda: round_trip_us(client), echo_us)
        yield Comparison("median round trip, async", ours, "REQ/REP echo", theirs, "us", within=1.5)
    with running() as exchange:
        with exchange.client("alice") as client:
            ours, theirs = side_by_side(lambda: round_trip_us(client), lambda: echo_us() + sync_us())
        yield Comparison("median round trip, sync", ours, "that echo and a disk sync", theirs, "us", within=1.5)
        yield Figure("an idle exchange", [idle_percent(exchange) for _ in range(3)], "% of a core", at_most=5)
