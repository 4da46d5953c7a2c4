"""Starting on a directory of version 1, with a kill at each step, and refusing one of a later release."""

import itertools
import os
import shutil
from pathlib import Path
from unittest.mock import patch

import pytest
import zmq

from tests.formats.sample import exchange_in
from tests.fuzz.outcomes import exports_of
from tests.support.desks import ALICE, buy
from tests.support.live import run_tradex
from tests.support.stepped import SteppedExchange
from tests.support.waiting import wait_for
from tradex_cli.audit.verification import Verification
from tradex_core import commands
from tradex_core.errors import TradexError
from tradex_core.journal.files import journal_files, read_header
from tradex_core.records import RULES_VERSION
from tradex_core.runtime.directory import DIRECTORY_VERSION, DataDirectory
from tradex_persister.retention import remove_old_files

SETTINGS = {"journal_file_bytes": 128 << 10}


class Killed(BaseException):
    pass


def unpack(folder):
    shutil.unpack_archive(Path(__file__).with_name("v1-killed.tar.xz"), folder)
    return folder


def books_of(exchange):
    state = exchange.oms.desk.save()
    return [state[name] for name in ("orders", "positions", "listings")]


def start_until_sync(folder, count):
    """Says whether the start was cut short, just before it synced a file for the `count`-th time."""
    syncs, fsync = itertools.count(1), os.fsync

    def dying(descriptor):
        if next(syncs) == count:
            raise Killed
        fsync(descriptor)

    try:
        with patch.object(os, "fsync", dying), SteppedExchange(folder, **SETTINGS):
            return False
    except Killed:
        return True


def test_a_kill_at_any_step_of_the_upgrade_loses_nothing(tmp_path):
    with SteppedExchange(unpack(tmp_path / "whole"), **SETTINGS) as exchange:
        expected = books_of(exchange)
    for count in itertools.count(1):
        folder = unpack(tmp_path / str(count))
        if not start_until_sync(folder, count):
            break
        with SteppedExchange(folder, **SETTINGS) as exchange:
            assert books_of(exchange) == expected
            assert exchange.oms.store.read_totals().rules_version == RULES_VERSION
            assert exchange.directory.identity().version == DIRECTORY_VERSION
            assert [read_header(path).version for path in journal_files(exchange.directory.journal)] == [1, 2]
            assert Verification(exchange.directory).run().faults == []
    assert count > 5


@pytest.mark.parametrize("has_snapshot", [False, True])
def test_the_rules_of_a_later_release_are_refused(tmp_path, has_snapshot):
    with (
        patch("tradex_core.versions.RULES_VERSION", RULES_VERSION + 1),
        SteppedExchange(tmp_path, **SETTINGS) as later,
    ):
        later.operator.operate([commands.set_rules(RULES_VERSION + 1)])
        later.submit(buy(ALICE, 1, 10, symbol="AAPL"))
        later.operator.operate([commands.checkpoint()] * has_snapshot)
        later.settle()
    with pytest.raises(TradexError, match=f"rules of version {RULES_VERSION + 1}, and this release knows"):
        SteppedExchange(tmp_path, **SETTINGS)


def messages_of(dealer, topic, count):
    """From the first on, once that many have been published."""

    def ask(first):
        dealer.send_json({"type": "retransmit", "topic": topic, "from": first})
        return dealer.recv_json()

    wait_for(lambda: ask(count).get("last", 0) >= count)
    messages = []
    while more := ask(len(messages) + 1)["messages"]:
        messages += more
    assert [message["seq"] for message in messages] == list(range(1, count + 1))
    return messages


def test_gap_requests_are_served_across_the_upgrade(tmp_path):
    """The snapshots cover the first trades, so those come from the journal of version 1."""
    exchange = exchange_in(unpack(tmp_path))
    with exchange, exchange.client("bob") as bob, zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.linger, dealer.rcvtimeo = 0, 60_000
        dealer.connect(exchange.endpoints["retransmit"])
        bob.buy("AAPL", 2, "10.00")
        trades = messages_of(dealer, "trades:AAPL:", 3)
        changes = messages_of(dealer, "orders:AAPL:", 11)
    assert [(each["price"], each["quantity"]) for each in trades] == [("10.00", "10"), ("10.00", "3"), ("10.00", "2")]
    assert [(each["action"], each["price"], each["quantity"]) for each in changes] == [
        ("add", "10.00", "10"),
        ("add", "10.00", "20"),
        ("execute", "10.00", "0"),
        ("add", "10.00", "10"),
        ("execute", "10.00", "17"),
        ("add", "10.60", "60"),
        ("delete", "10.60", "0"),
        ("add", "10.50", "50"),
        ("add", "9.00", "1"),
        ("delete", "9.00", "0"),
        ("execute", "10.00", "15"),
    ]
    assert "index not used" not in exchange.log


def test_retention_keeps_the_old_journal_while_an_old_snapshot_is_the_fallback(tmp_path):
    unpack(tmp_path)
    for versions in ([1, 2], [2]):
        with SteppedExchange(tmp_path, **SETTINGS) as exchange:
            exchange.submit(buy(ALICE, 1, 9, symbol="AAPL"))
            exchange.operator.operate([commands.checkpoint()])
            exchange.settle()
            expected = books_of(exchange)
        directory = exchange.directory
        remove_old_files(directory, keep=1)
        assert [read_header(path).version for path in journal_files(directory.journal)] == versions
        assert Verification(directory).run().faults == []
        spoiled = DataDirectory(shutil.copytree(directory.path, tmp_path / f"with-{len(versions)}" / "data"))
        for snapshots in map(spoiled.snapshots_of, ["oms", "matcher-0", "matcher-1"]):
            snapshots.path(snapshots.commands()[-1]).write_bytes(b"")
        with SteppedExchange(spoiled.path.parent, **SETTINGS) as exchange:
            assert books_of(exchange) == expected
            exchange.check_invariants()


def test_a_backup_of_version_1_is_restored_as_version_1_and_then_upgrades(tmp_path):
    """That backup is the only way back to the older release."""
    old = DataDirectory(unpack(tmp_path / "old") / "data")
    old.connection_file.unlink()  # it names a keys file that is not in the sample
    restored = DataDirectory(tmp_path / "data")
    for command, directory in (("backup", old), ("restore", restored)):
        result = run_tradex(command, tmp_path / "backup", "--data", directory.path)
        assert result.returncode == 0, result.stderr
        assert directory.identity().version == 1
        assert [read_header(path).version for path in journal_files(directory.journal)] == [1]
    assert exports_of(restored) == exports_of(old)
    with SteppedExchange(old.path.parent, **SETTINGS) as exchange:
        expected = books_of(exchange)
    with SteppedExchange(tmp_path, **SETTINGS) as exchange:
        assert books_of(exchange) == expected
    assert Verification(restored).run().faults == []
