"""The Nasdaq hour as subscribers hear it, and as the retransmitter gives it again."""

import json
import shutil
from decimal import Decimal
from random import Random

import pytest
import zmq

from tests.market.live import (
    NASDAQ_ORDERS_LEFT,
    NASDAQ_TRADES,
    ask,
    fetch_all,
    instruments,
    local_book,
    matchers_book,
    nasdaq_parts,
    nasdaq_tape,
    open_socket,
    request_packet,
    retransmit,
    start_sending,
)
from tests.support.live import LiveExchange
from tests.support.outside import shared
from tests.support.waiting import wait_for
from tradex_client import MarketData, OrderUpdate
from tradex_core import Trade
from tradex_core.telemetry.layout import Count


def test_pyzmq_alone_hears_the_trades_and_fetches_any_also_after_a_restart(tmp_path):
    orders, settings = shared("data/nasdaq/orders.csv"), {"journal_file_bytes": 1 << 20, "snapshot_commands": 30_000}
    with LiveExchange(tmp_path, *instruments(tmp_path, "OTHER", "RARE"), **settings) as exchange:
        with open_socket(zmq.SUB, exchange.endpoints["market_data"]) as subscriber, exchange.client("bob") as bob:
            for prefix in ("trades:", "heartbeat:AAPL:"):
                subscriber.subscribe(prefix)
            assert subscriber.recv_multipart()[0] == b"heartbeat:AAPL:"
            bob.buy("RARE", 5, 1), bob.sell("RARE", 1, 1)
            exchange.tradex("send", orders, "/dev/null")
            bob.sell("RARE", 2, 1)
            heard = {"trades:AAPL:": [], "trades:RARE:": [], "heartbeat:AAPL:": []}
            while len(heard["trades:AAPL:"]) < NASDAQ_TRADES or len(heard["trades:RARE:"]) < 2:
                topic, messages = subscriber.recv_multipart()
                heard[topic.decode()] += json.loads(messages)
        trades = heard["trades:AAPL:"]
        assert [(each["seq"], Decimal(each["price"]), Decimal(each["quantity"])) for each in trades] == nasdaq_tape()
        packets = {first: request_packet(exchange, first, 25) for first in (1, 1020, 88_000)}

        def check():
            for first in (1, NASDAQ_TRADES, *Random(1).sample(range(1, NASDAQ_TRADES), 20)):
                answer = retransmit(exchange, "trades:AAPL:", first, 1)
                assert (answer["messages"], answer["last"]) == ([trades[first - 1]], NASDAQ_TRADES)
            for topic in ("trades:AAPL:", "trades:RARE:"):
                assert fetch_all(exchange, topic) == heard[topic]
            assert {first: request_packet(exchange, first, 25) for first in packets} == packets
            assert sum(map(len, map(ask(exchange, type="snapshot", topic="orders:AAPL:").get, ("bids", "asks")))) == 380

        check()
        exchange.crash()
        assert exchange.directory.snapshots_of("matcher-0").commands()
        exchange.start()
        check()
        shutil.rmtree(exchange.directory.index)
        exchange.directory.index.mkdir()
        (exchange.directory.index / "retransmitter.sqlite").write_bytes(b"damaged" * 1000)
        exchange.kill("retransmitter")
        check()
        assert "index not used" in exchange.log


@pytest.fixture
def narrow(tmp_path):
    settings = {"feed_backlog": 8, "retransmit_cache": 5000, "snapshot_commands": 20_000}
    with LiveExchange(tmp_path, *instruments(tmp_path), **settings) as exchange:
        yield exchange


def test_books_end_equal_to_the_matchers_despite_a_pause_and_kills(narrow, tmp_path):
    parts, heard, topics = nasdaq_parts(tmp_path, 8), [], ("orders", "trades")
    retransmitted = lambda: narrow.meter("retransmitter").counts[Count.RETRANSMITTED]  # noqa: E731
    with (
        MarketData.from_file(narrow.data, "AAPL", topics=topics) as paused,
        MarketData.from_file(narrow.data, "AAPL", topics=topics, on_update=heard.append) as steady,
    ):
        rest = tmp_path / "most.csv"
        rest.write_text(parts[0].read_text() + "".join(part.read_text().partition("\n")[2] for part in parts[1:6]))
        narrow.tradex("send", rest, "/dev/null")
        wait_for(lambda: not narrow.meter("feed").counts[Count.LAG])
        steady.catch_up()
        before, resumed = retransmitted(), []
        wait_for(lambda: resumed.extend(paused.poll(0.1)) or len(resumed) == len(heard), "the paused subscriber")
        assert retransmitted() - before > 5000, "the pause was to lose more than the cache holds"

        for part, victims in [(parts[6], ["feed"]), (parts[7], ["retransmitter", "feed"])]:
            count = len(heard)
            with start_sending(narrow, part) as sender:
                wait_for(lambda count=count: len(heard) > count, "orders to flow")
                for victim in victims:
                    narrow.kill(victim, wait=False)
            assert sender.returncode == 0
        book = matchers_book(narrow)
        wait_for(lambda: local_book(steady) == book, "heartbeats to reveal what the kills lost")
        steady.catch_up()
        resumed += paused.catch_up()
        assert len(book) == NASDAQ_ORDERS_LEFT
        for market, updates in [(steady, heard), (paused, resumed)]:
            assert local_book(market) == book
            assert [update[1:4] for update in updates if type(update) is Trade] == nasdaq_tape()
            changes = [update.seq for update in updates if type(update) is OrderUpdate]
            assert changes == list(range(1, retransmit(narrow, "orders:AAPL:", 1, 1)["last"] + 1))
