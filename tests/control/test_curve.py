"""An exchange as a deployment has it: keys from a file of the operator's, and CURVE for listed clients only."""

import json

import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from tests.control.doors import Dealer, operator_of
from tests.support.live import LiveExchange, run_tradex
from tests.support.waiting import wait_for
from tradex_cli.controlling.client import Controller
from tradex_client import MarketData
from tradex_core.errors import TradexError
from tradex_core.runtime.keys import new_key
from tradex_core.wire.zeromq import Curve, connect, read_key_pair, write_key_pair


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    folder = tmp_path_factory.mktemp("curve")
    server = run_tradex("keygen", "--curve", folder / "exchange.curve").stdout.strip()
    friend = write_key_pair(folder / "friend.curve")
    erins_key, erins_hash = run_tradex("keygen").stdout.split()
    (folder / "keys.json").write_text(json.dumps({"operator": new_key(), "erin": erins_hash, "frank": new_key()}))
    settings = {"curve_key_file": folder / "exchange.curve", "curve_clients": friend, "keys_file": folder / "keys.json"}
    with LiveExchange(folder, **settings) as running:
        running.friend, running.erins_key = Curve(server, str(folder / "friend.curve")), erins_key
        yield running


def test_a_listed_client_trades_and_hears_it(exchange):
    public, secret = read_key_pair(exchange.friend.key_file)
    keys = {
        "curve_serverkey": exchange.friend.server_key.encode(),
        "curve_publickey": public,
        "curve_secretkey": secret,
    }
    with (
        MarketData.from_file(exchange.data, "AAPL") as market,
        Dealer(exchange.endpoints["orders_zmq"], **keys) as erin,
    ):
        erin.log_in(exchange.erins_key)
        assert erin.ask("new", symbol="AAPL", side="buy", quantity="3", price="1")["status"] == "open"
        wait_for(lambda: (market.poll(0.05), market.depth("AAPL").bids == [(1, 3, 1)])[1])
        erin.socket.send(b'[{"type":"cancel_all"}]'.ljust(1 << 20))
        assert erin.receive()["status"] == "cancelled"


@pytest.mark.parametrize("name", ["orders_zmq", "market_data", "retransmit", "control"])
def test_only_a_listed_client_completes_a_handshake(exchange, name):
    for curve in (exchange.friend, Curve(exchange.friend.server_key), None):
        with connect(zmq.SUB if name == "market_data" else zmq.DEALER, exchange.endpoints[name], curve) as client:
            outcomes = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
            with client.get_monitor_socket(outcomes) as monitor:
                client.connect(exchange.endpoints[name].replace("127.0.0.1", "localhost"))  # now that it is watched
                assert monitor.poll(60_000)
                event = recv_monitor_message(monitor)["event"]
                client.disable_monitor()
        assert (event == zmq.EVENT_HANDSHAKE_SUCCEEDED) == (curve is exchange.friend)


def test_ctl_from_another_machine(exchange, tmp_path):
    address, key = exchange.endpoints["control"], operator_of(exchange).key
    curve = ["--curve-key", exchange.friend.server_key, "--curve-file", exchange.friend.key_file]
    assert "erin" in run_tradex("ctl", "accounts", "--address", address, *curve, operator_key=key, data=tmp_path).stdout
    with pytest.raises(TradexError, match="needs CURVE"):
        Controller(address, key, timeout_s=0.2).ask("status")


def test_the_operators_keys_file_is_left_alone(exchange):
    operator, before = operator_of(exchange), exchange.settings["keys_file"].read_bytes()
    operator.ask("rotate_key", account="frank")
    operator.ask("add_account", account="grace")
    with pytest.raises(TradexError, match="change it there"):
        operator.ask("rotate_key", account="operator")
    assert exchange.settings["keys_file"].read_bytes() == before and not exchange.directory.keys_file.exists()
    assert json.loads(exchange.directory.connection_file.read_text())["keys"] == {}
    exchange.directory.connection_file.unlink()
    exchange.kill("gateway")
    wait_for(exchange.directory.connection_file.exists)
    assert json.loads(exchange.directory.connection_file.read_text())["keys"] == {}


def test_ctl_in_a_container_has_only_the_settings(exchange):
    exchange.directory.connection_file.unlink()
    settings = {**exchange.settings, "base_port": 7001, "ports": f"control={exchange.address('control')[1]}"}
    result = run_tradex("ctl", "halt", "MSFT", data=exchange.data, **settings)
    assert "halted" in result.stdout, result.stderr
