"""What only the network client does, against real exchanges."""

import contextlib
import re
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest

from tests.support.outside import ROOT
from tests.support.waiting import wait_for
from tradex_client import Client, SessionError
from tradex_client.session import Session
from tradex_client.statements import fetch_order, fetch_order_statement
from tradex_core import MARKET, InputError
from tradex_core.records import Report, ReportKind
from tradex_core.trading.requests import new_request
from tradex_core.wire import soup
from tradex_core.wire.codec import split_reports


def is_gapless(reports):
    return [report.seq for report in reports] == list(range(reports[0].seq, reports[0].seq + len(reports)))


def run_python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True, **options).stdout


def test_the_quick_start_and_the_example_run_as_written(live):
    (program,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)
    lines = run_python("-c", program, cwd=live.data.parent).splitlines()
    assert [re.sub(r"ExecutionReport\(kind='(\w+)'.*", r"\1", line) for line in lines] == [
        *("new", "amend", "cancel", "cancelled")
    ]
    example = ROOT / "examples" / "strategy.py"
    embedded = run_python(example)
    assert embedded.endswith("alice holds -200 and cancels 2 quotes\n")
    assert run_python(example, live.directory.connection_file) == embedded


def test_each_way_of_failing_to_connect_says_why(live, tmp_path):
    threads = threading.active_count()
    for key in ("0" * 16, "short"):
        with pytest.raises(PermissionError) as raised:
            Client(live.endpoints["orders"], key=key)
        assert key not in str(raised.value)
    with pytest.raises(InputError, match="no key for 'carol', only for alice, bob"):
        Client.from_file(live.data, "carol")
    with pytest.raises(InputError, match=r"connection\.json does not exist"):
        Client.from_file(tmp_path, "alice")
    with pytest.raises(InputError, match="is not a connection file"):
        Client.from_file(live.log_file, "alice")
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"127.0.0.1:{mute.getsockname()[1]}"
        with pytest.raises(TimeoutError, match="has not answered the login"):
            Client(address, key=live.keys["alice"], timeout=0.1)
    with pytest.raises(ConnectionError, match="Connection refused"):
        Client([live.endpoints["orders"], address], key=live.keys["alice"])
    wait_for(lambda: threading.active_count() <= threads, "the threads of the half-made client to end")


def test_a_later_client_finds_and_follows_the_accounts_orders(live, symbol):
    with live.client("alice") as earlier:
        placed = earlier.buy(symbol, 10, 5)
    with pytest.raises(ConnectionError, match="is closed"):
        earlier.buy(symbol, 10, 5)
    with live.client("alice") as alice, live.client("alice") as twin, live.client("bob") as bob:
        (found,) = alice.open_orders()
        assert (found.id, found.client_order_id, found.remaining) == (placed.id, placed.client_order_id, 10)
        assert twin.buy(symbol, 1, 1).client_order_id != placed.client_order_id
        bob.sell(symbol, 4, MARKET)
        wait_for(lambda: found.filled == 4, "the fill")
        assert alice.cancel(placed) is found


def test_login_options(live, symbol):
    with live.client("alice") as watcher:
        staying = watcher.buy(symbol, 1, 1)
        with live.client("alice", cancel_on_disconnect=True, allow_repeats=True) as leaving:
            assert [leaving.buy(symbol, 1, 1, client_order_id="same").status for _ in range(2)] == ["open"] * 2
            orders = watcher.open_orders()
        wait_for(lambda: orders[-1].status == "cancelled", "the cancels")
        assert [order.reason for order in orders] == ["", *["Cancelled on disconnect"] * 2]
        assert watcher.open_orders() == [staying]


@pytest.mark.parametrize("fault", ["lose_requests", "lose_reports"])
def test_every_kind_of_request_is_applied_once_when_its_connection_is_lost(live, symbol, relay, background, fault):
    def through_a_cut(method, *arguments, **keywords):
        setattr(relay, fault, True)
        call = background(method, *arguments, **keywords)
        wait_for(lambda: len(relay.lost) > 80, "the data to be lost")
        relay.cut()
        return call.result()

    reports = []
    with Client(relay.address, key=live.keys["alice"], on_report=reports.append, allow_repeats=True) as alice:
        orders = [through_a_cut(alice.buy, symbol, 10, 1, client_order_id="same") for _ in range(2)]
        assert through_a_cut(alice.amend, "same", quantity=5).quantity == 5
        assert through_a_cut(alice.cancel, "same") is orders[1]
        assert through_a_cut(alice.cancel_all) == orders[:1]
        assert alice.open_orders() == []
    assert [report.kind for report in reports] == ["new", "new", "amend", "cancel", "cancel"]


def test_an_idle_client_reconnects_and_hears_what_it_missed(live, symbol, relay):
    reports = []
    with Client(relay.address, key=live.keys["alice"], on_report=reports.append) as alice, live.client("bob") as bob:
        alice.buy(symbol, 10, 1)
        relay.refuse = True
        relay.cut()
        for _ in range(3):
            bob.sell(symbol, 1, 1)
        relay.refuse = False
        wait_for(lambda: len(reports) >= 4, "the fills")
    assert [report.filled for report in reports] == [0, 1, 2, 3]


def test_a_request_that_timed_out_is_not_sent_later(live, symbol, relay):
    with Client(relay.address, key=live.keys["alice"]) as alice:
        relay.refuse, alice.timeout = True, 0.1
        relay.cut()
        with pytest.raises(TimeoutError, match="The request for 'late' is not sent again"):
            alice.buy(symbol, 1, 1, client_order_id="late")
        with pytest.raises(TimeoutError, match="no statement of positions in time"):
            alice.positions()
        relay.refuse, alice.timeout = False, 60
        assert [alice.buy(symbol, 2, 1)] == alice.open_orders()


def test_closing_ends_the_calls_that_wait(live, symbol, relay, background):
    with Client(relay.address, key=live.keys["alice"]) as alice:
        relay.lose_requests = True
        calls = [background(alice.buy, symbol, 1, 1) for _ in range(3)]
        wait_for(lambda: relay.lost.count(symbol.encode() + bytes(8)) == 3, "the requests")
    assert [type(call.exception(timeout=30)) for call in calls] == [ConnectionError] * 3


def test_a_callback_that_blocks_stops_neither_heartbeats_nor_other_calls(live, symbol, relay, monkeypatch):
    monkeypatch.setattr(soup, "HEARTBEAT_S", 0.1)
    entered, freed = threading.Event(), threading.Event()
    with Client(relay.address, key=live.keys["alice"]) as alice, live.client("bob") as bob:
        alice.buy(symbol, 1, 1)
        alice.on_report = lambda _: (entered.set(), freed.wait(60), alice.close())
        bob.sell(symbol, 1, 1)
        assert entered.wait(60)
        assert alice.buy(symbol, 1, 1).status == "open"
        relay.lose_requests = True
        wait_for(lambda: b"\0\1R" in relay.lost, "a heartbeat")
        freed.set()
        wait_for(lambda: b"\0\1O" in relay.lost, "the callback to log out")


def test_calls_ride_out_the_death_of_each_service(live, symbol, background):
    reports, done = [], threading.Event()

    def trade(place):
        orders = []
        while not done.is_set():
            orders.append(place(symbol, 1, 1))
            time.sleep(0.002)  # paced, so that the restarting service gets a core
        return orders

    with live.client("alice", on_report=reports.append) as alice, live.client("bob") as bob:
        traders = [background(trade, place) for place in (alice.buy, alice.buy, bob.sell)]
        try:
            for service in ("gateway", "oms", "matcher-0", "matcher-1", "persister"):
                heard = len(reports)
                wait_for(lambda heard=heard: len(reports) > heard + 10, "trading")
                live.kill(service, wait=False)
                assert isinstance(alice.positions(), dict)
        finally:
            done.set()
        bids, asks = traders[0].result() + traders[1].result(), traders[2].result()
        traded = min(len(bids), len(asks))
        assert (alice.positions()[symbol], bob.positions()[symbol]) == (traded, -traded)
        assert len(alice.open_orders()) + len(bob.open_orders()) == abs(len(bids) - len(asks))
    assert sum(order.filled for order in bids) == sum(report.kind == "fill" for report in reports) == traded
    assert is_gapless(reports)


def test_a_pipelined_session_loses_and_repeats_nothing_across_cuts(live, symbol, relay):
    count, size = 20_000, 192
    requests = memoryview(b"".join(bytes(new_request("buy", symbol, 1 + n, 1, tif="ioc")) for n in range(count)))
    data, sent, cuts = bytearray(), 0, 1
    with Session(relay.address, live.keys["alice"], max_in_flight=2000) as session:
        while session.answered < count:
            sent += session.submit_many(requests[sent * size :])
            data += session.poll(1)
            if session.answered > 3000 * cuts:
                relay.cut()
                cuts += 1
    reports = split_reports(bytes(data))
    assert [(report.kind, report.quantity) for report in reports] == [
        (ReportKind.CANCELLED, 1 + n) for n in range(count)
    ]
    assert is_gapless(reports)

    first = Report.from_buffer_copy(data).seq
    with Session(live.endpoints["orders"], live.keys["alice"], next_seq=first, name=session.name) as again:
        assert data.startswith(wait_for(lambda: again.poll(1), "old reports"))


def test_another_session_is_a_clear_and_lasting_error(live, shard, symbol, relay):
    with Client(relay.address, key=live.keys["alice"]) as alice:
        relay.target = shard.address("orders")
        relay.cut()
        for call in (lambda: alice.buy("Rose", 10, 1), alice.positions, alice.open_orders):
            with pytest.raises(SessionError, match=r"cannot resume the session .* check the open orders"):
                call()
    with shard.client("alice") as alice:
        assert alice.open_orders() == []


def test_requests_go_to_the_shard_that_lists_their_symbol(live, shard, symbol):
    reports = []
    with contextlib.ExitStack() as clients:
        alice = clients.enter_context(Client.from_file([live.data, shard.data], "alice", on_report=reports.append))
        bob = clients.enter_context(Client([shard.endpoints["orders"], live.endpoints["orders"]], key=live.keys["bob"]))
        stock, rose = alice.buy(symbol, 20, 1), alice.buy("Rose", 20, 1, client_order_id="rose")
        assert [report.kind for report in reports] == ["new", "new"]
        assert (bob.sell(symbol, 5, 1).status, bob.sell("Rose", 10, 1).status) == ("filled", "filled")
        assert alice.positions().items() >= {symbol: 5, "Rose": 10}.items()
        assert alice.open_orders() == [stock, rose]
        assert alice.amend(rose, quantity=30) is alice.amend("rose", price=2) is rose
        assert (alice.buy("nope", 1, 1).reason, alice.cancel("nope").reason) == ("Invalid instrument", "Unknown order")

        twin = alice.buy(symbol, 1, 1, client_order_id="rose")
        with pytest.raises(InputError, match="several shards"):
            alice.cancel("rose")
        assert alice.cancel_all() == [stock, twin, rose]


def test_a_dead_shard_does_not_stop_the_others(live, shard, symbol, relay):
    with Client([relay.address, shard.endpoints["orders"]], key=live.keys["alice"]) as alice:
        relay.refuse = True
        relay.cut()
        wait_for(lambda: not alice._shards[0].session.connected, "the client to notice")
        order = alice.buy("Lotus", 10, 1)
        alice.timeout = 1
        with pytest.raises(TimeoutError):
            alice.cancel_all()
        wait_for(lambda: order.status == "cancelled", "the cancel")


def test_ctrl_c_ends_a_call_and_leaves_the_client_usable(live, symbol, relay, background):
    def interrupt():
        wait_for(lambda: symbol.encode() in relay.lost, "the request")
        signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)

    previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    with Client(relay.address, key=live.keys["alice"]) as alice:
        relay.lose_requests = True
        with pytest.raises(KeyboardInterrupt):
            background(interrupt)
            alice.buy(symbol, 1, 1)
        signal.signal(signal.SIGUSR1, previous)
        relay.cut()
        assert [alice.buy(symbol, 2, 1)] == alice.open_orders()


def test_find_order_tells_what_became_of_an_order(live, symbol):
    with live.client("alice") as earlier, live.client("bob") as bob:
        filled = earlier.buy(symbol, 5, 2, client_order_id=f"{symbol}-filled")
        resting = earlier.buy(symbol, 10, 1, client_order_id=f"{symbol}-twice")
        assert earlier.buy(symbol, 1, 1, client_order_id=f"{symbol}-twice").status == "rejected"
        bob.sell(symbol, 6, MARKET)
        assert earlier.cancel(filled).status == earlier.amend(resting, price="0.0000001").status == "rejected"
        assert earlier.find_order(order_id=resting.id) is resting
        assert bob.find_order(order_id=filled.id) is bob.find_order(client_order_id=filled.client_order_id) is None
    records = fetch_order(live.endpoints["orders"], live.keys["alice"], order_id=filled.id)
    assert [report.kind for report in split_reports(records)] == [ReportKind.NEW, ReportKind.FILL]
    assert fetch_order(live.endpoints["orders"], live.keys["alice"], client_order_id="never") == b""
    with live.client("alice") as alice, live.client("bob") as bob:
        assert alice.find_order(client_order_id=filled.client_order_id).status == "filled"
        assert alice.find_order(client_order_id=resting.client_order_id).reason == "Duplicate client order ID"
        found = alice.find_order(order_id=resting.id)
        assert (found.status, found.filled) == ("open", 1)
        bob.sell(symbol, 9, MARKET)
        wait_for(lambda: found.status == "filled", "the fill")
        with pytest.raises(InputError, match="name the order"):
            alice.find_order()


def test_find_order_includes_what_happens_while_it_waits(live, symbol, monkeypatch):
    def fetch_and_then_cancel(*arguments):
        statement = fetch_order_statement(*arguments)
        alice.cancel(order_id)
        return statement

    monkeypatch.setattr("tradex_client.shared_session.fetch_order_statement", fetch_and_then_cancel)
    with live.client("alice") as alice:
        order_id = alice.buy(symbol, 1, 1).id
        assert alice.find_order(order_id=order_id).status == "cancelled"


def test_find_order_searches_every_shard(live, shard, symbol):
    with Client.from_file([live.data, shard.data], "alice") as alice:
        for name in (symbol, "Rose", symbol):
            order = alice.buy(name, 10, 1, tif="ioc", client_order_id="roaming")
            assert alice.find_order(client_order_id="roaming").symbol == name
        assert alice.find_order(order_id=order.id, client_order_id="roaming").status == "cancelled"
        assert alice.find_order(client_order_id="never") is None
