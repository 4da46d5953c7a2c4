"""`tradex backup` and `tradex restore`, of an exchange that trades meanwhile."""

import itertools
import json
import os
import shutil
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.control.doors import operator_of
from tests.fix.initiator import Initiator
from tests.support.live import LiveExchange, run_tradex
from tests.support.stepped import SteppedExchange
from tests.support.waiting import wait_for
from tradex_cli.backups import contents, journal
from tradex_cli.backups.making import make_backup, restore_backup
from tradex_client.link import SessionError
from tradex_client.session import Session
from tradex_core.errors import TradexError
from tradex_core.journal.files import journal_files
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.keys import new_key
from tradex_core.runtime.settings import Settings
from tradex_core.trading.requests import new_request
from tradex_core.wire.zeromq import write_key_pair

CHURNING = {"journal_file_bytes": 128 << 10, "journal_keep_files": 2, "snapshot_commands": 500}
MOST_ROUNDS = 20_000


@pytest.fixture(autouse=True)
def umask():
    """A backup made in this process changes it."""
    before = os.umask(0o022)
    yield
    os.umask(before)


def files_of(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def fill_journal(exchange, is_done):
    orders = bytes(new_request("buy", "MSFT", 1, 1, tif="ioc")) * 100
    session = Session(exchange.endpoints["orders"], exchange.keys["bob"])
    with closing(session):
        for _ in itertools.takewhile(lambda _: not is_done.is_set(), range(MOST_ROUNDS)):
            session.submit_many(orders)
            wait_for(lambda: (session.step(), not session.in_flight)[1])


def rest_orders(firm, acknowledged, is_done):
    for number in itertools.takewhile(lambda _: not is_done.wait(0.02), range(MOST_ROUNDS)):
        firm.order(f"11=n{number}|38=1|44=1")
        acknowledged.append(firm.expect(f"35=8|11=n{number}|150=0"))


@pytest.fixture(scope="module")
def taken(tmp_path_factory):
    """A backup made while files roll, snapshots are replaced, retention removes files and a FIX client trades."""
    folder = tmp_path_factory.mktemp("backup")
    acknowledged, is_done = [], threading.Event()
    with (
        LiveExchange(folder, "--groups", 1, **CHURNING) as exchange,
        Initiator(lambda: exchange.address("fix"), "alice", exchange.keys["alice"], "AAPL") as firm,
        ThreadPoolExecutor() as pool,
    ):
        firm.log_on()
        loads = [pool.submit(fill_journal, exchange, is_done), pool.submit(rest_orders, firm, acknowledged, is_done)]

        def first_file():
            return journal_files(exchange.directory.journal)[0].name

        try:
            wait_for(lambda: acknowledged and first_file() > "0000000002", "retention")
            before = len(acknowledged)
            result = run_tradex("backup", folder / "backup", "--data", exchange.data)
            after = len(acknowledged)
            wait_for(lambda: len(acknowledged) > after + 1, "orders after the backup")
        finally:
            is_done.set()
        for load in loads:
            load.result()
        assert (result.returncode, result.stderr) == (0, "")
        keys = exchange.directory.keys_file.read_bytes()
        session = exchange.segment.session
    return SimpleNamespace(
        path=folder / "backup", firm=firm, acknowledged=acknowledged, before=before, keys=keys, session=session
    )


def test_a_restored_exchange_has_what_was_acknowledged_and_tells_its_clients(taken, tmp_path):
    stored = files_of(taken.path)
    restored = LiveExchange(tmp_path)
    printed = restored.tradex("restore", taken.path)
    for folder in (taken.path, restored.data):
        assert [path for path in (folder, *folder.rglob("*")) if path.stat().st_mode & 0o077] == []
    assert (files_of(taken.path), restored.directory.keys_file.read_bytes()) == (stored, taken.keys)

    with restored, restored.client("alice") as alice, taken.firm as firm:
        assert restored.segment.session in printed and restored.segment.session != taken.session
        assert operator_of(restored).ask("accounts")
        names = [order.client_order_id for order in sorted(alice.open_orders(), key=lambda order: order.id)]
        assert names == [f"n{number}" for number in range(len(names))]
        assert taken.before <= len(names) < len(taken.acknowledged)
        old = Session(restored.endpoints["orders"], restored.keys["bob"], name=taken.session, next_seq=1)
        with closing(old), pytest.raises(SessionError):
            wait_for(old.step)

        # The FIX client goes on with its own numbers, and is asked for what it sent after the backup.
        firm.find_address = lambda: restored.address("fix")
        assert int(firm.log_on()[34]) > int(taken.acknowledged[-1][34])
        heard = []
        while {"2", "B"} - {message[35] for message in heard}:
            heard.append(firm.receive())
        first = int(next(message[7] for message in heard if message[35] == "2"))
        for seq in range(first, firm.seq - 1):
            firm.send_again("D", firm.terms(f"11=n{seq - 2}|38=1|44=1"), seq)
        firm.status("11=last|55=NONE")
        while heard[-1].get(11) != "last":
            heard.append(firm.receive())
        assert first - 2 >= len(names), "an order that the journal has was asked for again"
        believed = {message[11]: message[39] for message in heard if message[35] == "8"}
        held = sorted(order.client_order_id for order in alice.open_orders())
        assert held == sorted(name for name, status in believed.items() if status == "0")
        assert not {message.get(17) for message in heard} & {message[17] for message in taken.acknowledged}


def test_a_backup_does_not_start_as_it_is(taken):
    for command in (["up"], ["serve", "persister"]):
        result = run_tradex(*command, "--data", taken.path, "--base-port", 0)
        assert (result.returncode, "is a backup. `tradex restore" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("pattern", "harm", "cause"),
    [
        ("fix/*.log", Path.unlink, "incomplete"),
        ("keys.json", lambda path: path.write_text("{}"), "has changed"),
        ("journal/*", lambda path: os.truncate(path, 5000), "has changed"),
    ],
)
def test_a_harmed_backup_is_not_restored(taken, tmp_path, pattern, harm, cause):
    backup = shutil.copytree(taken.path, tmp_path / "backup")
    harm(max(backup.glob(pattern)))
    with pytest.raises(TradexError, match=cause):
        restore_backup(DataDirectory(backup), tmp_path / "data")
    assert list(tmp_path.iterdir()) == [backup]


def test_nothing_is_overwritten_and_an_empty_volume_is_filled(taken, tmp_path):
    volume = tmp_path / "volume"
    (volume / "lost+found").mkdir(parents=True)
    inode = volume.stat().st_ino
    restore_backup(DataDirectory(taken.path), volume)
    stored = files_of(volume)
    assert (volume.stat().st_ino, stored.keys()) == (inode, files_of(taken.path).keys() ^ {"backup.json", "fix/intact"})
    for target in (volume, volume / "keys.json"):
        with pytest.raises(TradexError, match="nothing is overwritten"):
            restore_backup(DataDirectory(taken.path), target)
        with pytest.raises(TradexError, match="nothing is overwritten"):
            make_backup(Settings(data=str(taken.path)), target)
    assert files_of(volume) == stored


@pytest.fixture
def stopped(tmp_path):
    with SteppedExchange(tmp_path, journal_file_bytes=128 << 10) as exchange:
        return exchange.directory


def test_no_file_is_left_out_in_silence(stopped, tmp_path):
    settings = Settings(data=str(stopped.path), keys_file=str(tmp_path / "k"), curve_key_file=str(tmp_path / "c"))
    keys = {"operator": new_key()}
    Path(settings.keys_file).write_text(json.dumps(keys))
    write_key_pair(settings.curve_key_file)
    (stopped.path / "mine").mkdir()
    (stopped.path / "mine/notes.txt").write_text("kept")
    os.mkfifo(stopped.path / "pipe")
    with closing(sqlite3.connect(stopped.path / "mine/other.db")) as store:
        store.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (a); INSERT INTO t VALUES (7)")
        make_backup(settings, stopped.path / "first")
        notes = make_backup(settings, stopped.path / "second").notes
    copy = stopped.path / "second"
    assert sorted(files_of(copy)) == [
        *("backup.json", "exchange.curve", "exchange.json", "journal/0000000001.journal", "keys.json"),
        *("mine/notes.txt", "mine/other.db"),
    ]
    assert json.loads((copy / "keys.json").read_text()) == keys
    with closing(sqlite3.connect(copy / "mine/other.db")) as store:
        assert store.execute("SELECT a FROM t").fetchall() == [(7,)]
    for note, words in zip(notes, ["first is left out", "pipe is left out", "the unused", "CURVE"], strict=True):
        assert words in note


def test_a_damaged_journal_leaves_no_backup(stopped, tmp_path):
    with journal_files(stopped.journal)[0].open("r+b") as file:
        file.seek(4096 + 40)
        file.write(b"damage")
    before = set(tmp_path.iterdir())
    with pytest.raises(TradexError, match="the journal is damaged"):
        make_backup(Settings(data=str(stopped.path)), tmp_path / "backup")
    assert set(tmp_path.iterdir()) == before


def test_a_full_disk_leaves_no_backup(taken, tmp_path, small_disk):
    disk, _ = small_disk(16 << 10, tmp_path / "disk")
    with pytest.raises(TradexError, match="No space left"):
        make_backup(Settings(data=str(taken.path)), disk / "backup")
    assert list(disk.iterdir()) == []


def test_files_that_are_removed_during_the_copy_are_in_it(taken, tmp_path, monkeypatch):
    source = DataDirectory(shutil.copytree(taken.path, tmp_path / "data"))
    run = journal.JournalCopy.run

    def remove_and_run(copy):
        for path in (*source.journal.iterdir(), *source.snapshots.iterdir()):
            path.unlink()
        run(copy)

    monkeypatch.setattr(journal.JournalCopy, "run", remove_and_run)
    make_backup(Settings(data=str(source.path)), tmp_path / "backup")
    for folder in ("journal", "snapshots"):
        assert files_of(tmp_path / "backup" / folder) == files_of(taken.path / folder)


def test_keys_are_copied_before_the_journal_and_stores_after_it(taken, tmp_path, monkeypatch):
    source, copy_journal = DataDirectory(shutil.copytree(taken.path, tmp_path / "data")), contents.copy_journal

    def copy_while_all_changes(*arguments):
        source.write_json(source.keys_file, {"operator": new_key()})
        copy_journal(*arguments)
        (source.path / "fix/0000000099.log").write_bytes(b"later")

    monkeypatch.setattr(contents, "copy_journal", copy_while_all_changes)
    make_backup(Settings(data=str(source.path)), tmp_path / "backup")
    copied = files_of(tmp_path / "backup")
    assert (copied["keys.json"], copied["fix/0000000099.log"]) == (taken.keys, b"later")
