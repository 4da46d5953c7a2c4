"""`MarketData`, keeping a book and delivering every update, against a subscriber that only calls `json.loads`.

The feed's frames for a trading flow are recorded, and then sent to each subscriber faster than it can read. They are
renamed to a symbol that has not traded, so that each `MarketData` joins at their start.
"""

import asyncio
import json
import time
from contextlib import contextmanager
from functools import partial
from itertools import islice

import zmq

from bench.exchanges import as_requests, pump, running
from bench.measure import SHORT_ROUNDS, Comparison, side_by_side
from bench.yardsticks import workloads
from tests.market.live import ask, open_socket
from tests.support.waiting import wait_for
from tradex_client import MarketData
from tradex_core.telemetry.layout import Count

ORDERS = 30_000
SINGLE_MESSAGES = 10_000
TOPICS = ("trades", "depth", "orders")


def record(exchange):
    """Every frame of a flow in AAPL, as (topic, messages) of MSFT."""
    frames = []
    with open_socket(zmq.SUB, exchange.endpoints["market_data"], rcvhwm=0) as feed:
        for topic in TOPICS:
            feed.subscribe(f"{topic}:AAPL:")
        wait_for(lambda: exchange.meter("feed").counts[Count.SUBSCRIPTIONS] == len(TOPICS), "the subscriptions")
        pump(exchange, as_requests(workloads.random(ORDERS)))
        lasts = wait_for(lambda: settled_lasts(exchange), "the retransmitter to read the flow")
        left = sum(lasts[topic] for topic in TOPICS)
        while left > 0:
            name, messages = (part.replace(b"AAPL", b"MSFT") for part in feed.recv_multipart())
            frames.append((name, messages))
            left -= messages.count(b"{")
    return frames


def settled_lasts(exchange):
    first, second = (ask(exchange, type="instruments")["instruments"] for _ in range(2))
    return first == second and next(each["seq"] for each in first if each["symbol"] == "AAPL")


def of_topics(frames, topics):
    return [frame for frame in frames if frame[0].partition(b":")[0].decode() in topics]


def one_to_a_frame(frames):
    """As the feed sends them when orders come one at a time."""
    singles = ((name, b"[{%b}]" % fields) for name, messages in frames for fields in messages[2:-2].split(b"},{"))
    return list(islice(singles, SINGLE_MESSAGES))


@contextmanager
def publisher(frames):
    """Gives an address, and a function that queues every frame once its subscriber has asked for heartbeats."""

    def publish():
        while not socket.recv().startswith(b"\x01heartbeat"):
            pass
        for frame in frames:
            socket.send_multipart(frame)

    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
        socket.sndhwm = socket.linger = 0
        yield f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}", publish


def count_messages(frames):
    return sum(messages.count(b"{") for _, messages in frames)


def bare(frames):
    with publisher(frames) as (address, publish), open_socket(zmq.SUB, address) as feed:
        for topic in (*TOPICS, "heartbeat"):
            feed.subscribe(topic)
        publish()
        began = time.perf_counter()
        for _ in frames:
            json.loads(feed.recv_multipart()[1])
        return (time.perf_counter() - began) / count_messages(frames) * 1e9


def iterate(market, count):
    for _ in islice(market, count):
        pass


def iterate_in_asyncio(market, count):
    async def main(left):
        async for _ in market:
            left -= 1
            if not left:
                return

    asyncio.run(main(count))


def keeping_a_book(frames, retransmit, topics, take):
    count = count_messages(frames)
    with publisher(frames) as (address, publish), MarketData(address, retransmit, "MSFT", topics=topics) as market:
        publish()
        began = time.perf_counter()
        take(market, count)
        elapsed = time.perf_counter() - began
        assert market.depth("MSFT").bids
        return elapsed / count * 1e9


def run():
    with running("--groups", "1") as exchange:
        recorded = record(exchange)
        by_level, by_order = ("trades", "depth"), ("trades", "orders")
        for what, frames, topics, take in [
            ("trades and depth", of_topics(recorded, by_level), by_level, iterate),
            ("the same by `async for`", of_topics(recorded, by_level), by_level, iterate_in_asyncio),
            ("the same, one to a frame", one_to_a_frame(of_topics(recorded, by_level)), by_level, iterate),
            ("trades and orders", of_topics(recorded, by_order), by_order, iterate),
        ]:
            ours, theirs = side_by_side(
                partial(keeping_a_book, frames, exchange.endpoints["retransmit"], topics, take),
                partial(bare, frames),
                rounds=SHORT_ROUNDS,
            )
            yield Comparison(f"a message of {what}", ours, "pyzmq and json.loads", theirs, "ns", faster=1)
