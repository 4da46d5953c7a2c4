"""JSON orders over ZeroMQ, one to a message and in batches, against the pipelined pyzmq and msgspec echo."""

import time

import msgspec
import zmq

from bench.exchanges import running
from bench.measure import Comparison, side_by_side
from bench.yardsticks import echo, workloads

ORDERS = 100_000
BATCH = 1000
ROUNDS = 3
LAST = b'"last":true'


def as_orders(rows):
    sides = {workloads.BUY: "buy", workloads.SELL: "sell"}
    return [
        {
            "type": "new",
            "client_order_id": str(name),
            "symbol": "AAPL",
            "side": sides[side],
            "quantity": str(lots),
            "price": f"{cents // 100}.{cents % 100:02}",
        }
        for _, name, side, cents, lots in rows.tolist()
    ]


def door_ns(orders, size):
    """For each order. As the echo's client does, this one sends ready-made messages and does not decode the answers."""
    parts = orders if size == 1 else [orders[at : at + size] for at in range(0, len(orders), size)]
    messages = [msgspec.json.encode(part) for part in parts]
    with running() as exchange, zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.hwm = socket.linger = 0
        socket.rcvtimeo = 30_000
        socket.connect(exchange.endpoints["orders_zmq"])
        socket.send_json({"type": "login", "key": exchange.keys["alice"], "batch": size > 1})
        assert socket.recv_json()["type"] == "login"
        in_flight, began = 0, time.perf_counter()
        for message in messages:
            socket.send(message)
            in_flight += size
            while in_flight > echo.IN_FLIGHT:
                in_flight -= socket.recv().count(LAST)
        while in_flight:
            in_flight -= socket.recv().count(LAST)
        seconds = time.perf_counter() - began
        socket.send_json({"type": "cancel", "client_order_id": "none"})
        reports = socket.recv_json()
        while size == 1 and reports["kind"] != "reject":
            reports = socket.recv_json()
        last = reports[-1] if size > 1 else reports
        assert last["seq"] > 1.5 * len(orders), "most orders must have traded"
    return seconds / len(orders) * 1e9


def run():
    orders = as_orders(workloads.random(3 * ORDERS))
    single, batched, theirs = side_by_side(
        lambda: door_ns(orders[:ORDERS], 1),
        lambda: door_ns(orders, BATCH),
        lambda: echo.pipelined_seconds(ORDERS) / ORDERS * 1e9,
        rounds=ROUNDS,
    )
    yield Comparison("one order to a message, sync", single, "pyzmq and msgspec echo", theirs, "ns", faster=0.5)
    yield Comparison(f"batches of {BATCH:,}, sync", batched, "that echo", theirs, "ns", faster=2)
