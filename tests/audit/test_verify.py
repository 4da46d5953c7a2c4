import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.desks import ALICE, BOB, buy, sell
from tests.support.journals import batches_of, change_record, change_snapshot, flip_byte, write_batches
from tests.support.live import run_tradex
from tests.support.stepped import SteppedExchange
from tests.support.traffic import random_request, write_instruments
from tests.support.waiting import wait_for
from tradex_cli.audit.verification import Verification
from tradex_core.journal.files import journal_files, read_header
from tradex_core.journal.layout import Stream
from tradex_core.journal.scan import Scan
from tradex_core.records import Command, Event, Report
from tradex_persister.retention import remove_old_files


def verify(directory):
    return Verification(directory).run()


def only_fault(directory):
    (fault,) = verify(directory).faults
    return fault


def newest_snapshot(directory, owner):
    snapshots = directory.snapshots_of(owner)
    return snapshots.path(snapshots.commands()[-1])


def contents(directory):
    return {path: path.read_bytes() for path in directory.path.rglob("*") if path.is_file()}


def test_every_record_and_snapshot_is_compared_and_nothing_changes(directory):
    before, counts = contents(directory), [0] * 4
    for path in journal_files(directory.journal):
        for batch in batches_of(path):
            counts[batch.stream] += len(batch.records)
    findings = verify(directory)
    assert findings.faults == findings.notes == []
    assert (findings.commands, findings.reports, findings.events) == (counts[0], counts[1], sum(counts[2:]))
    assert findings.snapshots == 6 and findings.files > 4
    assert contents(directory) == before


def test_the_exit_status_tells_good_from_bad_from_unusable(directory, tmp_path):
    good = run_tradex("verify", "--data", directory.path)
    assert (good.returncode, good.stdout[:4]) == (0, "OK: ")
    path = change_record(directory.journal, Stream.REPORTS, 700, Report, filled=12345)
    bad = run_tradex("verify", "--data", directory.path)
    assert bad.returncode == 1
    assert bad.stdout.startswith("FAILED: report 700 has filled 12345, but the replay gives ")
    assert str(path) in bad.stdout
    missing = run_tradex("verify", "--data", tmp_path / "nothing")
    assert missing.returncode == 2 and "is not a data directory" in missing.stderr


def test_a_changed_event_is_named(directory):
    change_record(directory.journal, Stream.EVENTS + 1, 321, Event, price=7)
    assert only_fault(directory).startswith("event 321 of group 1 has price 7, but the replay gives")


def test_a_changed_command_shows_in_its_effects(directory):
    change_record(directory.journal, Stream.COMMANDS, 2, Command, time_ns=5)
    assert "but the replay gives 5 " in only_fault(directory)


def test_an_impossible_command_is_named(directory):
    change_record(directory.journal, Stream.COMMANDS, 50, Command, account=999)
    assert only_fault(directory).startswith("command 50 is not valid")


def test_a_report_with_no_cause_is_named(directory):
    path = journal_files(directory.journal)[-1]
    batches = list(batches_of(path))
    last = next(batch for batch in reversed(batches) if batch.stream == Stream.REPORTS)
    write_batches(path, [*batches, last._replace(first=last.first + len(last.records))])
    assert f"report {last.first + len(last.records):,} follows from no command" in only_fault(directory)


@pytest.mark.parametrize("file", [0, 2, -1])
def test_a_damaged_batch_is_named_by_file_and_offset(directory, file):
    path = journal_files(directory.journal)[file]
    offset = list(batches_of(path))[1].offset
    flip_byte(path, offset + 40)
    assert f"{path}, offset {offset}:" in only_fault(directory)


@pytest.mark.parametrize("file", [1, -1])
def test_a_missing_file_is_named(directory, file):
    path = journal_files(directory.journal)[file]
    path.unlink()
    assert f"the next file, {path.name}, is missing" in only_fault(directory)


def test_a_torn_tail_is_no_fault(directory):
    path = journal_files(directory.journal)[-1]
    flip_byte(path, read_header(path).written + 5000)
    findings = verify(directory)
    assert not findings.faults and "never synced" in findings.notes[0]


def test_a_damaged_snapshot_is_named_and_the_rest_is_still_checked(directory):
    path = newest_snapshot(directory, "matcher-1")
    flip_byte(path, 100)
    findings = verify(directory)
    assert findings.faults == [f"the snapshot {path} is damaged: its checksum is wrong"] and findings.snapshots == 5


@pytest.mark.parametrize(("owner", "part"), [("matcher-0", "orders"), ("oms", "orders"), ("oms", "positions")])
def test_a_snapshot_that_differs_is_named(directory, owner, part):
    def change(snapshot):
        snapshot.state[part] = bytes([snapshot.state[part][0] ^ 1]) + snapshot.state[part][1:]

    change_snapshot(path := newest_snapshot(directory, owner), change)
    assert only_fault(directory) == f"the snapshot {path} differs from the replay in its {part}"


def test_a_snapshot_with_wrong_sequence_numbers_is_named(directory):
    change_snapshot(newest_snapshot(directory, "oms"), lambda snapshot: snapshot.positions.update({1: 5}))
    assert only_fault(directory).endswith("differs from the replay in its sequence numbers")


@pytest.mark.parametrize("skipped", [None, "oms", "matcher-1"])
def test_after_retention_it_starts_from_snapshots(directory, skipped):
    remove_old_files(directory, 1)
    if skipped:
        snapshots = directory.snapshots_of(skipped)
        snapshots.path(snapshots.commands()[0]).unlink()
    findings = verify(directory)
    assert not findings.faults and findings.reports and "Retention has removed" in findings.notes[0]
    last = read_header(journal_files(directory.journal)[-1]).positions[Stream.REPORTS] + 1
    change_record(directory.journal, Stream.REPORTS, last + sum_of_reports(directory) - 1, Report, seq=1)
    assert "has seq 1," in only_fault(directory)


def sum_of_reports(directory):
    batches = batches_of(journal_files(directory.journal)[-1])
    return sum(len(batch.records) for batch in batches if batch.stream == Stream.REPORTS)


def test_a_lost_start_with_no_snapshot_is_a_fault(directory):
    remove_old_files(directory, 1)
    for path in directory.snapshots.glob("matcher-1.*"):
        path.unlink()
    assert "matcher-1 has no snapshot" in only_fault(directory)


def test_an_exchange_in_the_middle_of_a_command_is_sound(tmp_path):
    with SteppedExchange(tmp_path, instruments=write_instruments(tmp_path / "list.csv"), ring_records=64) as exchange:
        exchange.submit(sell(ALICE, 500, 100, symbol="AAA", display=1))
        seen = []

        def look():
            exchange.persist()
            seen.append(verify(exchange.directory))

        exchange.matchers[0].events.on_stall = exchange.oms.reports.on_stall = look
        exchange.submit(buy(BOB, 500, 100, symbol="AAA"))
    assert len({findings.events for findings in seen}) > 5 and len({findings.reports for findings in seen}) > 5
    assert all(not findings.faults and "not fully answered" in findings.notes[0] for findings in seen)


def test_it_runs_beside_trading_checkpoints_and_retention(tmp_path):
    settings = {"journal_file_bytes": 128 << 10, "snapshot_commands": 100}
    with SteppedExchange(tmp_path, instruments=write_instruments(tmp_path / "list.csv"), **settings) as exchange:

        def trade():
            chance = random.Random(2)
            for turn in range(100):
                if turn % 40 == 39:  # so that it cannot finish before a few checks have
                    wait_for(lambda: len(seen) > turn // 40, "a check")  # noqa: B023
                exchange.submit(*(random_request(chance, chance.randint(1, 2)) for _ in range(40)))
                remove_old_files(exchange.directory, 1)

        seen = []
        with ThreadPoolExecutor(1) as pool:
            trading = pool.submit(trade)
            while not trading.done():
                seen.append(verify(exchange.directory))
        trading.result()
        seen.append(verify(exchange.directory))
    assert [findings.faults for findings in seen if findings.faults] == []
    assert len(seen) > 2 and "Retention has removed" in seen[-1].notes[0]


def test_a_scan_keeps_the_files_that_it_began_with(directory):
    identity, paths = directory.identity(), journal_files(directory.journal)
    with Scan(directory.journal, identity.id, identity.groups) as scan:
        for path in paths:
            path.unlink()
        assert {stretch.path for stretch in scan.stretches([])} == set(paths)
    assert len(paths) > 1
