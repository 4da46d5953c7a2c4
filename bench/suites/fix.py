"""FIX orders against the pyzmq echo, a do-nothing C++ QuickFIX acceptor, and the round trip of `Client`."""

import itertools
import socket
import statistics
import subprocess
import tempfile
import threading
import time
from pathlib import Path

from bench.exchanges import running
from bench.measure import BUILD, Comparison, compile_yardstick, side_by_side
from bench.suites.services import ROUND_TRIPS, round_trip_us
from bench.yardsticks import echo, workloads
from tests.fix.initiator import Initiator, timestamp

ORDERS = 200_000
ROUNDS = 3
NEW, FILLED, LAST = b"\x01150=0\x01", b"\x0139=2\x01", b"\x0111=last\x01"
NAMES = itertools.count()
QUICKFIX_SETTINGS = """[DEFAULT]
ConnectionType=acceptor
SocketAcceptPort={port}
SocketNodelay=Y
StartTime=00:00:00
EndTime=00:00:00
FileStorePath={folder}
UseDataDictionary=N
[SESSION]
BeginString=FIX.4.4
SenderCompID=TRADEX
TargetCompID=alice
"""


def compose(firm, name, side, cents, lots):
    return firm.compose("D", f"11={name}|55=AAPL|54={side}|60={timestamp()}|38={lots}|40=2|44={cents / 100:.2f}|59=1")


def pipelined_ns(firm, rows):
    """For each order. As the echo's client does, this one sends ready-made messages and does not decode the answers."""
    firm.log_on(heartbeat_s=30)
    sides = {workloads.BUY: 1, workloads.SELL: 2}
    orders = [compose(firm, name, sides[side], cents, lots) for _, name, side, cents, lots in rows.tolist()]
    stream = b"".join([*orders, compose(firm, "last", 1, 1, 1)])
    sender = threading.Thread(target=firm.wire.socket.sendall, args=[stream])
    answers = memoryview(bytearray(8 * len(stream)))
    answers[::4096] = bytes(len(answers[::4096]))
    size, began = 0, time.perf_counter()
    sender.start()
    while LAST not in bytes(answers[max(size - 1024, 0) : size]):
        received = firm.wire.socket.recv_into(answers[size:])
        assert received, "the acceptor has hung up"
        size += received
    seconds = time.perf_counter() - began
    sender.join()
    assert answers.obj.count(NEW) == len(orders) + 1
    return seconds / len(orders) * 1e9, answers.obj.count(FILLED)


def initiator(exchange, version="FIX.4.4"):
    return Initiator(lambda: exchange.address("fix"), "alice", exchange.keys["alice"], "AAPL", version)


def door_ns(rows, version="FIX.4.4"):
    with running() as exchange, initiator(exchange, version) as firm:
        time_ns, filled = pipelined_ns(firm, rows)
    assert filled > len(rows) / 2, "most orders must have traded"
    return time_ns


def quickfix_ns(program, rows):
    with socket.create_server(("127.0.0.1", 0)) as unused:
        address = unused.getsockname()
    with tempfile.TemporaryDirectory(dir=BUILD) as folder:
        settings = Path(folder) / "acceptor.cfg"
        settings.write_text(QUICKFIX_SETTINGS.format(port=address[1], folder=folder))
        with subprocess.Popen([program, settings], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as acceptor:
            acceptor.stdout.readline()
            with Initiator(lambda: address, "alice", "unused", "AAPL") as firm:
                return pipelined_ns(firm, rows)[0]


def fix_round_trip_us(firm):
    """Orders that rest and orders that trade with them, in turn, each to its last report."""
    connection, times = firm.wire.socket, []
    orders = [compose(firm, next(NAMES), 1 + index % 2, 1230, 100) for index in range(ROUND_TRIPS)]
    for index, order in enumerate(orders):
        began = time.perf_counter_ns()
        connection.sendall(order)
        answer = connection.recv(4096)
        while index % 2 and answer.count(FILLED) < 2:
            answer += connection.recv(4096)
        times.append(time.perf_counter_ns() - began)
        assert NEW in answer
    return statistics.median(times) / 1000


def run():
    rows = workloads.random(ORDERS)
    ours, oldest, theirs = side_by_side(
        lambda: door_ns(rows),
        lambda: door_ns(rows, "FIX.4.2"),
        lambda: echo.pipelined_seconds(ORDERS) / ORDERS * 1e9,
        rounds=ROUNDS,
    )
    yield Comparison("pipelined orders, sync", ours, "pyzmq and msgspec echo", theirs, "ns", faster=0.5)
    yield Comparison("the same in FIX 4.2", oldest, "that echo", theirs, "ns", faster=0.5)
    if Path("/usr/include/quickfix").exists():
        program = compile_yardstick("acceptor.cpp", "-std=c++14", "-w", "-lquickfix", "-lpthread")
        (theirs,) = side_by_side(lambda: quickfix_ns(program, rows[: ORDERS // 4]), rounds=ROUNDS)
        yield Comparison("pipelined orders, sync", ours, "C++ QuickFIX that only acknowledges", theirs, "ns", faster=1)
    else:
        yield "C++ QuickFIX is left out: install Debian's libquickfix-dev"
    with running() as exchange, initiator(exchange) as firm, exchange.client("bob") as client:
        firm.log_on()
        ours, theirs = side_by_side(lambda: fix_round_trip_us(firm), lambda: round_trip_us(client))
    yield Comparison("median round trip, sync", ours, "Client", theirs, "us", within=1.5)
