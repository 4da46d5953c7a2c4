"""`tradex ctl` and the control socket of a real exchange."""

import json
import os
import signal
import threading
import time
import urllib.request
from contextlib import contextmanager
from decimal import Decimal

import pytest
import zmq

from tests.control.doors import Dealer, new_account, new_symbol, operator_of
from tests.support.live import LiveExchange, run_tradex
from tests.support.waiting import freeze, wait_for
from tradex_cli.main import build
from tradex_client import Client, MarketData
from tradex_core import MARKET
from tradex_core.errors import TradexError
from tradex_core.runtime.keys import hash_key, new_key


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    with LiveExchange(tmp_path_factory.mktemp("ctl"), log_level="debug") as running:
        yield running


@pytest.fixture
def ctl(exchange, capsys):
    """Runs the command in this process, and returns what it printed: parsed, if that is JSON."""

    def run(*arguments):
        capsys.readouterr()
        build(["ctl"])(["ctl", *arguments, "--data", str(exchange.data)], standalone_mode=False)
        printed = capsys.readouterr().out
        return json.loads(printed) if "--json" in arguments else printed.strip()

    return run


def trader(exchange, key, **options):
    return Client(exchange.endpoints["orders"], key=key, **options)


def keys_on_disk(exchange):
    keys = json.loads(exchange.directory.keys_file.read_text())
    return keys, json.loads(exchange.directory.connection_file.read_text())["keys"]


@contextmanager
def stopped(pid):
    freeze(pid)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def test_status(exchange, ctl):
    with exchange.client("alice") as alice:
        alice.buy("AAPL", 1, 1, tif="ioc")
    status = json.loads(exchange.tradex("ctl", "status", "--json"))
    assert {service["name"]: service["pid"] for service in status["services"]} == exchange.pids()
    for service in status["services"]:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(service["metrics"]) as page:
            assert service["ready"] and f'tradex_ready{{service="{service["name"]}"}} 1.0' in page.read().decode()
    assert status["session"] == exchange.segment.session
    assert status["streams"]["reports"]["durable"] == exchange.segment.streams[1].marks.head > 0
    [trip] = [stage for stage in status["latency"] if stage["stage"] == "request_to_report"]
    assert trip["count"] and 0 < trip["p50_ns"] <= trip["p99_ns"] <= trip["p999_ns"]
    assert all(word in ctl("status") for word in (status["session"], "matcher-1", "request_to_report", "p99.9"))
    assert {stage["stage"] for stage in status["recent_latency"]} == {stage["stage"] for stage in status["latency"]}


def test_status_is_answered_while_an_action_waits_and_while_the_oms_is_down(exchange, ctl):
    symbol, key = new_symbol(exchange), operator_of(exchange).key
    with Dealer(exchange.endpoints["control"]) as dealer:
        with stopped(exchange.pids()["matcher-0"]):
            dealer.send("halt", key=key, symbol=symbol, id="first")
            assert dealer.ask("status", key=key, id=2)["id"] == 2
        assert dealer.receive()["id"] == "first"
    with stopped(exchange.pids()["oms"]):
        assert exchange.segment.session in ctl("status", "--timeout", "0.1")
    with stopped(exchange.process.pid):  # so that nothing restarts
        for name in ("matcher-1", "oms"):
            exchange.kill(name, wait=False)
            wait_for(lambda name=name: name not in exchange.pids())
            services = {service["name"]: service for service in ctl("status", "--json")["services"]}
            assert (services[name]["ready"], services[name]["pid"], services["gateway"]["ready"]) == (False, None, True)
    wait_for(lambda: all(service["ready"] for service in ctl("status", "--json")["services"]))


def test_phases(exchange, ctl):
    symbol = new_symbol(exchange)
    with exchange.client("alice") as alice, exchange.client("bob") as bob:
        assert "halted" in ctl("halt", symbol)
        assert (alice.buy(symbol, 5, 10).reason, alice.buy("AAPL", 1, 1).status) == ("Instrument halted", "open")
        assert {each["phase"] for each in ctl("auction", "--json")["instruments"]} == {"auction"}
        orders = alice.buy(symbol, 5, 11), bob.sell(symbol, 5, 10)
        assert [order.status for order in orders] == ["open", "open"]
        assert ctl("open", symbol, "--json")["instruments"][0]["ltp"] == "10"
        wait_for(lambda: all(order.status == "filled" for order in orders))
    assert {each["phase"] for each in ctl("open", "--json")["instruments"]} == {"open"}


def test_an_instrument_is_closed_changed_delisted_and_listed_again(exchange, ctl):
    symbol = "A-SYMBOL-OF-MORE-THAN-16"
    ctl("add-instrument", symbol, "--upper-limit", "20", "--volatility-percent", "5")
    with exchange.client("alice") as alice:
        odd, even = alice.buy(symbol, 5, "10.01"), alice.buy(symbol, 5, 10)
        alice.sell(symbol, 1, MARKET, tif="cls")
        ctl("auction", symbol, "--closing")
        assert ctl("close", symbol, "--json")["instruments"][0]["ltp"] == "10.01"
        changes = "--tick-size", "0.025", "--upper-limit", "none", "--json"
        [changed] = ctl("change-instrument", symbol, *changes)["instruments"]
        terms = [changed[name] for name in ("phase", "tick_size", "upper_limit", "volatility_percent")]
        assert terms == ["closed", "0.025", None, "5"]
        assert "delisted" in ctl("delist", symbol)
        wait_for(lambda: (odd.reason, even.reason) == ("Instrument changed", "Instrument delisted"))
        with pytest.raises(TradexError, match="is delisted"):
            ctl("open", symbol)
        ctl("add-instrument", symbol)
        assert alice.buy(symbol, 1, 10).status == "open"
        ctl("cancel", "--symbol", symbol)
        assert alice.open_orders(symbol) == []


def test_mass_cancel(exchange, ctl):
    (name, key), one, other = new_account(exchange), new_symbol(exchange), new_symbol(exchange)
    with trader(exchange, key) as carol, exchange.client("bob") as bob:
        orders = [carol.buy(one, 1, 1), carol.sell(one, 1, 9), carol.buy(other, 1, 1), bob.buy(one, 1, 1)]
        orders.append(bob.buy(other, 1, 1))
        scopes = [("--account", name, "--symbol", one, "--side", "buy"), ("--account", name), ("--symbol", one)]
        for scope, left in zip([*scopes, ("--all",)], [(2, 2), (0, 2), (0, 1), (0, 0)], strict=True):
            ctl("cancel", *scope)
            assert tuple(len(each.open_orders(one) + each.open_orders(other)) for each in (carol, bob)) == left
        wait_for(lambda: {order.reason for order in orders} == {"Cancelled by the operator"})


def test_snapshots_exist_when_the_command_returns(exchange):
    operator, firsts = operator_of(exchange), []
    for _ in range(3):  # back to back, so that a checkpoint may find the snapshot before still in hand
        answer = operator.ask("snapshot")
        assert [name.split(".")[0] for name in answer["files"]] == ["oms", "matcher-0", "matcher-1"]
        for name in answer["files"]:
            assert int(name.split(".")[1]) >= answer["command"] and (exchange.directory.snapshots / name).exists()
        firsts.append(answer["command"])
    assert firsts == sorted(set(firsts))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["halt", "NOPE"], "there is no instrument 'NOPE'"),
        (["halt", ""], "there is no instrument ''"),
        (["halt", "\udcff"], "there is no instrument"),
        (["halt", "X" * 5000], "longer than"),
        (["cancel"], "give either --all"),
        (["cancel", "--symbol", ""], "there is no instrument"),
        (["cancel", "--account", ""], "there is no account"),
        (["kill", "nobody"], "there is no account 'nobody'"),
        (["add-account", "alice"], "already an account alice"),
        (["add-account", "operator"], "is not operator"),
        (["add-account", "a b"], "1 to 32 of the characters"),
        (["add-account", "short", "--new-key", "abc"], "neither 16 letters"),
        (["add-instrument", "AAPL"], "already listed"),
        (["add-instrument", "A B"], "1 to 32 printable ASCII characters"),
        (["add-instrument", "NEW", "--ltp", "1.001"], "not a multiple of 0.01"),
        (["add-instrument", "NEW", "--group", "2"], "groups run from 0 to 1"),
        (["change-instrument", "AAPL"], "name a term"),
        (["change-instrument", "AAPL", "--lot-size", "0"], "must be above 0"),
        (["delist", "NOPE"], "there is no instrument"),
        (["limits", "alice", "--max-quantity", "5", "--max-rate", "0"], "max_rate must be above 0"),
        (["limits", "alice", "--max-open-orders", "1.5"], "not a multiple of 1"),
        (["limits", "alice", "--max-notional", "lots"], "must be a number"),
        (["status", "--key", "A" * 16], "Key refused"),
        (["status", "--address", "tcp://127.0.0.1:1"], "not both"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(exchange, ctl, arguments, cause):
    before = exchange.segment.streams[0].marks.head
    with pytest.raises(TradexError, match=cause):
        ctl(*arguments)
    assert exchange.segment.streams[0].marks.head == before


def test_nothing_is_done_without_the_operators_key(exchange):
    key, before = operator_of(exchange).key, exchange.segment.streams[0].marks.head
    with Dealer(exchange.endpoints["control"]) as dealer:
        began = time.monotonic()
        for wrong in ({}, {"key": exchange.keys["alice"]}, {"key": f"sha256:{hash_key(key).decode()}"}):
            assert dealer.ask("halt", **wrong) == {"error": "Key refused"}
        assert time.monotonic() - began >= 0.05 + 0.1 + 0.2
        dealer.send("halt", key=key[:-1])
        dealer.send("halt", key=key)  # a second guess, before the first is answered
        assert dealer.receive() == {"error": "Key refused"}
        assert "Expected `str`" in dealer.ask("halt", key=key, symbol=None)["error"]
        assert dealer.ask("reboot", key=key, id=7)["id"] == 7
    with zmq.Context.instance().socket(zmq.REQ) as plain:
        plain.connect(exchange.endpoints["control"])
        plain.send_json({"type": "accounts", "key": key})
        assert plain.recv_json()["accounts"][0]["account"] == "alice"
    assert exchange.segment.streams[0].marks.head == before


def test_a_remote_exchange_and_a_missing_one(exchange, tmp_path):
    address, key = exchange.endpoints["control"], operator_of(exchange).key
    assert "alice" in run_tradex("ctl", "accounts", control_address=address, operator_key=key, data=tmp_path).stdout
    for arguments, cause in [(["--address", address], "needs the operator's key"), ([], "no exchange is running")]:
        result = run_tradex("ctl", "status", *arguments, data=tmp_path)
        assert (result.returncode, result.stderr.count("\n")) == (2, 1) and cause in result.stderr


def test_keys_are_made_rotated_and_revoked_and_never_written_down(exchange, ctl):
    first, symbol, chosen = ctl("add-account", "dave"), new_symbol(exchange), new_key()
    assert [keys["dave"] for keys in keys_on_disk(exchange)] == [first, first]
    with trader(exchange, first) as dave:
        dave.buy(symbol, 1, 1)
        second = ctl("rotate-key", "dave")
        with pytest.raises(PermissionError):
            wait_for(lambda: not dave.cancel("nothing"))
    assert [keys["dave"] for keys in keys_on_disk(exchange)] == [second, second]
    with trader(exchange, second) as dave:
        assert not ctl("revoke-key", "dave", "--json")["has_key"]
        with pytest.raises(PermissionError):
            wait_for(lambda: not dave.cancel("nothing"))
    assert not any("dave" in keys for keys in keys_on_disk(exchange))
    with pytest.raises(TradexError, match="belongs to another account"):
        ctl("rotate-key", "dave", "--new-key", exchange.keys["bob"])
    ctl("rotate-key", "dave", "--new-key", f"sha256:{hash_key(chosen).decode()}")
    with trader(exchange, chosen) as dave:
        assert len(dave.open_orders()) == 1
    old_operator = operator_of(exchange)
    assert ctl("rotate-key", "operator") == operator_of(exchange).key != old_operator.key
    with pytest.raises(TradexError, match="Key refused"):
        old_operator.ask("status")

    ctl("snapshot")
    secrets = {first, second, chosen, old_operator.key, *keys_on_disk(exchange)[0].values()}
    files = [exchange.log_file, exchange.segment.path, *filter(os.path.isfile, exchange.data.rglob("*"))]
    assert {"snapshot", "log"} <= {file.suffix[1:] for file in files} and "action=rotate_key" in exchange.log
    for file in (file for file in files if file.name not in ("keys.json", "connection.json")):
        try:
            content = file.read_bytes().rstrip(b"\0")
        except FileNotFoundError:  # an older snapshot, which its service has just removed
            continue
        assert not [key for key in secrets if key[6:].encode() in content and ":" not in key], file


LIMITS = ["--max-quantity", "10.5", "--max-notional", "800", "--max-position", "12", "--max-open-orders", "3"]
LIMITS += ["--collar-percent", "7.5", "--self-trade", "cancel_newest"]


def check_limits(client, symbol):
    """The last price is 100."""
    reasons = [
        client.buy(symbol, 11, 1).reason,
        client.buy(symbol, 9, 100).reason,
        client.buy(symbol, 1, "92.49").reason,
        *(client.buy(symbol, 6, "92.50").reason for _ in range(2)),
        client.buy(symbol, 1, 99).reason,
        client.sell(symbol, 1, MARKET).reason,
        *(client.sell(symbol, 1, 101).reason for _ in range(2)),
    ]
    assert [reason.removeprefix("Risk limit: ") for reason in reasons] == [
        *("max_quantity", "max_notional", "collar_percent", "", "", "max_position", "Self-trade prevention"),
        *("", "max_open_orders"),
    ]
    client.cancel_all()


def is_throttled(exchange, key, symbol):
    with Dealer(exchange.endpoints["orders_zmq"]) as dealer:
        dealer.log_in(key)
        for _ in range(200):
            dealer.send("new", symbol=symbol, side="buy", quantity=1, price=1, tif="ioc")
        return "Risk limit: max_rate" in [dealer.receive()["reason"] for _ in range(200)]


def test_changes_made_under_load_apply_at_once_and_survive_a_crash(exchange, ctl):
    (limited, key), (hasty, hasty_key), (rogue, rogue_key) = (new_account(exchange) for _ in range(3))
    is_done, placed = threading.Event(), []

    def load():
        with exchange.client("alice") as alice:
            while not is_done.is_set():
                placed.append(alice.buy("MSFT", 1, 1, tif="ioc").reason)

    loader = threading.Thread(target=load)
    loader.start()
    try:
        wait_for(lambda: placed)
        with MarketData.from_file(exchange.data) as market, trader(exchange, key) as client:
            ctl("add-instrument", "LATE", "--lot-size", "0.5", "--ltp", "100", "--allocation", "pro_rata")
            with exchange.client("bob") as bob:
                bob.sell("LATE", "2.5", 200)
                assert (bob.sell("LATE", 1, 100).status, bob.buy("LATE", 1, 100).status) == ("open", "filled")
            wait_for(lambda: (market.poll(0.05), "LATE" in market.symbols and market.depth("LATE").asks)[1])
            wait_for(lambda: (market.poll(0.05), market.recent_trades("LATE"))[1])
            assert market.depth("LATE").asks == [(200, Decimal("2.5"), 1)]
            ctl("limits", limited, *LIMITS)
            check_limits(client, "LATE")
    finally:
        is_done.set()
        loader.join()
    assert set(placed) == {"IOC remainder"}
    ctl("snapshot")  # so that some changes come back from a snapshot and some from the journal
    ctl("limits", hasty, "--max-rate", "2")
    assert is_throttled(exchange, hasty_key, "LATE")
    with trader(exchange, rogue_key) as client:
        order = client.buy("LATE", 1, 1)
        assert ctl("kill", rogue, "--json")["open_orders"] == 0
        wait_for(lambda: order.reason == "Kill switch")
    before = ctl("accounts", "--json"), ctl("instruments", "--json"), keys_on_disk(exchange)

    exchange.crash()
    exchange.start()
    assert (ctl("accounts", "--json"), ctl("instruments", "--json"), keys_on_disk(exchange)) == before
    assert is_throttled(exchange, hasty_key, "LATE")
    assert ctl("limits", hasty, "--max-rate", "none", "--json")["max_rate"] is None
    assert not is_throttled(exchange, hasty_key, "LATE")
    with trader(exchange, key) as client:
        check_limits(client, "LATE")
    with trader(exchange, rogue_key) as client:
        assert client.buy("LATE", 1, 200).reason == "Kill switch"
        ctl("revive", rogue)
        assert client.buy("LATE", 1, 200).status == "filled"


def test_every_action_is_in_the_journal(exchange, ctl):
    name, symbol = new_account(exchange, max_position="7")[0], new_symbol(exchange)
    for arguments in (["halt", symbol], ["auction", symbol], ["open", symbol], ["end-of-day", symbol], ["kill", name]):
        ctl(*arguments)
    rows = [row for row in exchange.tradex("export", "orders").splitlines() if ",operator," in row][-8:]
    expected = ["set_account", "add_instrument", "halt", "auction", "open", "end_of_day", "set_account", "cancel_all"]
    assert all(f",{action}," in row for action, row in zip(expected, rows, strict=True)), rows
    assert all(symbol in row or name in row for row in rows) and "max_position=7" in rows[0]
    exchange.tradex("verify")
