import ctypes
import random
import shutil

import pytest

from tests.support.persisters import Persister, flip, noise, overwrite
from tradex_core.errors import TradexError
from tradex_core.journal.files import JournalDamaged, NoLongerHeld, journal_files
from tradex_core.journal.layout import HEADER_BYTES, JOURNAL_VERSION, FileHeader, Stream
from tradex_core.streams.reader import Reader
from tradex_persister import opening
from tradex_persister.retention import remove_old_files


@pytest.fixture
def persister(tmp_path):
    return Persister(tmp_path)


def test_a_stream_reads_the_same_from_any_sequence_across_ring_and_files(persister):
    persister.fill(60)
    assert len(journal_files(persister.directory.journal)) > 3
    for stream, ring in enumerate(persister.segment.streams):
        reader = Reader(ring, persister.directory.cursor(stream), 0)
        assert reader.read(10**6) == noise(stream, 1, 3000, ring.record_size)
        for position in random.Random(1).sample(range(2990), 40):
            reader.seek(position)
            assert reader.read(10) == noise(stream, position + 1, 10, ring.record_size)
        assert persister.directory.cursor(stream).read(3001) == b""


@pytest.mark.parametrize(("durability", "released"), [("sync", 0), ("async", 3)])
def test_records_are_released_by_the_sync_or_by_the_write(tmp_path, durability, released):
    persister = Persister(tmp_path, durability=durability)
    persister.publish(Stream.REPORTS, 3)
    persister.writer.poll()
    marks = persister.segment.streams[Stream.REPORTS].marks
    assert (marks.written, marks.durable, marks.released) == (3, 0, released)
    persister.writer.syncer.poll()
    assert (marks.durable, marks.released) == (3, 3)


def test_a_restart_keeps_a_live_segment_and_what_is_only_in_its_rings(persister):
    persister.fill(1)
    persister.publish(Stream.COMMANDS, 5)
    inode = persister.segment.inode
    persister.restart(keep_segment=True)
    persister.settle()
    assert (persister.segment.inode, persister.marks("durable")) == (inode, [55, 50, 50])


def test_a_stale_segment_is_replaced(persister, tmp_path):
    persister.fill(1)
    shutil.copytree(persister.directory.journal, tmp_path / "backup")
    persister.fill(1)
    shutil.copytree(tmp_path / "backup", persister.directory.journal, dirs_exist_ok=True)
    stale = persister.segment
    persister.restart(keep_segment=True)
    assert (stale.is_replaced(), persister.marks("head")) == (True, [50, 50, 50])


def write_unsynced(persister):
    """Three batches past the synced mark. Returns where each begins."""
    persister.fill(1)
    starts = []
    for _ in range(3):
        starts.append(persister.writer.offset)
        persister.publish(Stream.COMMANDS, 10)
        persister.writer.poll()
    return starts


def test_a_torn_tail_is_cut_with_the_whole_batches_after_it(persister):
    starts = write_unsynced(persister)
    flip(persister.writer.path, starts[1] + 40)
    session = persister.segment.session
    persister.restart()
    assert (persister.marks("head"), persister.segment.session) == ([60, 50, 50], session)
    assert not persister.writer.path.read_bytes()[starts[1] :].strip(b"\0")
    persister.fill(1)
    persister.restart()
    assert persister.marks("head") == [110, 100, 100]


@pytest.mark.parametrize(
    ("loss", "renamed"), [("none", False), ("tail", True), ("reboot", True), ("clean reboot", False)]
)
def test_async_takes_a_new_session_only_when_records_may_be_lost(tmp_path, monkeypatch, loss, renamed):
    persister = Persister(tmp_path, durability="async")
    starts, session = write_unsynced(persister), persister.segment.session
    if loss == "tail":
        flip(persister.writer.path, starts[2] + 40)
    if loss == "clean reboot":
        opening.close_exchange(persister.directory)
    if "reboot" in loss:
        monkeypatch.setattr(opening, "boot_id", lambda: "another boot")
    persister.restart()
    assert (persister.segment.session != session) == renamed


@pytest.mark.parametrize("header_is_stale", [False, True])
def test_damage_before_the_synced_mark_names_file_and_offset_and_changes_nothing(persister, header_is_stale):
    persister.fill(1)
    path, start = persister.writer.path, persister.writer.offset
    persister.fill(2)
    flip(path, start + 100)
    if header_is_stale:  # as after a lost host, when only the later batches tell how far the file was synced
        overwrite(path, FileHeader.synced.offset, bytes(ctypes.c_int64(HEADER_BYTES)))
    before = path.read_bytes()
    with pytest.raises(JournalDamaged, match=f"{path}, offset {start}:"):
        persister.restart()
    assert path.read_bytes() == before


@pytest.mark.parametrize("fault", ["header", "batch", "cut short", "middle missing", "last missing"])
def test_a_fault_in_a_full_file_refuses_the_start_and_the_read(persister, fault):
    persister.fill(60)
    paths = journal_files(persister.directory.journal)
    path = paths[-1] if fault == "last missing" else paths[1]
    if "missing" in fault:
        path.unlink()
    elif fault == "cut short":
        path.write_bytes(path.read_bytes()[:20_000])
    else:
        flip(path, 80 if fault == "header" else 20_000)
    with pytest.raises(JournalDamaged, match=path.name):
        persister.restart()
    with pytest.raises(JournalDamaged, match=path.name):
        list(persister.directory.cursor(Stream.COMMANDS).chunks(1, 256))


def test_batches_that_have_slid_into_the_header_are_no_torn_tail(persister):
    persister.fill(1)
    path = persister.writer.path
    content = path.read_bytes()
    marks = FileHeader.synced.offset
    overwrite(path, marks, content[marks + 91 :])
    with pytest.raises(TradexError, match="neither is the header's page"):
        persister.restart()


def test_a_newer_format_is_refused(persister):
    overwrite(persister.writer.path, FileHeader.version.offset, bytes([JOURNAL_VERSION + 1]))
    with pytest.raises(TradexError, match=f"has format version {JOURNAL_VERSION + 1}, and this release reads 1"):
        persister.restart()


def test_retention_keeps_what_is_not_released(persister):
    commands = persister.segment.streams[Stream.COMMANDS].marks
    commands.copied = 500  # as when a standby is away
    persister.fill(60)
    for command in (2000, 2900):
        for owner in ("oms", "matcher-0"):
            persister.directory.snapshots_of(owner).save({Stream.COMMANDS: command}, {})
    remove_old_files(persister.directory, 1, persister.segment)
    assert persister.directory.cursor(Stream.COMMANDS).first_held() <= commands.released == 500


def test_retention_keeps_what_the_older_snapshots_need(persister):
    persister.fill(60)
    directory, cursor = persister.directory, persister.directory.cursor(Stream.COMMANDS)
    for command in (2000, 2900):
        remove_old_files(directory, keep=1)
        assert cursor.first_held() == 1
        for owner in ("oms", "matcher-0"):
            directory.snapshots_of(owner).save({Stream.COMMANDS: command}, {})
    remove_old_files(directory, keep=1)
    first = cursor.first_held()
    assert 1 < first <= 2001
    with pytest.raises(NoLongerHeld, match=f"the first one still held is {first}$"):
        cursor.read(first - 1)
    persister.restart()
    assert persister.marks("head") == [3000] * 3


def test_a_reader_goes_on_after_retention_has_removed_the_file_that_it_last_read(persister):
    persister.fill(60)
    cursor, size = persister.directory.cursor(Stream.REPORTS), persister.segment.streams[Stream.REPORTS].record_size
    assert cursor.read(1)
    for path in journal_files(persister.directory.journal)[:2]:
        path.unlink()
    first = cursor.first_held()
    assert cursor.read(first)[:size] == noise(Stream.REPORTS, first, 1, size)


def test_a_damaged_snapshot_is_set_aside_for_the_one_before(persister):
    persister.fill(1)
    snapshots = persister.directory.snapshots_of("oms")
    for command in (10, 20, 30):
        snapshots.save({Stream.COMMANDS: command}, {"orders": b"%d" % command})
    assert snapshots.commands() == [20, 30]
    flip(snapshots.path(30), 40)
    assert snapshots.load(persister.segment.streams).state == {"orders": b"20"}
    assert snapshots.path(30).with_suffix(".damaged").exists()


def test_a_snapshot_ahead_of_the_journal_is_not_used(persister):
    persister.fill(1)
    snapshots = persister.directory.snapshots_of("oms")
    snapshots.save({Stream.COMMANDS: 51}, {})
    assert snapshots.load(persister.segment.streams) is None


def test_a_snapshot_that_cannot_be_opened_is_not_taken_for_damaged(persister):
    snapshots = persister.directory.snapshots_of("oms")
    snapshots.path(10).mkdir()
    with pytest.raises(TradexError, match=r"cannot read .*\.snapshot: Is a directory"):
        snapshots.load(persister.segment.streams)
    assert snapshots.commands() == [10]
