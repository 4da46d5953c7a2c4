"""The store's files: torn ends, damage, compaction and limits."""

import os
import shutil
from pathlib import Path

import pytest
import structlog

from tests.fix.rig import Rig
from tradex_core.errors import TradexError
from tradex_core.runtime.numbered_logs import log_files
from tradex_fix import log, migration
from tradex_fix.compiled import FixOrder, Ticket
from tradex_fix.layout import MsgType
from tradex_fix.log import FILE_HEADER
from tradex_fix.store import Store

SAMPLE = Path(__file__).with_name("store_v1")


@pytest.fixture(autouse=True)
def plain_logging():
    structlog.reset_defaults()


def counted(folder):
    """Three batches after the first start, each synced, and two starts more."""
    store = Store(folder, "S", 10)
    session = store.session("a.TRADEX")
    ends = []
    for session.progress.next_in in (2, 3, 4):
        store.commit([session])
        store.log.sync()
        ends.append(store.log.sizes[1])
    store.log.close()
    return log_files(folder / "fix")[0], ends


def next_in(folder):
    store = Store(folder, "S", 10)
    store.log.close()
    return store.session("a.TRADEX").progress.next_in


def test_a_torn_end_loses_only_its_own_batch(tmp_path):
    path, ends = counted(tmp_path)
    whole = path.read_bytes()
    for size in range(0, len(whole), 7):
        shutil.rmtree(tmp_path / "fix")
        (tmp_path / "fix").mkdir()
        path.write_bytes(whole[:size] + bytes(size % 2 * 100))
        expected = 1 + sum(whole[:end] == path.read_bytes()[:end] for end in ends)
        assert next_in(tmp_path) == next_in(tmp_path) == expected


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda files, ends: os.truncate(files[0], ends[1]), r"0000000001\.log: it is damaged at byte \d+"),
        (lambda files, ends: overwrite(files[0], ends[0] + 40, b"?"), r"0000000001\.log: it is damaged at byte \d+"),
        (lambda files, ends: files[0].unlink(), r"0000000001\.log is missing"),
        (lambda files, ends: files[1].unlink(), r"0000000002\.log is missing"),
        (lambda files, ends: overwrite(files[2], len(FILE_HEADER) - 2, b"\3"), "has format version 3"),
        (lambda files, ends: overwrite(files[2], 0, b"Other"), "is not a file of the FIX store"),
        (lambda files, ends: shutil.copy(SAMPLE / "sessions.db", files[0].parent), "holds two stores"),
    ],
)
def test_damage_is_named(tmp_path, harm, cause):
    _, ends = counted(tmp_path)
    assert next_in(tmp_path) == next_in(tmp_path) == 4
    harm(log_files(tmp_path / "fix"), ends)
    with pytest.raises(TradexError, match=cause):
        next_in(tmp_path)


def overwrite(path, at, data):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(data)


@pytest.mark.parametrize("steps", range(5))
def test_a_migration_that_is_cut_short_is_done_again(tmp_path, monkeypatch, steps):
    shutil.copytree(SAMPLE, tmp_path / "fix")
    left = iter(range(steps))
    with monkeypatch.context() as patch:
        for module in (migration, log):
            patch.setattr(module, "sync_directory", lambda _: next(left))
        with pytest.raises(StopIteration):
            Store(tmp_path, "S", 10)
    store = Store(tmp_path, "S", 10)
    session = store.session("other.TRADEX")
    assert (session.progress.next_in, session.progress.next_out, session.open_count) == (5, 3, 1)
    assert [ticket.name for ticket in (*session.in_flight, *session.waiting)] == ["b", "c"]
    assert not list((tmp_path / "fix").glob("[ms]*"))
    store.log.close()


def test_the_files_stay_small_and_lose_nothing_that_is_needed(venue, tmp_path, symbol, monkeypatch):
    monkeypatch.setattr(log, "FILE_BYTES", 16 << 10)
    with Rig(venue, tmp_path) as rig, rig.initiator(symbol) as quiet, rig.initiator(symbol) as busy:
        quiet.log_on()
        quiet.order("11=old|44=1")
        quiet.replace("11=older|41=old|44=2")
        quiet.cancel("11=never|41=none")
        first = quiet.expect("150=0")
        quiet.expect("150=5")
        quiet.expect("35=9")
        quiet.log_out()
        busy.log_on()
        rig.session(busy).kept_messages = rig.session(busy).kept_finished = 5
        count = 0
        while log_files(tmp_path / "fix")[0].stem < "0000000030":
            count += 1
            busy.order(f"11=n{count}|59=3")
            busy.expect("150=0")
            busy.expect("150=4")
            rig.acceptor.tick_s = 0
            assert len(log_files(tmp_path / "fix")) < 16
        rig.restart()
        quiet.log_on()
        quiet.send("2", "7=2|16=2")
        quiet.expect(f"43=Y|17={first[17]}|122={first[52]}")
        quiet.send("F", "97=Y|" + quiet.terms("11=never|41=none|40=|44="))
        quiet.cancel("11=c|41=old")
        quiet.expect("35=9|11=never")
        quiet.expect("150=4|41=older|44=2")
        assert sorted(rig.session(busy).answered) == sorted(f"n{number}" for number in range(count - 4, count + 1))


def finish(session, name, order=None):
    ticket = Ticket(MsgType.REPLACE if order else MsgType.NEW_ORDER)
    ticket.name = name
    if order:
        return session.remember(ticket, 1, order)
    order = FixOrder(ticket)
    order.ending = ord("2") * (name != "same")
    session.add_order(order, 1)
    session.save_order(order)
    return order


def test_the_session_that_remembers_most_gives_way(tmp_path):
    store = Store(tmp_path, "S", 10)
    small, large = store.session("small"), store.session("large")
    for session, count in ((small, 3), (large, 20)):
        for number in range(count):
            finish(session, str(number))
    store.tidy(0)
    assert (len(small.answered), sorted(map(int, large.answered))) == (3, list(range(13, 20)))
    store.log.close()


def test_a_name_and_an_order_have_limited_memories(tmp_path):
    store = Store(tmp_path, "S", 10)
    session = store.session("a")
    order = finish(session, "same")
    for _ in range(100):
        duplicate = Ticket(MsgType.NEW_ORDER)
        duplicate.name = "same"
        session.remember(duplicate, 1, None)
    for number in range(1001):
        finish(session, str(number), order)
    assert len(session.answered_as("same")) == 64
    assert [session.named_order(name) for name in ("same", "0", "1", "1000")] == [order, None, order, order]
    order.ending = ord("4")
    session.save_order(order)
    assert sorted(session.answered) == ["1000", *map(str, range(993, 1000)), "same"]
    store.log.close()


def test_a_session_that_was_never_stored_leaves_no_two_with_one_index(tmp_path):
    for names in (["refused", "bob"], ["alice"]):
        store = Store(tmp_path, "S", 10)
        store.commit([store.session(name) for name in names][-1:])
        store.log.close()
    store = Store(tmp_path, "S", 10)
    assert sorted(store.sessions) == ["alice", "bob"]
    store.log.close()
