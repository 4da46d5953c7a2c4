"""Pipelined FIX orders that all trade, against the codec alone."""

import itertools
import threading
import time
from pathlib import Path

import simplefix

from bench.exchanges import cpu_seconds, running
from bench.measure import Comparison, Figure, side_by_side
from tests.fix.initiator import Initiator

ORDERS = 5000
NAMES = itertools.count()


def compose_orders(firm, seq=None):
    return [firm.compose("D", firm.terms(f"11={next(NAMES)}|54={1 + at % 2}"), seq) for at in range(ORDERS)]


def service_us(firm, pid):
    """The service's CPU time for an order, with its New and its Trade."""
    sender = threading.Thread(target=firm.wire.socket.sendall, args=[b"".join(compose_orders(firm))])
    before = cpu_seconds(pid)
    sender.start()
    kinds = [firm.receive()[150] for _ in range(2 * ORDERS)]
    sender.join()
    assert kinds.count("0") == kinds.count("F") == ORDERS
    return (cpu_seconds(pid) - before) / ORDERS * 1e6


def codec_us(orders):
    """Parsing an order, and encoding it twice."""
    parser, began = simplefix.FixParser(), time.process_time()
    for order in orders:
        parser.append_buffer(order)
        message = parser.get_message()
        assert message.encode() == message.encode()
    return (time.process_time() - began) / len(orders) * 1e6


def resident_mib(pid):
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmRSS:")[2].split()[0]) / 1024


def run():
    with (
        running() as exchange,
        Initiator(lambda: exchange.address("fix"), "alice", exchange.keys["alice"], "AAPL") as firm,
    ):
        pid = exchange.pids()["fix"]
        firm.log_on()
        service_us(firm, pid)
        before = resident_mib(pid)
        ours, theirs = side_by_side(lambda: service_us(firm, pid), lambda: codec_us(compose_orders(firm, seq=1)))
        yield Comparison("CPU for an order and its two reports", ours, "simplefix alone", theirs, "us")
        yield Figure("memory growth over those orders", [resident_mib(pid) - before], "MiB", at_most=5)
