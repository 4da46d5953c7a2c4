"""Real processes, killed with SIGKILL."""

import csv

import pytest

from tests.support.live import LiveExchange
from tests.support.outside import shared
from tests.support.persisters import flip
from tests.support.waiting import wait_for
from tradex_client import SessionError
from tradex_client.session import REQUEST_BYTES, Session
from tradex_core import MARKET, Exchange
from tradex_core.files.instruments import load_instruments
from tradex_core.files.orders import read_orders
from tradex_core.files.source import Source
from tradex_core.journal.files import journal_files
from tradex_core.records import ReportFlag
from tradex_core.wire.codec import split_reports

VICTIMS = ["gateway", "oms", "matcher-0", "matcher-1", "persister", "feed", "retransmitter"]


def test_the_nasdaq_hour_gives_the_tape_with_each_service_killed_in_turn(tmp_path):
    nasdaq = shared("data/nasdaq")
    with Source(nasdaq / "orders.csv") as source:
        requests = b"".join(bytes(row.request) for row in read_orders(source))
    total, heard = len(requests) // REQUEST_BYTES, bytearray()
    settings = {"instruments": nasdaq / "instruments.csv", "snapshot_commands": 15_000, "journal_file_bytes": 1 << 20}
    with (
        LiveExchange(tmp_path, **settings) as exchange,
        Session(exchange.endpoints["orders"], exchange.keys["alice"], next_seq=1) as session,
    ):

        def send_until(answered):
            while session.answered < answered:
                session.submit_many(memoryview(requests)[(session.next_number - 1) * REQUEST_BYTES :])
                heard.extend(session.poll(0.1))

        for turn, victim in enumerate(VICTIMS, 1):
            send_until(total * turn // (len(VICTIMS) + 2))
            assert session.in_flight
            exchange.kill(victim, wait=False)
        send_until(total)
        reports = split_reports(bytes(heard))
        assert [report.seq for report in reports] == list(range(1, len(reports) + 1))
        assert [report.number for report in reports if report.flags & ReportFlag.LAST] == list(range(1, total + 1))
        with exchange.client("alice") as alice:
            assert len(alice.open_orders()) == 380
        exported = list(csv.DictReader(exchange.tradex("export", "trades").splitlines()))
        exchange.tradex("verify")
    tape = list(csv.DictReader((nasdaq / "trades.csv").read_text().splitlines()))
    assert len(tape) == 4058
    assert [{column: trade[column] for column in tape[0]} for trade in exported] == tape


def prepare(alice, bob):
    """Leave a half-used iceberg behind a plain order, a waiting stop, and positions."""
    alice.sell("AAPL", 100, "10.00", display_quantity=10, client_order_id="iceberg")
    alice.sell("AAPL", 20, "10.00", client_order_id="plain")
    bob.buy("AAPL", 13, "10.00", client_order_id="first")
    bob.buy("AAPL", 5, MARKET, stop_price="10.50", client_order_id="stop")
    alice.sell("AAPL", 50, "10.50", client_order_id="far")


def churn(trader, count):
    for index in range(count):
        trader.cancel(trader.buy("MSFT", 1, "1.00", client_order_id=f"c{index}"))


def summary(reports):
    return [(r.seq, r.kind, r.order_id, r.client_order_id, r.last_quantity, r.last_price, r.trade_id) for r in reports]


def test_everything_is_back_after_all_are_killed_even_with_the_newest_snapshots_damaged(tmp_path):
    expected, heard = [], []
    embedded = Exchange(load_instruments("demo"))
    traders = embedded.trader("alice", on_report=expected.append), embedded.trader("bob")
    prepare(*traders)
    with LiveExchange(tmp_path, snapshot_commands=40, durability="async") as exchange:
        owners = [exchange.directory.snapshots_of(owner) for owner in ("oms", "matcher-0", "matcher-1")]
        with exchange.client("alice") as alice, exchange.client("bob") as bob:
            prepare(alice, bob)
            while any(len(snapshots.commands()) < 2 for snapshots in owners):
                churn(bob, 20)
                churn(traders[1], 20)
        session = exchange.segment.session
        exchange.crash()
        for snapshots in owners:
            flip(snapshots.path(snapshots.commands()[-1]), 100)
        exchange.start()
        expected.clear()
        with exchange.client("alice", on_report=heard.append) as alice, exchange.client("bob") as bob:
            for buyer in (traders[1], bob):
                buyer.buy("AAPL", 110, "10.50", client_order_id="sweep")
            wait_for(lambda: len(heard) >= len(expected))
            assert summary(heard) == summary(expected)
            assert (alice.positions(), bob.positions()) == ({"AAPL": -128}, {"AAPL": 128})
        assert exchange.segment.session == session
        assert exchange.log.count("snapshot not used") >= 3


def test_a_call_made_during_a_restart_returns_later_and_retention_loses_no_order(tmp_path):
    settings = {
        "snapshot_commands": 1000,
        "journal_file_bytes": 128 << 10,
        "journal_keep_files": 2,
        "ring_records": 256,
    }
    with LiveExchange(tmp_path, "--groups", 1, durability="async", **settings) as exchange:
        with exchange.client("alice") as alice:
            kept = alice.buy("AAPL", 7, "1.00")
            while journal_files(exchange.directory.journal)[0].name == "0000000001.journal":
                churn(alice, 200)
            exchange.kill("oms", wait=False)
            exchange.kill("gateway", wait=False)
            assert alice.amend(kept, quantity=6).remaining == 6
            assert [order.id for order in alice.open_orders()] == [kept.id]
        with pytest.raises(SessionError, match=r"the first one still held is [1-9][0-9]+"):
            Session(exchange.endpoints["orders"], exchange.keys["alice"], next_seq=1).connect()
