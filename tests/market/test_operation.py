"""Market data where the exchange is split, encrypted, short of history, or set up wrongly."""

import resource
import socket
import subprocess
from contextlib import ExitStack, suppress
from decimal import Decimal

import pytest
import zmq

from tests.market.live import ask, free_ports, instruments, open_socket, request_packet, retransmit
from tests.support.live import TRADEX, LiveExchange, environment, run_tradex
from tests.support.waiting import wait_for
from tradex_client import Curve, Gap, MarketData
from tradex_core import StatusUpdate, Trade
from tradex_core.journal.files import journal_files
from tradex_core.wire.mold import HEADER
from tradex_core.wire.zeromq import write_key_pair


def udp_listener():
    listener = socket.socket(type=socket.SOCK_DGRAM)
    listener.bind(("127.0.0.1", 0))
    listener.settimeout(30)
    return listener


def waiting_headers(listener):
    headers = []
    listener.setblocking(False)
    with suppress(BlockingIOError):
        while True:
            headers.append(HEADER.unpack_from(listener.recv(2000)))
    return headers


def one_group(folder, *symbols):
    (folder / "instruments.csv").write_text("\n".join(["symbol", *symbols]))
    return "--instruments", folder / "instruments.csv", "--groups", 1


@pytest.fixture(scope="module")
def forgetful(tmp_path_factory):
    """It keeps little of its journal, and little in its cache."""
    folder = tmp_path_factory.mktemp("forgetful")
    settings = {"journal_file_bytes": 128 << 10, "journal_keep_files": 2, "snapshot_commands": 200, "feed_backlog": 1}
    settings |= {"retransmit_cache": 10, "ring_records": 256, "feed_targets": f"127.0.0.1:{free_ports(1)[0]}"}
    with LiveExchange(
        folder, *one_group(folder, "AAPL", "RARE"), durability="async", max_connections=8, **settings
    ) as exchange:
        yield exchange


def outlive_the_journal(exchange, folder):
    """Trade until every journal file that there is now has been removed."""
    (folder / "orders.csv").write_text("a,AAPL,buy,1,5\nb,AAPL,sell,1,5\n" * 5000)
    newest = journal_files(exchange.directory.journal)[-1]
    wait_for(lambda: [exchange.tradex("send", folder / "orders.csv", "/dev/null")] and not newest.exists(), "retention")


def probe_the_edge(exchange):
    """Answers from either side of the oldest message held, or None if a file was removed meanwhile."""
    oldest, topic = journal_files(exchange.directory.journal)[0], "trades:AAPL:"
    refusal, bare = retransmit(exchange, topic, 1), HEADER.unpack(request_packet(exchange, 1, 25))
    first, full = refusal["first_held"], HEADER.unpack_from(request_packet(exchange, bare[1], 25))
    earlier, held = retransmit(exchange, topic, first - 1), retransmit(exchange, topic, first, 2)
    return (refusal, first, earlier, held, bare, full) if oldest.exists() else None


def test_what_retention_removed_is_named_and_subscribers_go_on(forgetful, tmp_path):
    with (
        forgetful.client("bob") as bob,
        MarketData.from_file(forgetful.data, transport="udp") as by_udp,
        socket.create_server(("127.0.0.1", 0)) as mute,
        MarketData(f"tcp://127.0.0.1:{mute.getsockname()[1]}", forgetful.endpoints["retransmit"]) as deaf,
    ):
        by_udp._shards[0].source.groups[0].feed.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        bob.buy("AAPL", 7, 1), bob.buy("RARE", 3, 2), bob.sell("RARE", 1, 2)
        outlive_the_journal(forgetful, tmp_path)
        bob.sell("RARE", 1, 2)

        refusal, first, earlier, held, bare, full = wait_for(lambda: probe_the_edge(forgetful), "retention to rest")
        assert refusal["error"] == f"message 1 is no longer held: the first one still held is {first}"
        assert earlier["first_held"] == first > 1
        assert [each["seq"] for each in held["messages"]] == [first, first + 1]
        assert (bare[1] > 1, bare[2], full[1:]) == (True, 0, (bare[1], 25))
        assert retransmit(forgetful, "trades:RARE:", 1)["first_held"] == 2
        assert retransmit(forgetful, "status:RARE:", 1)["first_held"] == 2, "none is held, so it names the next"

        for market in (by_udp, deaf):
            updates = [update for update in market.catch_up() if update.symbol == "AAPL"]
            assert market.depth("AAPL") == ([(1, 7, 1)], [])
            assert market.depth("RARE") == ([(2, 1, 1)], [])
            told = [each for each in updates if type(each) is Trade or (type(each) is Gap and each.topic == "trades")]
            spans = [range(each.first, each.last + 1) if type(each) is Gap else [each.seq] for each in told]
            assert [seq for span in spans for seq in span] == list(range(1, refusal["last"] + 1))
            assert Gap in map(type, told)
        assert [each.seq for each in deaf.recent_trades("RARE")] == [2]


def test_a_connection_over_the_limit_is_told_so(forgetful):
    with ExitStack() as held:
        answers = []
        for _ in range(9):
            asker = held.enter_context(open_socket(zmq.REQ, forgetful.endpoints["retransmit"]))
            asker.send_json({"type": "instruments"})
            answers.append(asker.recv_json().get("error"))
    assert (answers[0], answers[-1]) == (None, "too many connections")
    wait_for(lambda: "error" not in ask(forgetful, type="instruments"), "room for a connection")


def test_a_second_retransmitter_gives_the_same_answers(forgetful):
    with forgetful.client("bob") as bob:
        for price in range(100, 130):
            bob.sell("RARE", 1, price)
    port, metrics_port, udp_port = free_ports(3)
    ports = f"retransmit={port},metrics-retransmitter={metrics_port},retransmit_udp-0={udp_port}"
    request = {
        "type": "retransmit",
        "topic": "orders:RARE:",
        "from": retransmit(forgetful, "orders:RARE:", 1)["last"] - 29,
    }
    command = [*TRADEX, "serve", "retransmitter", "--data", forgetful.data]
    with subprocess.Popen(command, env=environment(ports=ports)) as second:
        try:
            with open_socket(zmq.REQ, f"tcp://127.0.0.1:{port}") as asker:
                asker.send_json(request)
                answer = asker.recv_json()
        finally:
            second.terminate()
    assert answer == ask(forgetful, **request)
    assert len(answer["messages"]) == 30


def test_shards_curve_a_new_symbol_and_a_stop_that_does_not_end_the_session(forgetful, tmp_path):
    server_key, listener = write_key_pair(tmp_path / "curve"), udp_listener()
    settings = {"curve_key_file": tmp_path / "curve", "feed_targets": f"127.0.0.1:{listener.getsockname()[1]}"}
    with listener, LiveExchange(tmp_path, *one_group(tmp_path, "MSFT"), **settings) as other:
        addresses = other.endpoints["market_data"], other.endpoints["retransmit"]
        with pytest.raises(ConnectionError):
            MarketData(*addresses, timeout=0.3)
        with MarketData(*addresses, curve=Curve(server_key)) as market:
            assert market.symbols == ["MSFT"]
        with MarketData.from_file([forgetful.data, other.data]) as market, other.client("bob") as bob:
            assert [each.symbol for each in market.instruments()] == market.symbols == ["AAPL", "RARE", "MSFT"]
            other.tradex("ctl", "add-instrument", "NEW")
            bob.buy("NEW", 5, "1.25")
            updates = {type(update): update for update in (next(market), next(market))}
            assert updates[StatusUpdate][:3] == ("NEW", 1, "open")
            assert market.depth("NEW").bids == [(Decimal("1.25"), 5, 1)]
        assert other.stop() == 0
        headers = waiting_headers(listener)
        assert headers[-1][1:] == (4, 0)
        assert 0xFFFF not in [count for _, _, count in headers]


def test_up_runs_under_a_limit_on_address_space(tmp_path):
    exchange = LiveExchange(tmp_path, *instruments(tmp_path))
    exchange.prefix = ["sh", "-c", 'ulimit -v 6000000 && exec "$@"', "sh"]
    with exchange, exchange.client("bob") as bob, MarketData.from_file(exchange.data) as market:
        assert resource.prlimit(exchange.meter("feed").pid, resource.RLIMIT_AS)[0] == 6_000_000 << 10
        bob.buy("AAPL", 7, 1)
        assert next(market).quantity == 7
    assert "Traceback" not in exchange.log


def test_a_service_that_cannot_reserve_memory_names_the_limit(tmp_path):
    command = ["sh", "-c", 'ulimit -v 2000000 && exec "$@"', "sh", *TRADEX, "up", "--data", tmp_path / "data"]
    result = subprocess.run(command, env=environment(base_port=0), capture_output=True, text=True, timeout=120)
    assert result.returncode == 2
    assert "the limit on address space (ulimit -v) is 2,000,000 KiB" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"feed_targets": "239.1.1.1"}, "the feed target '239.1.1.1' is not an IPv4 address and a port"),
        ({"feed_targets": "127.0.0.1:65535"}, "a port up to 65520"),
        ({"retransmit_networks": "10.0.0.1/8"}, "retransmit_networks: 10.0.0.1/8 has host bits set"),
    ],
)
def test_a_bad_setting_stops_up_with_one_line(tmp_path, settings, cause):
    result = run_tradex("up", "--data", tmp_path / "data", "--base-port", 0, *instruments(tmp_path), **settings)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
    assert not (tmp_path / "data").exists()
