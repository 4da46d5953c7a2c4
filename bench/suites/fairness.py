"""A quiet account's round trip beside another's worst habits, and a busy account's rate under limits."""

import multiprocessing
import statistics
import time
from contextlib import contextmanager
from functools import partial

import numpy as np

from bench.exchanges import BATCH, as_requests, pump, running
from bench.measure import Comparison, side_by_side
from bench.yardsticks import workloads
from tradex_client.session import REQUEST_BYTES, Session
from tradex_client.statements import ORDERS, fetch_statement
from tradex_core.records import Reason, Report
from tradex_core.trading.requests import cancel_all_request

INTERVAL_S = 0.002
ROUND_TRIPS = 500
FLOOD_ORDERS = 500_000
LONGEST_S = 30  # for a habit, should nobody stop it
COLLAR, POSITION = ("--collar-percent", "50"), ("--max-position", "200")
REPORT = np.dtype(Report)


def resting(count, levels=1000, side=1):
    """Orders of 1, each a tick from the last, from a price of 1.00 up."""
    rows = np.zeros((count, 5), np.int64)
    rows[:, 1], rows[:, 2], rows[:, 3], rows[:, 4] = np.arange(count), side, 100 + np.arange(count) % levels, 1
    return rows


def unnamed(rows):
    """Without client order IDs, so that they can be sent again and again."""
    requests = np.frombuffer(as_requests(rows), np.uint8).reshape(-1, REQUEST_BYTES).copy()
    requests[:, -64:] = 0
    return requests.reshape(-1).data


def repeat(address, key, requests, stopping):
    with Session(address, key) as session:
        sent, deadline = 0, time.monotonic() + LONGEST_S
        while not stopping.is_set() and time.monotonic() < deadline:
            if session.room >= BATCH:
                sent += session.submit_many(requests[sent : sent + BATCH * REQUEST_BYTES]) * REQUEST_BYTES
                sent %= len(requests)
                session.step()
            else:
                session.poll(0.1)


def ask(address, key, stopping):
    deadline = time.monotonic() + LONGEST_S
    while not stopping.is_set() and time.monotonic() < deadline:
        fetch_statement(address, key, ORDERS)


@contextmanager
def beside(exchange, habit):
    stopping = multiprocessing.Event()
    arguments = exchange.endpoints["orders"], exchange.keys["alice"]
    process = multiprocessing.Process(target=partial(habit, *arguments, stopping=stopping))
    process.start()
    try:
        time.sleep(0.3)  # it is under way
        yield
        assert process.is_alive(), "the other account stopped early"
    finally:
        stopping.set()
        process.join()


def quiet_us(client):
    times, due = [], time.perf_counter()
    for index in range(ROUND_TRIPS):
        due = max(due + INTERVAL_S, time.perf_counter())
        time.sleep(max(due - time.perf_counter(), 0))
        began = time.perf_counter_ns()
        (client.sell if index % 2 else client.buy)("MSFT", 100, "12.30")
        times.append(time.perf_counter_ns() - began)
    return statistics.median(times) / 1000


def flood(exchange, limits=()):
    if limits:
        exchange.tradex("ctl", "limits", "alice", *limits)
    return partial(repeat, requests=unnamed(workloads.random()[:FLOOD_ORDERS]))


def statements(exchange):
    pump(exchange, unnamed(resting(50_000)))
    return ask


def auction(exchange):
    exchange.tradex("ctl", "auction", "AAPL")
    both_sides = np.concatenate([resting(10_000, 10_000, side) for side in (1, 2)])
    pump(exchange, unnamed(both_sides))
    return partial(repeat, requests=unnamed(np.random.default_rng(1).permutation(both_sides)))


def cancel_alls(_exchange):
    return partial(repeat, requests=memoryview(bytes(unnamed(resting(100_000))) + bytes(cancel_all_request())))


HABITS = {
    "a flood": flood,
    "a flood under a collar": partial(flood, limits=COLLAR),
    "a flood at its position limit": partial(flood, limits=POSITION),
    "a loop of statements of 50,000 orders": statements,
    "a flood into an auction with 10,000 crossed levels": auction,
    "cancel-alls of 100,000 orders": cancel_alls,
}


def quiet_beside(name):
    with running(capacity=9_000_000) as exchange, exchange.client("bob") as bob:
        habit = HABITS[name](exchange)

        def disturbed():
            with beside(exchange, habit):
                return quiet_us(bob)

        alone, ours = side_by_side(partial(quiet_us, bob), disturbed, rounds=3)
    return Comparison(f"a quiet account's median round trip beside {name}", ours, "alone", alone, "us", within=5)


def order_ns(requests, limits=(), reason=None, has_company=False):
    reasons = np.zeros(256, np.int64)

    def hear(data):
        reasons[:] += np.bincount(np.frombuffer(data, REPORT)["reason"], minlength=256)

    with running() as exchange, exchange.client("bob" if has_company else "alice"):
        if limits:
            exchange.tradex("ctl", "limits", "alice", *limits)
        seconds = pump(exchange, requests, hear)
    assert not reason or reasons[reason] > FLOOD_ORDERS // 10, "the account is not at its limit"
    return seconds / FLOOD_ORDERS * 1e9


def run():
    requests = as_requests(workloads.random()[:FLOOD_ORDERS])
    free, collared, limited, shared = side_by_side(
        partial(order_ns, requests),
        partial(order_ns, requests, COLLAR),
        partial(order_ns, requests, POSITION, Reason.MAX_POSITION),
        partial(order_ns, requests, has_company=True),
        rounds=3,
    )
    yield Comparison("pipelined orders under a collar", collared, "without", free, "ns", faster=0.8)
    yield Comparison("pipelined orders at a position limit", limited, "without", free, "ns", faster=0.8)
    yield Comparison("pipelined orders within a share", shared, "with no other account", free, "ns")
    for name in HABITS:
        yield quiet_beside(name)
