"""Market data: the binary feed at the exchange's top rate, and order latency beside a stalled subscriber."""

import socket
import time

import zmq

from bench.exchanges import as_requests, cpu_seconds, pump, running
from bench.measure import Comparison, Figure, side_by_side
from bench.suites.services import round_trip_us
from bench.yardsticks import workloads
from tests.market.live import ask, open_socket
from tests.support.waiting import wait_for
from tradex_core.telemetry.layout import Count

ORDERS = 500_000
STALLING_ORDERS = 100_000  # their messages are more than the socket buffers and a small `feed_backlog` hold


def flood(requests, **settings):
    """Nanoseconds per order: until the last report, until the last packet, and of each service's CPU."""
    with running("--groups", "1", **settings) as exchange:
        pids, counts = [exchange.pids()[name] for name in ("feed", "retransmitter")], exchange.meter("feed").counts
        before, began = list(map(cpu_seconds, pids)), time.perf_counter()
        pump(exchange, requests)
        reported = time.perf_counter() - began
        answer = ask(exchange, type="instruments")
        published = answer["channels"][0]["next_sequence"] - 1 - len(answer["instruments"]) if settings else 0
        wait_for(lambda: counts[Count.MESSAGES] >= published, "the last packet")
        sent = time.perf_counter() - began
        assert not counts[Count.DATAGRAMS_DROPPED]
        spent = [cpu_seconds(pid) - earlier for pid, earlier in zip(pids, before, strict=True)]
        return [seconds / ORDERS * 1e9 for seconds in (reported, sent, *spent)]


def beside_a_subscriber(exchange, client, requests, **buffers):
    counts = exchange.meter("feed").counts
    with open_socket(zmq.SUB, exchange.endpoints["market_data"], **buffers) as subscriber:
        subscriber.subscribe("")
        wait_for(lambda: counts[Count.SUBSCRIPTIONS], "the subscription")
        pump(exchange, requests)
        time_us = round_trip_us(client)
    wait_for(lambda: not counts[Count.SUBSCRIPTIONS], "the subscriber to leave")
    return time_us


def alone(exchange, client, requests):
    pump(exchange, requests)
    return round_trip_us(client)


def run():
    requests = as_requests(workloads.random(ORDERS))
    with socket.socket(type=socket.SOCK_DGRAM) as target:
        target.bind(("127.0.0.1", 0))
        sending, silent = side_by_side(
            lambda: flood(requests, feed_targets=f"127.0.0.1:{target.getsockname()[1]}"), lambda: flood(requests)
        )
    reported, sent, feed_cpu, _ = zip(*sending, strict=True)
    _, _, silent_cpu, retransmitter_cpu = zip(*silent, strict=True)
    yield Comparison("pipelined orders until the last packet", sent, "the last report", reported, "ns", within=1.05)
    yield Comparison(
        "the binary feed's CPU for an order", feed_cpu, "the time between orders", reported, "ns", within=1
    )
    yield Figure("the feed's CPU for an order, with nobody listening", silent_cpu, "ns")
    yield Figure("the retransmitter's CPU for an order", retransmitter_cpu, "ns")

    requests = as_requests(workloads.random(STALLING_ORDERS), b"MSFT")
    for durability in ("sync", "async"):
        with running(durability=durability, feed_backlog=100) as exchange, exchange.client("bob") as client:
            stalled, reading, usual = side_by_side(
                lambda: beside_a_subscriber(exchange, client, requests, rcvhwm=1, rcvbuf=4096),
                lambda: beside_a_subscriber(exchange, client, requests, rcvhwm=0),  # its I/O thread takes everything
                lambda: alone(exchange, client, requests),
            )
        what = f"median round trip beside a stalled subscriber, {durability}"
        yield Comparison(what, stalled, "one that reads", reading, "us", within=1.1)
        yield Comparison(what, stalled, "none, so that the feed needs no core", usual, "us")
