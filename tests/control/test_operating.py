"""What an operator sees of a real exchange: its log, repeated requests, keys, names and the modes of its files."""

import json
import stat

import pytest

from tests.control.doors import Dealer, operator_of
from tests.fix.initiator import Initiator
from tests.support.live import LiveExchange, run_tradex
from tests.support.waiting import wait_for
from tradex_client import Client
from tradex_core.errors import InputError, TradexError
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.keys import hash_key, new_key
from tradex_oms.protocol import EndOfDay
from tradex_oms.repeats import Repeats


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    """Its directory begins as Kubernetes's fsGroup leaves one, and its umask takes nothing away."""
    exchange = LiveExchange(tmp_path_factory.mktemp("operating"), "--groups", 1, log_format="json")
    exchange.prefix = ["sh", "-c", 'umask 0; exec "$@"', "sh"]
    exchange.directory.create()
    exchange.directory.write_json(exchange.directory.keys_file, {"operator": new_key(), "alice": new_key()})
    for path in (exchange.data, *exchange.data.iterdir()):
        path.chmod(0o2775 if path.is_dir() else 0o664)
    with exchange:
        yield exchange


def logged_actions(exchange):
    lines = [json.loads(line) for line in exchange.log.splitlines() if line.startswith("{")]
    return [line for line in lines if line["event"] == "operator"]


def test_no_other_user_can_read_any_file(exchange):
    for action in ("snapshot", "end_of_day"):
        operator_of(exchange).ask(action)
    wait_for(lambda: list(exchange.directory.index.glob("*")), "the index")
    paths = [exchange.data, *exchange.data.rglob("*")]
    assert {".journal", ".snapshot", ".csv", ".log"} <= {path.suffix for path in paths}
    assert [path for path in paths if stat.S_IMODE(path.stat().st_mode) & 0o077] == []
    assert {path for path in paths if path.parent == exchange.data} <= set(exchange.directory.own_paths())


def test_every_action_is_logged_at_the_default_level_and_no_key_is(exchange):
    key, alice, chosen = operator_of(exchange).key, exchange.keys["alice"], new_key()
    before = len(logged_actions(exchange))
    with Dealer(exchange.endpoints["control"]) as dealer:
        dealer.ask("add_account", key=key, account="carol", new_key=chosen, max_rate=5)
        dealer.ask("status", key=key)
        dealer.ask("halt", key=key, symbol="NO\nPE")
        dealer.ask("kill", key=key, account=alice)
        dealer.ask("halt", key=key, **{key: 1})
        dealer.ask("halt", key=alice)
        dealer.socket.send(b'{"type": "halt", "key": "%s", "symbol": "AAPL", "symbol": "MSFT"}' % key.encode())
        assert dealer.receive() == {"error": "Bad request: the field `symbol` is given more than once"}
    lines = logged_actions(exchange)[before:]
    assert [(line["action"], line["outcome"], line.get("cause")) for line in lines] == [
        ("add_account", "done", None),
        ("halt", "refused", "there is no instrument 'NO\\nPE'"),
        ("kill", "refused", "there is no account '[key]'"),
        ("halt", "refused", "Bad request: Object contains unknown field `[key]`"),
        ("halt", "refused", "Key refused"),
        ("halt", "refused", "Bad request: the field `symbol` is given more than once"),
    ]
    assert (lines[0]["account"], lines[0]["max_rate"], lines[0]["address"]) == ("carol", "5", "127.0.0.1")
    assert not [each for each in (key, alice, chosen, hash_key(chosen).decode()) if each in exchange.log]


def test_a_mail_address_as_a_name_and_keys_that_end_in_a_newline(exchange):
    name, key = "ann.lee@example.edu", new_key()
    remote = {"control_address": exchange.endpoints["control"], "operator_key": f"{operator_of(exchange).key}\n"}
    result = run_tradex("ctl", "add-account", name, "--new-key", f"{key}\n", **remote)
    assert (result.returncode, name in result.stdout) == (0, True), result.stderr
    with Client.from_file(exchange.data, name) as ann:
        assert ann.sell("AAPL", 1, 10).status == "open"
    with Initiator(lambda: exchange.address("fix"), name, key, "AAPL") as firm:
        firm.log_on()
        firm.order("11=a|38=1")
        firm.expect(f"35=8|56={name}|11=a|150=0")
    operator_of(exchange).ask("add_account", account="@home")
    trail = exchange.tradex("export", "orders")
    assert f",{name},request,new," in trail and ",'@home,operator," in trail


def test_a_repeated_request_is_carried_out_once_even_after_a_restart(exchange):
    operator, commands = operator_of(exchange), exchange.segment.streams[0].marks
    operator.ask("add_account", account="dave")
    key = operator.ask("rotate_key", account="dave", request_id="r")["key"]
    assert operator.ask("rotate_key", account="dave", request_id="r")["key"] == key
    with pytest.raises(TradexError, match="for another request"):
        operator.ask("rotate_key", account="alice", request_id="r")
    assert "AAPL" in exchange.tradex("ctl", "end-of-day", "--request-id", "e")
    with Client(exchange.endpoints["orders"], key=key) as dave:
        dave.buy("MSFT", 1, 1, tif="day")
        exchange.kill("oms")
        before = commands.head
        again = run_tradex("ctl", "end-of-day", "--request-id", "e", "--data", exchange.data)
        assert (again.returncode, again.stdout, "and not again" in again.stderr) == (0, "", True)
        assert "take the key from keys.json" in operator.ask("rotate_key", account="dave", request_id="r")["warning"]
        assert (commands.head, len(dave.open_orders())) == (before, 1)
    assert logged_actions(exchange)[-1]["outcome"] == "repeated"
    assert key not in exchange.directory.requests_file.read_text()


def test_a_refused_request_frees_its_id_and_one_that_was_cut_short_is_not_begun_again(tmp_path):
    failures = [TradexError("the OMS is stopping"), InputError("there is no instrument")]

    def fail(_action):
        raise failures.pop()

    for cause in ("no instrument", "is stopping", "cut short"):
        with pytest.raises(TradexError, match=cause):
            Repeats(DataDirectory(tmp_path), fail).carry_out(EndOfDay(request_id="e"))
