"""Two real exchanges on loopback. Each test is a long story, since a pair takes seconds to start."""

import asyncio
import json
import signal
import threading
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest

from tests.support.live import run_tradex
from tests.support.pairs import Machine, both, running_pair
from tests.support.waiting import freeze, wait_for
from tests.web.visitors import Visitor
from tradex_cli.audit.verification import Verification
from tradex_cli.controlling.client import Controller
from tradex_cli.recordings.sending import PlayConnection
from tradex_client import AsyncClient, Client, MarketData, SessionError
from tradex_client.control import Unanswered
from tradex_core.errors import TradexError
from tradex_core.journal.files import journal_files, read_header
from tradex_core.records import RecordedAction
from tradex_core.runtime.keys import new_key
from tradex_core.wire.zeromq import write_key_pair

SMALL_FILES = {"groups": 1, "journal_file_bytes": 128 << 10, "journal_keep_files": 4, "snapshot_commands": 500}
ORDER = {"symbol": "MSFT", "side": "buy", "quantity": 7, "price": "1.00"}


def crossing(count):
    return [{"symbol": "AAPL", "side": ("buy", "sell")[at % 2], "quantity": 1, "price": "1.00"} for at in range(count)]


def post(machine, key):
    visitor = Visitor(machine.endpoints["web"], key)
    return visitor.ask("POST", "/api/orders", ORDER, {"Idempotency-Key": "once"})


def metrics(machine):
    url = next(each["metrics"] for each in machine.status()["services"] if each["name"] == "replication")
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as page:
        lines = [line.rpartition(" ") for line in page.read().decode().splitlines() if line.startswith("tradex_")]
    return {name.replace('{service="replication"}', ""): float(value) for name, _, value in lines}


def trade_until(client, has_ended):
    """Returns how many orders that was, each of them filled once."""
    orders = []
    while not has_ended():
        orders += client.place_many(crossing(20))
    assert {(order.status, order.filled) for order in orders} == {("filled", 1)}
    assert len({order.id for order in orders}) == len(orders)
    return len(orders)


async def open_quantities(address, key):
    async with AsyncClient(address, key=key) as client:
        return [order.quantity for order in await client.open_orders()]


def test_a_standby_catches_up_takes_over_and_hands_back(tmp_path):
    with Machine(tmp_path / "a", **SMALL_FILES) as a, ThreadPoolExecutor(1) as thread:
        assert (a.status()["role"], a.status()["standby"]) == ("primary", None)
        with a.client("alice") as alice:
            traded = trade_until(alice, lambda: journal_files(a.directory.journal)[0].stem != "0000000001")
        with a.standby(tmp_path / "b", journal_file_bytes=128 << 10) as b:
            orders = both(b, a, "orders")
            trades = []
            feeds = both(a, b, "market_data"), both(a, b, "retransmit")
            control = Controller(both(b, a, "control"), a.operator_key, request_id="first")
            with (
                Client(orders, key=a.keys["alice"], timeout=60) as alice,
                MarketData(*feeds, "AAPL", topics="trades", on_update=trades.append),
            ):
                ended = threading.Event()
                flow = thread.submit(trade_until, alice, lambda: ended.wait(0.05))
                a.wait_until_in_sync()
                session = a.status()["session"]
                assert (b.status()["role"], b.status()["session"]) == ("standby", session)
                assert metrics(a)['tradex_latency_seconds_count{service="replication",stage="replication"}']
                assert [metrics(each)["tradex_primary"] for each in (a, b)] == [1, 0]
                with pytest.raises(TradexError, match="this machine is a standby"):
                    b.controller().ask("halt")
                leaderless = PlayConnection(
                    Controller(both(b, b, "control"), a.operator_key), ["MSFT"]
                )  # as before a takeover
                with closing(leaderless), pytest.raises(Unanswered, match="neither machine"):  # so a recording waits
                    leaderless.ask(leaderless.encode([[0, RecordedAction.CLEAR, *[0] * 7]], 1, is_last=True))
                carol = control.ask("add_account", account="carol")["key"]
                control = replace(control, request_id="second")
                control.ask("end_of_day", symbol="MSFT")
                first_answer = post(a, carol)

                with Client(orders, key=a.keys["bob"], timeout=60) as bob:
                    a.lose()
                    lost_at = time.monotonic()
                    assert b.controller().promote(accepts_loss=False)["session"] == session
                    assert bob.buy("MSFT", 1, "1.00").status == "open"
                    assert time.monotonic() - lost_at < 5
                b.wait_until_trading()
                wait_for(lambda: "carol" in json.loads(b.directory.connection_file.read_text())["keys"])
                assert "repeated" in control.ask("end_of_day", symbol="MSFT")
                assert b.directory.day_ends_file.read_bytes() == a.directory.day_ends_file.read_bytes()
                assert post(b, carol)[::2] == first_answer[::2] and first_answer.status < 300
                assert asyncio.run(open_quantities(orders, carol)) == [7]

                a.start()  # with its old command line, and still believing that it leads
                b.wait_until_in_sync()
                assert a.status()["role"] == "standby"
                handover = run_tradex("ctl", "handover", "--address", control.address, operator_key=control.key)
                assert handover.stdout.startswith("Role standby  Epoch 2000"), handover.stderr
                a.wait_until_in_sync()

                a.stop()  # a planned stop hands over
                assert alice.buy("MSFT", 1, "1.00").status == "open"
                assert (b.status()["session"], b.status()["replication"]["epoch"]) == (session, 3000)
                ended.set()
                last = (traded + flow.result()) // 2
                wait_for(lambda: trades and trades[-1].seq >= last, "the last trade")
                seqs = [trade.seq for trade in trades]
                assert seqs == list(range(seqs[0], last + 1)) and seqs[0] == traded // 2 + 1
    for machine in (a, b):
        assert Verification(machine.directory).run().faults == []
    assert read_header(journal_files(b.directory.journal)[-1]).epoch == 3000


def test_a_primary_waits_for_its_standby_and_one_that_was_detached_loses_orders(tmp_path):
    write_key_pair(tmp_path / "exchange.curve")
    settings = {"groups": 1, "curve_key_file": tmp_path / "exchange.curve"}
    with (
        running_pair(tmp_path, **settings) as (a, b),
        Client(both(a, b, "orders"), key=a.keys["alice"], timeout=60) as alice,
    ):
        follow = ["up", "--data", tmp_path / "c", "--follow", a.endpoints["replication"]]
        stranger = run_tradex(*follow, operator_key=new_key(), **settings)
        assert (stranger.returncode, "Key refused" in stranger.stderr) == (2, True)
        assert not (tmp_path / "c").exists()
        alice.buy("AAPL", 1, "1.00")
        session = a.status()["session"]

        for pid in b.all_pids():
            freeze(pid)
        with ThreadPoolExecutor(1) as thread:
            reports = a.segment.streams[1].marks
            released = reports.released
            order = thread.submit(alice.buy, "AAPL", 2, "1.00")
            wait_for(lambda: reports.durable > released and not a.status()["replication"]["connected"])
            assert (reports.released, order.done()) == (released, False)
            with pytest.raises(TradexError, match="the standby does not answer"):
                a.controller().ask("handover")
            assert "No standby" in a.tradex("ctl", "detach-standby")
            assert order.result().status == "open"

        a.lose()
        b.signal_all(signal.SIGCONT)
        wait_for(lambda: not b.status()["standby"]["in_sync"])
        with pytest.raises(TradexError, match=r"not in sync\. --lose-acknowledged-orders goes on without"):
            b.controller().promote(accepts_loss=False)
        assert json.loads(b.tradex("ctl", "promote", "--lose-acknowledged-orders", "--json"))["session"] != session
        with pytest.raises(SessionError, match="cannot resume the session"):
            alice.buy("AAPL", 3, "1.00")
