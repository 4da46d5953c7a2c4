"""Data directories that earlier releases wrote. Each must open whole, for ever."""

import csv
import itertools
import json
import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from tests.formats.sample import ENDINGS, EXPORTS, exchange_in
from tests.support.live import run_tradex
from tests.support.soup import Soup
from tests.support.waiting import wait_for
from tradex_core.runtime.directory import DIRECTORY_VERSION


@pytest.fixture(params=[f"{version}{ending}" for version in range(1, DIRECTORY_VERSION + 1) for ending in ENDINGS])
def stored(request, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name(f"v{request.param}.tar.xz"), tmp_path)
    return exchange_in(tmp_path)


def test_it_verifies_and_exports_what_it_did_then(stored, tmp_path):
    stored.tradex("verify")
    for name in EXPORTS:
        then = list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))
        now = csv.DictReader(stored.tradex("export", name).splitlines())
        assert [{column: row[column] for column in then[0]} for row in now] == then


@pytest.mark.parametrize(
    ("stored", "snapshots"),
    [*itertools.product(["1", "1-killed"], ["kept", "removed"]), ("2", "removed"), ("2-killed", "kept")],
    indirect=["stored"],
)
def test_it_trades_on_from_where_it_stopped(stored, snapshots):
    if snapshots == "removed":
        for snapshot in stored.directory.snapshots.iterdir():
            snapshot.unlink()
    heard = []
    with stored, stored.client("alice", on_report=heard.append) as alice, stored.client("bob") as bob:
        assert [order.client_order_id for order in bob.open_orders()] == ["stop", "coin"]
        assert bob.buy("MSFT", 1, "1.00").reason == "Instrument halted"
        assert "quantity" in bob.buy("AAPL", 501, "1.00").reason
        assert alice.sell("BTC-USD", "0.1", "60000").status == "filled"
        assert bob.buy("AAPL", 110, "10.50").status == "filled"
        wait_for(lambda: sum(report.last_quantity for report in heard) == Decimal("115.1"))
        fills = [(report.client_order_id, report.last_quantity) for report in heard[1:]]
        assert fills == [("plain", 17), *[("iceberg", 10)] * 9, ("far", 3), ("far", 5)]
        assert [report.seq for report in heard] == list(range(9, 22))
        assert bob.positions() == {"AAPL": 128, "BTC-USD": Decimal("0.1")}
    assert "snapshot not used" not in stored.log
    stored.tradex("verify")


@pytest.mark.parametrize("stored", ["1-killed"], indirect=True)
def test_a_position_from_before_counts_toward_a_limit(stored):
    with stored, stored.client("bob") as bob, stored.client("alice") as alice:
        assert alice.buy("AAPL", 10**15, "0.01").status == "open"  # and an instrument from before has the new limit
        stored.tradex("ctl", "limits", "bob", "--max-position", "20")  # he holds 13, and his stop would buy 5
        assert [bob.buy("AAPL", lots, "9.00").reason for lots in (3, 2)] == ["Risk limit: max_position", ""]


def change_identity(exchange, **changes):
    identity = json.loads(exchange.directory.identity_file.read_text())
    exchange.directory.identity_file.write_text(json.dumps(identity | changes))
    return identity


@pytest.mark.parametrize("stored", ["1", str(DIRECTORY_VERSION)], indirect=True)
def test_a_restored_copy_with_a_new_session_name_refuses_the_old_one(stored):
    old = change_identity(stored, session="RESTORED01")["session"]
    with stored, Soup(stored.address("orders")) as resuming, Soup(stored.address("orders")) as fresh:
        assert resuming.log_in(stored.keys["alice"], 3, old) == (b"J", b"S")
        assert (fresh.log_in(stored.keys["alice"])[0], fresh.session) == (b"A", "RESTORED01")


def test_a_newer_format_is_refused(stored):
    change_identity(stored, version=DIRECTORY_VERSION + 1)
    result = run_tradex("up", "--data", stored.data, base_port=0)
    assert result.returncode == 2
    assert f"has format version {DIRECTORY_VERSION + 1}" in result.stderr
