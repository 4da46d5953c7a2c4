"""Orders from Python through every service, with sync durability, against the pipelined pyzmq and msgspec echo."""

import asyncio
import time

from bench.exchanges import running
from bench.measure import Comparison, side_by_side
from bench.yardsticks import echo, workloads
from tradex_client import AsyncClient
from tradex_core import Exchange

MANY_ORDERS = 200_000
AWAITED_ORDERS = 40_000
GATHERED = 1000
ECHOES = 50_000
ROUNDS = 3


def as_entries(rows):
    sides = {workloads.BUY: "buy", workloads.SELL: "sell"}
    return [
        {"symbol": "AAPL", "side": sides[side], "quantity": lots, "price": f"{price // 100}.{price % 100:02}"}
        for _, _, side, price, lots in rows.tolist()
    ]


def check(orders, entries):
    """Each order must have come to what it does on the embedded exchange."""
    expected = Exchange(["AAPL"]).trader("alice").place_many(entries)
    assert [order.filled for order in orders] == [order.filled for order in expected]
    assert any(order.filled for order in orders)


def place_many_ns(exchange, entries):
    with exchange.client("alice") as alice:
        began = time.perf_counter_ns()
        orders = alice.place_many(entries)
        took_ns = time.perf_counter_ns() - began
        check(orders, entries)
        alice.cancel_all()
    return took_ns / len(entries)


async def awaited_ns(exchange, entries):
    """A call and a task for each order, a thousand to a `gather`."""
    async with AsyncClient(exchange.endpoints["orders"], key=exchange.keys["alice"]) as alice:
        methods = {"buy": alice.buy, "sell": alice.sell}
        orders = []
        began = time.perf_counter_ns()
        for start in range(0, len(entries), GATHERED):
            group = entries[start : start + GATHERED]
            calls = [methods[entry["side"]](entry["symbol"], entry["quantity"], entry["price"]) for entry in group]
            orders += await asyncio.gather(*calls)
        took_ns = time.perf_counter_ns() - began
        check(orders, entries)
        await alice.cancel_all()
    return took_ns / len(entries)


def run():
    entries = as_entries(workloads.random(MANY_ORDERS))
    with running() as exchange:
        many, awaited, echoed = side_by_side(
            lambda: place_many_ns(exchange, entries),
            lambda: asyncio.run(awaited_ns(exchange, entries[:AWAITED_ORDERS])),
            lambda: echo.pipelined_seconds(ECHOES) / ECHOES * 1e9,
            rounds=ROUNDS,
        )
    yield Comparison("place_many, sync", many, "pyzmq and msgspec echo", echoed, "ns", faster=1)
    yield Comparison("AsyncClient, a call for each order, sync", awaited, "that echo", echoed, "ns", faster=0.2)
