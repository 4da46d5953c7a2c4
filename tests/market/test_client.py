"""MarketData, the retransmitter's doors and `tradex watch`, on one running exchange. Each test has its own symbol."""

import asyncio
import contextlib
import itertools
import json
import os
import pty
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from decimal import Decimal
from urllib.request import ProxyHandler, build_opener

import pytest
import zmq

from tests.market.live import FreezingRelay, ask, free_ports, instruments, open_socket, request_packet, request_port
from tests.support.live import TRADEX, LiveExchange, run_tradex
from tests.support.outside import ROOT
from tests.support.waiting import freeze, wait_for
from tradex_client import Curve, MarketData, OrderUpdate, Quote, SessionError
from tradex_client.connection_file import read_connection_file
from tradex_core import BookUpdate, Exchange, InputError, Trade
from tradex_core.telemetry.layout import Count, Timing
from tradex_core.wire.mold import HEADER

SYMBOLS = [f"S{number}" for number in range(40)]
RATE, UDP_RATE = 200, 20  # answers a second
unused_symbols = iter(SYMBOLS)


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    settings = {"retransmit_rate": RATE * 4096, "retransmit_udp_rate": UDP_RATE, "retransmit_networks": "127.0.0.1"}
    target = f"127.0.0.1:{free_ports(2)[0]}"
    with LiveExchange(folder, *instruments(folder, *SYMBOLS), feed_targets=target, **settings) as exchange:
        yield exchange


@pytest.fixture(scope="module")
def alice(exchange):
    with exchange.client("alice") as client:
        yield client


@pytest.fixture
def symbol():
    return next(unused_symbols)


@pytest.fixture(params=["zmq", "udp"])
def transport(request):
    return request.param


def trade(trader, symbol):
    order = trader.buy(symbol, 100, "12.30")
    trader.sell(symbol, 50, "12.40", display_quantity=20)
    trader.sell(symbol, 40, "12.30")
    trader.amend(order, quantity=90)
    trader.buy(symbol, 25, "12.40")


def timeless(updates):
    return sorted((update._replace(time_ns=0) for update in updates), key=lambda update: type(update).__name__)


def test_it_delivers_what_an_embedded_exchange_does(exchange, alice, symbol, transport):
    embedded, expected = Exchange([symbol]), []
    embedded.subscribe(expected.append)
    trade(embedded.trader("alice"), symbol)
    with MarketData.from_file(exchange.data, symbol, transport=transport) as market:
        trade(alice, symbol)
        assert timeless(itertools.islice(market, len(expected))) == timeless(expected)
        assert market.depth(symbol) == embedded.depth(symbol)
        assert (market.status(symbol).last_price, market.connected) == (Decimal("12.40"), True)
        assert market.catch_up() == market.poll() == []


def test_it_joins_by_snapshot_and_its_book_stands_at_the_last_update_taken(exchange, alice, symbol, transport):
    trade(alice, symbol)
    topics = ("orders", "quotes")
    with MarketData.from_file(exchange.data, [symbol], topics=topics, transport=transport) as market:
        assert market.orders(symbol) == ([(Decimal("12.30"), 50, 1)], [(Decimal("12.40"), 15, 6)])
        for price in ("12.31", "12.32", "12.00"):
            alice.buy(symbol, 1, price)
        assert next(market)[:7] == (symbol, 8, "add", 8, "buy", Decimal("12.31"), 1)
        assert next(market)[1:3] == ((Decimal("12.31"), 1, 1), (Decimal("12.40"), 15, 1))
        assert market.depth(symbol, 1).bids == [(Decimal("12.31"), 1, 1)]
        assert list(map(type, market.catch_up())) == [OrderUpdate, Quote, OrderUpdate]
        assert [each.quantity for each in market.recent_trades(symbol, 2)] == [20, 5]


def test_the_last_message_before_a_quiet_spell_is_lost(exchange, alice, symbol, transport):
    with MarketData.from_file(exchange.data, symbol, topics="depth", transport=transport) as market:
        alice.buy(symbol, 1, 1)
        assert next(market).seq == 1
        feed = exchange.meter("feed").pid
        freeze(feed)
        try:
            alice.buy(symbol, 2, 1)
        finally:
            exchange.kill("feed")
        assert next(market)[:5] == (symbol, 2, "buy", 1, 3)


def test_asyncio(exchange, alice, symbol, transport):
    async def listen(market):
        return [update async for update in market]

    async def main():
        with MarketData.from_file(exchange.data, symbol, topics="trades", transport=transport) as market:
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(anext(market), 0.05)
            listening = asyncio.create_task(listen(market))
            await asyncio.to_thread(trade, alice, symbol)
            await asyncio.to_thread(wait_for, lambda: len(market.recent_trades(symbol)) == 3)
        return await listening

    assert [update.quantity for update in asyncio.run(main())] == [40, 20, 5]


def test_a_callback_may_fail_read_the_book_and_close(exchange, alice, symbol, caplog):
    seen = []

    def on_update(update):
        seen.append(market.depth(symbol).bids[0].quantity)
        if update.seq == 1:
            market.catch_up()
        if update.seq == 2:
            market.close()

    with MarketData.from_file(exchange.data, symbol, on_update=on_update) as market:
        with pytest.raises(RuntimeError, match="go to on_update"):
            market.poll()
        for _ in range(3):
            alice.buy(symbol, 1, 1)
        wait_for(lambda: len(seen) > 1 and not market.connected)
    assert seen == [1, 2]
    assert "a callback cannot wait" in caplog.text


def test_closing_ends_an_iteration_in_another_thread(exchange, symbol):
    with MarketData.from_file(exchange.data, symbol) as market:
        thread = threading.Thread(target=list, args=(market,))
        thread.start()
        wait_for(lambda: market._delivery.is_waiting)
    thread.join(30)
    assert not thread.is_alive()


def test_all_symbols_and_the_instrument_list(exchange, alice, symbol):
    with MarketData.from_file(exchange.data) as market:
        assert market.symbols == ["AAPL", *SYMBOLS]
        trade(alice, symbol)
        assert {type(update) for update in market.catch_up()} == {Trade, BookUpdate}
        assert {each.symbol: each.ltp for each in market.instruments()}[symbol] == Decimal("12.40")


def test_bad_arguments_name_their_cause(exchange):
    feed, retransmit = exchange.endpoints["market_data"], exchange.endpoints["retransmit"]
    for arguments, options, cause in [
        ((feed, retransmit, "aapl"), {}, "'aapl' is not listed"),
        ((feed, retransmit), {"topics": ["trade"]}, "'trade' is not a topic"),
        ((feed, retransmit), {"transport": "tcp"}, "zmq or udp"),
        ((feed, retransmit), {"transport": "udp", "target": "nowhere"}, "not an IPv4 address and a port"),
        (([feed, feed], retransmit), {}, "a retransmit address for each"),
        (([feed] * 2, [retransmit] * 2, "AAPL"), {}, "AAPL is listed by both"),
        ((feed, "localhost"), {}, "is not an address"),
        ((feed, "tcp://127.0.0.1:70000"), {}, "a port from 1 to 65535"),
        ((feed, retransmit), {"curve": "a key"}, "curve must be a Curve"),
    ]:
        with pytest.raises(InputError, match=cause):
            MarketData(*arguments, **options)
    with MarketData(feed, retransmit, "AAPL", topics="trades") as market:
        for call, cause in [(market.depth, "a book is kept only"), (market.orders, "only with the topic orders")]:
            with pytest.raises(InputError, match=cause):
                call("AAPL")
        with pytest.raises(InputError, match="not one of the symbols"):
            market.status("S0")
        with pytest.raises(InputError, match="count must be 0 or more"):
            market.recent_trades("AAPL", -1)


def test_no_retransmitter_is_a_connection_error():
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(ConnectionError, match="no answer from"):
        address = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        MarketData(address, address, timeout=0.1)


def test_a_heartbeat_of_another_session_is_an_error(exchange):
    with zmq.Context.instance().socket(zmq.XPUB) as other:
        address = f"tcp://127.0.0.1:{other.bind_to_random_port('tcp://127.0.0.1')}"
        with MarketData(address, exchange.endpoints["retransmit"], "AAPL") as market:

            def announce():
                other.send_multipart([b"heartbeat:AAPL:", b'[{"symbol": "AAPL", "session": "OTHER"}]'])
                market.poll(0.05)

            with pytest.raises(SessionError, match="another session"):
                wait_for(announce)
            with pytest.raises(SessionError, match="another session"):
                next(market)


def test_a_client_over_its_rate_is_answered_later_and_holds_up_nobody(exchange):
    """The greedy client asks for half a minute's worth, most of which still waits when the other has its answer."""
    counts, asked = exchange.meter("retransmitter").counts, 30 * RATE
    with open_socket(zmq.DEALER, exchange.endpoints["retransmit"]) as greedy:
        began = time.monotonic()
        before = counts[Count.GAP_REQUESTS]
        for number in range(asked):
            greedy.send_json({"type": "snapshot", "topic": "depth:AAPL:", "id": number})
        answers = [greedy.recv_json() for _ in range(2 * RATE)]
        assert time.monotonic() - began > 0.9
        assert [(answer["id"], answer["seq"]) for answer in answers] == [(number, 0) for number in range(2 * RATE)]
        assert "bids" in ask(exchange, type="snapshot", topic="depth:AAPL:")
        assert counts[Count.GAP_REQUESTS] - before < asked


def test_each_answer_is_timed(exchange):
    def timed():
        with build_opener(ProxyHandler({})).open(read_connection_file(exchange.data).metrics["retransmitter"]) as page:
            return float(re.search(r'latency_seconds_count{.*stage="gap_request"} (.*)', page.read().decode())[1])

    for request in (
        lambda: ask(exchange, type="snapshot", topic="depth:AAPL:"),
        lambda: request_packet(exchange, 1, 1),
    ):
        before = timed()
        request()
        wait_for(lambda before=before: timed() > before)
    histogram = exchange.meter("retransmitter").timings[Timing.GAP_REQUEST]
    assert histogram.sum_ns > 0


def test_a_cancel_from_a_subscriber_that_never_had_the_topic_silences_nobody(exchange, alice, symbol):
    """ZeroMQ drops the other's subscriptions past its 1,000th, and later sends the cancel all the same."""
    address, topic = exchange.endpoints["market_data"], f"trades:{symbol}:"

    def wait_until_read(subscriber, marker):
        wait_for(lambda: subscriber.subscribe(f"heartbeat:{marker}:") or subscriber.poll(50))
        while subscriber.recv_multipart()[0] != f"heartbeat:{marker}:".encode():
            pass
        subscriber.unsubscribe(f"heartbeat:{marker}:")

    with open_socket(zmq.SUB, address) as listening, zmq.Context.instance().socket(zmq.SUB) as other:
        listening.subscribe(topic)
        wait_until_read(listening, symbol)
        other.rcvtimeo = 30_000
        for prefix in [*(f"depth:X{number}:" for number in range(1000)), topic]:
            other.subscribe(prefix)
        other.connect(address)
        wait_until_read(other, "AAPL")
        other.unsubscribe(topic)
        wait_until_read(other, symbol)
        trade(alice, symbol)
        wait_for(lambda: listening.recv_multipart()[0] == topic.encode(), "a trade")


def test_connections_that_stay_open_and_pass_nothing_are_replaced(exchange, alice, symbol, monkeypatch):
    monkeypatch.setattr("tradex_client.market.subscriber.SILENCE_S", 0.5)
    monkeypatch.setattr("tradex_client.market.requester.FIRST_RETRY_S", 0.2)
    with (
        FreezingRelay(exchange.address("market_data")) as feed,
        FreezingRelay(exchange.address("retransmit")) as retransmit,
        MarketData(feed.address, retransmit.address, symbol, topics="depth") as market,
    ):
        alice.buy(symbol, 1, 1)
        assert next(market).seq == 1
        feed.freeze()
        retransmit.freeze()
        alice.buy(symbol, 2, 1)
        assert [update.quantity for update in wait_for(lambda: market.poll(0.1), "the gap to be filled")] == [3]
        retransmit.freeze()
        feed.freeze()
        alice.buy(symbol, 4, 1)
        assert [update.quantity for update in market.catch_up()] == [7]


def test_a_refused_subscriber_logs_the_cause_once_and_joins_when_there_is_room(exchange, monkeypatch, caplog):
    monkeypatch.setattr("tradex_client.market.subscriber.SILENCE_S", 0.1)
    with zmq.Context() as context, context.socket(zmq.REP) as gate, context.socket(zmq.XPUB) as feed:
        gate.bind("inproc://zeromq.zap.01")
        feed.zap_domain, feed.linger = b"feed", 0
        address = f"tcp://127.0.0.1:{feed.bind_to_random_port('tcp://127.0.0.1')}"

        def answer(status):
            market.poll(0.01)
            while gate.poll(0):
                gate.send_multipart([*gate.recv_multipart()[:2], status, b"", b"", b""])
                answered.append(status)

        answered = []
        with MarketData(address, exchange.endpoints["retransmit"], "AAPL") as market:
            wait_for(lambda: answer(b"500") or (len(answered) > 3 and "max_subscribers" in caplog.text))
            assert caplog.text.count(f"from {address}: it has as many subscribers as its max_subscribers") == 1
            wait_for(lambda: answer(b"200") or feed.poll(0), "a subscription")


def test_a_feed_that_stays_silent_is_logged(exchange, monkeypatch, caplog):
    monkeypatch.setattr("tradex_client.market.subscriber.SILENCE_S", 0.02)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        with MarketData(address, exchange.endpoints["retransmit"], "AAPL") as market:
            wait_for(lambda: market.poll(0.01) or f"no market data comes from {address}" in caplog.text)


def test_a_silent_binary_feed_is_made_good_over_zeromq(exchange, alice, symbol, monkeypatch):
    monkeypatch.setattr("tradex_client.market.listener.SILENCE_S", 0)
    monkeypatch.setattr("tradex_client.market.listener.INQUIRY_S", 0.1)
    options = {"topics": "depth", "transport": "udp", "target": f"127.0.0.1:{free_ports(2)[0]}"}
    with MarketData.from_file(exchange.data, symbol, **options) as market:
        alice.buy(symbol, 5, 1)
        assert wait_for(lambda: market.poll(0.1))[0].quantity == 5


def test_a_callback_that_would_never_run_is_refused(exchange, alice, symbol, caplog):
    async def on_update(update):
        pass

    with pytest.raises(TypeError, match="on_update is async"):
        MarketData.from_file(exchange.data, on_update=on_update)
    with MarketData.from_file(exchange.data, symbol, on_update=lambda update: on_update(update)):
        alice.buy(symbol, 1, 1)
        wait_for(lambda: "returned a coroutine" in caplog.text)


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"target": "127.0.0.1:15000"}, "target does nothing"),
        ({"interface": "127.0.0.1"}, "interface does nothing"),
        ({"curve": {"tcp://127.0.0.1:1": Curve("0" * 40)}}, "comes in plain text"),
    ],
)
def test_an_argument_that_does_nothing_is_named(exchange, caplog, options, warning):
    MarketData.from_file(exchange.data, "AAPL", **options).close()
    assert warning in caplog.text


def test_a_client_with_too_many_requests_waiting_is_told(exchange):
    with open_socket(zmq.DEALER, exchange.endpoints["retransmit"]) as flood:
        request = json.dumps({"type": "snapshot", "topic": "depth:AAPL:"}).encode().ljust(4000)
        for _ in range(900):
            flood.send(request)
        assert "too many requests" in next(filter(None, (flood.recv_json().get("error") for _ in range(900))))
    assert "instruments" in ask(exchange, type="instruments")


def test_a_mold_request_that_cannot_be_met_gets_a_bare_header(exchange):
    following, session = ask(exchange, type="instruments")["channels"][0]["next_sequence"], exchange.segment.session
    for request in [(following, 1), (2**64 - 1, 0xFFFF), (0, 1), (1, 1, b"ANOTHER   ")]:
        assert request_packet(exchange, *request) == HEADER.pack(session.encode(), following, 0)
    assert HEADER.unpack_from(request_packet(exchange, 1, 0xFFFF))[1:] == (1, min(following - 1, 25))


def test_mold_replies_are_rationed_and_go_only_to_the_listed_networks(exchange):
    counts, request = exchange.meter("retransmitter").counts, HEADER.pack(exchange.segment.session.encode(), 1, 1)

    def replies(port, requests):
        before, replied = counts[Count.GAP_REQUESTS], 0
        for each in requests:
            port.send(each)
        wait_for(lambda: counts[Count.GAP_REQUESTS] >= before + len(requests))
        ask(exchange, type="instruments")
        port.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while port.recv(2000):
                replied += 1
        return replied

    with request_port(exchange) as port, socket.socket(type=socket.SOCK_DGRAM) as stranger:
        stranger.bind(("127.0.0.2", 0))
        stranger.connect(port.getpeername())
        assert replies(stranger, [request]) == 0
        assert replies(port, [b"", request[:-1], request + b"!", request[:-1] + b"\0"]) == 0
        began = time.monotonic()
        assert 1 <= replies(port, [request] * 150) <= 1 + UDP_RATE * (1 + time.monotonic() - began)


def test_watch_prints_the_book_and_then_each_trade(exchange, alice, symbol):
    trade(alice, symbol)
    screen = exchange.tradex("watch", symbol, "--once")
    assert screen.startswith(f"{symbol}  open  last 12.40\n")
    assert re.search(r"1 +50 +12\.30 +12\.40 +15 +1 +\d\d:\d\d:\d\d buy +5 at 12\.40", screen)
    remote = ["--address", exchange.endpoints["market_data"], "--retransmit", exchange.endpoints["retransmit"]]
    with subprocess.Popen([*TRADEX, "watch", symbol, *remote], stdout=subprocess.PIPE, text=True) as watching:
        try:
            assert "".join(watching.stdout.readline() for _ in screen.splitlines()) == screen
            alice.sell(symbol, 7, "12.30")
            assert watching.stdout.readline().endswith(" sell 7 at 12.30\n")
        finally:
            watching.send_signal(signal.SIGINT)
    assert watching.returncode == 0
    assert "--data does nothing" in run_tradex("watch", symbol, "--once", *remote, "--data", exchange.data).stderr
    unknown = run_tradex("watch", "NOPE", "--data", exchange.data)
    assert (unknown.returncode, unknown.stderr.count("\n")) == (2, 1)


def test_watch_redraws_a_terminal(exchange, alice, symbol):
    screen, terminal = pty.openpty()
    command, shown = [*TRADEX, "watch", symbol, "--data", exchange.data], bytearray()
    with subprocess.Popen(command, stdout=terminal, env={**os.environ, "TERM": "xterm"}) as watching:
        try:
            wait_for(lambda: shown.extend(os.read(screen, 4096)) or b"Trades" in shown)
            trade(alice, symbol)
            wait_for(lambda: shown.extend(os.read(screen, 4096)) or b"5 at 12.40" in shown)
        finally:
            watching.terminate()
            os.close(screen), os.close(terminal)


def test_the_subscriber_in_the_manual_runs(exchange, alice, symbol):
    source = re.search(r"```python\n(.*?)```", (ROOT / "docs/market-data.md").read_text(), re.DOTALL)[1]
    source = source.replace("tcp://127.0.0.1:7003", exchange.endpoints["market_data"]).replace("AAPL", symbol)
    counts = exchange.meter("feed").counts
    wait_for(lambda: not counts[Count.SUBSCRIPTIONS])
    with subprocess.Popen([sys.executable, "-uc", source], stdout=subprocess.PIPE, text=True) as subscriber:
        try:
            wait_for(lambda: counts[Count.SUBSCRIPTIONS])
            trade(alice, symbol)
            assert subscriber.stdout.readline() == "1 40 at 12.30\n"
        finally:
            subscriber.terminate()
