"""The limits on subscribers, at the feed and at a relay, and market data through a relay."""

import json
import socket
import subprocess
import time
import urllib.error
import urllib.request
from contextlib import ExitStack, suppress

import pytest
import zmq
from prometheus_client.parser import text_string_to_metric_families
from zmq.utils.monitor import recv_monitor_message

from tests.market.live import FreezingRelay, fetch_all, free_ports, instruments, open_socket
from tests.market.test_connections import Peer
from tests.support.live import TRADEX, LiveExchange, environment, run_tradex
from tests.support.outside import missing
from tests.support.waiting import wait_for
from tradex_client import MarketData
from tradex_core import Trade
from tradex_core.runtime.addresses import url
from tradex_core.runtime.settings import Settings
from tradex_core.wire.zeromq import Curve, connect, read_key_pair, write_key_pair
from tradex_core.wire.zeromq import open_socket as open_zeromq
from tradex_feed import subscribers

MAX_SUBSCRIBERS = 6


class Publisher:
    """A feed or a relay, as its clients and its operator see it."""

    def __init__(self, port, page):
        self.port = port
        self.address = f"tcp://127.0.0.1:{port}"
        self.page = page

    def get(self, path):
        try:
            with urllib.request.urlopen(self.page + path, timeout=30) as answer:
                return answer.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.read().decode()
        except OSError:
            return ""

    def metric(self, name, **labels):
        samples = [each for family in text_string_to_metric_families(self.get("/metrics")) for each in family.samples]
        (value,) = [
            each.value for each in samples if each.name == f"tradex_{name}" and labels.items() <= each.labels.items()
        ]
        return value

    def refused(self, limit):
        return self.metric("feed_subscribers_refused_total", limit=limit)


class LiveRelay(Publisher):
    def __init__(self, folder, upstream, host="127.0.0.1", **settings):
        port, metrics_port = free_ports(2)
        super().__init__(port, url("http", host, metrics_port))
        self.folder = folder
        self.command = [*TRADEX, "serve", "relay", "--upstream", upstream, "--host", host]
        self.settings = {"ports": f"market_data={port},metrics-relay={metrics_port}", **settings}

    def __enter__(self):
        self.process = subprocess.Popen(self.command, env=environment(**self.settings), cwd=self.folder)
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait(60)

    def wait_until_ready(self):
        wait_for(lambda: self.get("/healthz") == "ok\n", "the relay")


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    folder = tmp_path_factory.mktemp("relayed")
    with LiveExchange(
        folder, *instruments(folder, "MSFT"), durability="async", max_subscribers=MAX_SUBSCRIBERS
    ) as live:
        yield live


@pytest.fixture(scope="module")
def relay(exchange, tmp_path_factory):
    folder = tmp_path_factory.mktemp("relay")
    with LiveRelay(folder, exchange.endpoints["market_data"], max_subscribers=MAX_SUBSCRIBERS) as live:
        live.wait_until_ready()
        yield live
    assert live.process.returncode == 0
    assert not list(folder.iterdir())


@pytest.fixture(scope="module")
def feed(exchange):
    services = json.loads(exchange.tradex("ctl", "status", "--json"))["services"]
    (page,) = [service["metrics"] for service in services if service["name"] == "feed"]
    return Publisher(exchange.address("market_data")[1], page.removesuffix("/metrics"))


@pytest.fixture(params=["feed", "relay"])
def publisher(request, feed):
    chosen = request.getfixturevalue(request.param)
    wait_for(lambda: chosen.metric("feed_subscriptions") <= 1, "earlier subscribers to leave")
    return chosen


def subscribe(address, *prefixes):
    """Its subscriptions have reached the feed once a heartbeat has come."""
    subscriber = open_socket(zmq.SUB, address, sndhwm=0)
    for prefix in (*prefixes, "heartbeat:MSFT:"):
        subscriber.subscribe(prefix)
    subscriber.recv_multipart()
    return subscriber


def trade(bob):
    bob.buy("AAPL", 1, 5)
    bob.sell("AAPL", 1, 5)


def hears_a_trade(subscriber, bob):
    trade(bob)
    while subscriber.poll(10):
        if subscriber.recv_multipart()[0] == b"trades:AAPL:":
            return True
    return False


def test_one_subscriber_too_many_is_refused_with_a_status_until_another_leaves(publisher):
    with ExitStack() as held:
        while publisher.metric("feed_subscribers") < MAX_SUBSCRIBERS:
            last = held.enter_context(subscribe(publisher.address))
        late = held.enter_context(zmq.Context.instance().socket(zmq.SUB))
        late.linger = 0
        monitor = held.enter_context(late.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH))
        late.connect(publisher.address)
        assert monitor.poll(30_000)
        assert recv_monitor_message(monitor)["value"] == 500
        assert publisher.refused("subscribers") == 1
        last.close()
        wait_for(lambda: publisher.metric("feed_subscribers") < MAX_SUBSCRIBERS)
        subscribe(publisher.address).close()


def test_a_crowd_whose_handshakes_came_together_is_cut_to_the_limit(publisher):
    with ExitStack() as held:
        room = MAX_SUBSCRIBERS - publisher.metric("feed_subscribers")
        before = publisher.refused("subscribers")
        peers = [Peer(publisher.port) for _ in range(10)]
        for peer in peers:
            held.enter_context(peer.tcp)
            peer.tcp.sendall(b"\0\6\1crowd\0\4\1too")  # at once, since the first may get it cut off
        wait_for(lambda: publisher.refused("subscribers") - before == 10 - room)
        assert publisher.metric("feed_subscribers") == MAX_SUBSCRIBERS


def test_silent_connections_get_time_to_subscribe_before_the_oldest_is_closed(monkeypatch):
    monkeypatch.setattr(subscribers, "MAX_SILENT", 3)
    monkeypatch.setattr(subscribers, "MAX_LONG_SILENT", 1)
    (port,) = free_ports(1)
    door = subscribers.Subscribers(Settings(ports={"market_data": port}, login_timeout_s=600), "feed")
    with door.socket, door.monitor, door.authenticator.socket, ExitStack() as held:
        peers = [held.enter_context(socket.create_connection(("127.0.0.1", port), 30)) for _ in range(4)]
        wait_for(lambda: door.follow_monitor() or door.refusals["silent"])
        door.tick(time.monotonic())
        assert door.refusals["silent"] == 1
        door.tick(time.monotonic() + 601)
        assert door.refusals["silent"] == 3
        for peer in peers[:3]:
            while peer.recv(100):
                pass
        (kept,) = door.silent.values()
        with kept.tcp:
            assert kept.tcp.getpeername() == peers[3].getsockname()


def frame(text, flags=0):
    return bytes([flags, len(text)]) + text


EXCESSES = {  # twice the rate, in case a period ends on the way
    "prefix_length": ("prefix_length", frame(b"\1" + b"x" * 65)),
    "prefixes": ("prefixes", b"".join(frame(b"\1trades:%d:" % number) for number in range(16_385))),
    "changes": ("rate", (frame(b"\1") + frame(b"\0") + frame(b"\0trades:AAPL:")) * 44_000),
    "an endless message": ("rate", frame(b"x" * 250, flags=1) * 68_000),
}


@pytest.mark.parametrize("excess", EXCESSES)
def test_a_subscriber_over_a_limit_is_closed_and_another_hears_on(exchange, publisher, excess):
    limit, data = EXCESSES[excess]
    before = publisher.refused(limit)
    with subscribe(publisher.address, "trades:AAPL:") as other, exchange.client("bob") as bob:
        with Peer(publisher.port).tcp as tcp, suppress(ConnectionError):
            tcp.sendall(data)
            while tcp.recv(65_536):
                pass
        assert publisher.refused(limit) == before + 1
        wait_for(lambda: hears_a_trade(other, bob))


def test_every_topic_of_2048_symbols_is_within_the_limits(exchange, publisher):
    kinds = ("trades", "depth", "orders", "quotes", "status", "heartbeat")
    prefixes = [f"{kind}:{symbol:016}:" for kind in kinds for symbol in range(2048)]
    before = [publisher.refused(limit) for limit in ("prefixes", "prefix_length", "rate")]
    with subscribe(publisher.address, *prefixes, "trades:AAPL:", "x" * 64) as subscriber, exchange.client("bob") as bob:
        wait_for(lambda: publisher.metric("feed_subscriptions") >= len(prefixes) + 3)
        wait_for(lambda: hears_a_trade(subscriber, bob))
    assert [publisher.refused(limit) for limit in ("prefixes", "prefix_length", "rate")] == before


def test_a_relay_takes_only_the_kinds_of_topic_that_are_wanted(feed, relay):
    with subscribe(relay.address, "trades:AAPL:", "trades:MSFT:", "qu", "news:"):
        wait_for(lambda: feed.metric("feed_subscriptions") == 3)
    wait_for(lambda: feed.metric("feed_subscriptions") == 1)


def test_subscribers_recover_what_a_killed_relay_lost(exchange, tmp_path):
    with LiveRelay(tmp_path, exchange.endpoints["market_data"]) as relay, exchange.client("bob") as bob:
        relay.wait_until_ready()
        first = len(fetch_all(exchange, "trades:AAPL:")) + 1
        with (
            subscribe(relay.address, "trades:AAPL:", "heartbeat:AAPL:") as bare,
            MarketData(relay.address, exchange.endpoints["retransmit"], ["AAPL"]) as market,
        ):
            wait_for(lambda: hears_a_trade(bare, bob))
            for number in range(60):
                trade(bob)
                bob.buy("AAPL", 1, 1 + number % 3)
                if number == 30:
                    relay.process.kill()
            relay.process.wait()
            published = fetch_all(exchange, "trades:AAPL:", first)
            relay.__enter__()

            heard = {}
            last = 0
            while last < published[-1]["seq"]:
                topic, text = bare.recv_multipart()
                if topic == b"heartbeat:AAPL:":
                    last = json.loads(text)[0]["trades"]
                elif topic == b"trades:AAPL:":
                    heard |= {message["seq"]: message for message in json.loads(text)}
            assert last not in heard, "only a heartbeat through the new relay tells of the gap"
            assert all(message == published[seq - first] for seq, message in heard.items())

            trades = []
            while len(trades) < len(published):
                trades += [update.seq for update in [next(market)] if type(update) is Trade]
            assert trades == [message["seq"] for message in published]
            market.catch_up()
            assert market.depth("AAPL").bids == [(price, 20, 20) for price in (3, 2, 1)]
            wait_for(lambda: hears_a_trade(bare, bob))
            bob.cancel_all()


def test_a_relay_dials_again_when_its_upstream_goes_silent(exchange, tmp_path):
    with (
        FreezingRelay(exchange.address("market_data")) as path,
        LiveRelay(tmp_path, path.address) as relay,
        exchange.client("bob") as bob,
    ):
        relay.wait_until_ready()
        with subscribe(relay.address, "trades:AAPL:") as subscriber:
            before = relay.metric("relay_redials_total")
            path.freeze()
            wait_for(lambda: relay.metric("relay_redials_total") > before)
            wait_for(lambda: hears_a_trade(subscriber, bob))


def test_a_chain_of_relays_with_curve_and_ipv6(tmp_path):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        missing("this machine has no ::1")
    inner_key, outer_key = (write_key_pair(tmp_path / name) for name in ("inner", "outer"))
    upstream = f"tcp://127.0.0.1:{free_ports(1)[0]}"
    inner = LiveRelay(tmp_path, upstream, "::1", curve_key_file="inner", curve_clients=outer_key)
    outer = LiveRelay(tmp_path, url("tcp", "::1", inner.port), curve_key_file="outer", relay_upstream_key=inner_key)
    with inner, outer:
        wait_for(lambda: inner.get("/healthz") == f"nothing comes from {upstream}\n")
        assert inner.get("/livez") == "ok\n"
        options = {zmq.CURVE_SERVER: 1, zmq.CURVE_SECRETKEY: read_key_pair(tmp_path / "inner")[1], zmq.LINGER: 0}
        with zmq.Context() as context, open_zeromq(context, zmq.PUB, options) as source:
            source.bind(upstream)
            with connect(zmq.SUB, outer.address, Curve(outer_key)) as subscriber:
                subscriber.subscribe("trades:A:")
                wait_for(lambda: source.send_multipart([b"trades:A:", b"[]"]) or subscriber.poll(10))
                assert subscriber.recv_multipart() == [b"trades:A:", b"[]"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["relay"], "it needs the address of a feed"),
        (["relay", "--upstream", "feed:7003"], "is not an address such as tcp://HOST:PORT"),
        (["feed", "--upstream", "tcp://127.0.0.1:1"], "--upstream is for a relay"),
    ],
)
def test_a_missing_or_misplaced_upstream_is_named(arguments, cause):
    result = run_tradex("serve", *arguments, ports=f"metrics-relay={free_ports(1)[0]}")
    assert result.returncode == 2
    assert cause in result.stderr
