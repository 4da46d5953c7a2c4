"""Rings between real processes. Every word of record n holds n, so a torn record shows."""

import mmap
import multiprocessing
import os
from contextlib import contextmanager

import numpy as np
import pytest

from tests.support.waiting import wait_for
from tradex_core.errors import TradexError
from tradex_core.records import INT64_MAX
from tradex_core.streams.reader import Reader
from tradex_core.streams.ring import Ring, private_ring, ring_bytes

WORDS = 16
FORK = multiprocessing.get_context("fork")


def records(first, count):
    return np.repeat(np.arange(first, first + count), WORDS).tobytes()


def shared_ring(capacity, gated):
    ring = Ring(mmap.mmap(-1, ring_bytes(8 * WORDS, capacity)), 0, 8 * WORDS, capacity)
    ring.marks.written = 2**62
    ring.marks.consumed = 0 if gated else INT64_MAX
    return ring


def write(ring, total, most):
    sizes = np.random.default_rng(1).integers(1, most, 1000)
    for turn in range(total):
        count = min(int(sizes[turn % 1000]), total - ring.marks.head)
        if not count:
            return
        batch = records(ring.marks.head + 1, count)
        while not ring.append(batch):
            os.sched_yield()


def follow(ring, total, positions, place):
    reader = Reader(ring, None, 0)
    while reader.position < total:
        first = reader.position + 1
        data = reader.read()
        assert data == records(first, reader.position + 1 - first)
        positions[place] = reader.position
        if not data:
            os.sched_yield()


@contextmanager
def running(function, *arguments):
    process = FORK.Process(target=function, args=arguments, daemon=True)
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def test_two_readers_get_millions_of_records_in_order_across_many_laps():
    total = 3_000_000
    ring = shared_ring(1 << 16, gated=True)
    positions = FORK.RawArray("q", 2)
    with (
        running(follow, ring, total, positions, 0) as first,
        running(follow, ring, total, positions, 1) as second,
        running(write, ring, total, 2000) as writer,
    ):

        def free_what_is_read():
            ring.marks.consumed = min(positions)  # from this one process, so the mark never falls
            assert not any(process.exitcode for process in (first, second, writer))
            return ring.marks.consumed == total

        wait_for(free_what_is_read, "both readers to finish", timeout=150)


@pytest.mark.parametrize("capacity", [128, 4096], ids=["claimed one by one", "claimed in blocks"])
def test_a_reader_at_the_edge_of_being_lapped_never_accepts_a_torn_record(capacity):
    """The writer goes on until the reader has had both outcomes often, however the two are scheduled."""
    ring = shared_ring(capacity, gated=False)
    reader = Reader(ring, None, 0)
    turn = accepted = lapped = 0
    with running(write, ring, INT64_MAX, 64) as writer:
        while min(accepted, lapped) < 100 or ring.marks.head < 4_000_000:
            turn += 1
            assert turn % 1000 or writer.is_alive()
            first = max(ring.marks.head - ring.capacity + turn % 48, 1)  # among the slots that are overwritten next
            reader.seek(first - 1)
            try:
                data = reader.read(32)
            except TradexError:
                lapped += 1
                continue
            assert data == records(first, len(data) // (8 * WORDS))
            accepted += bool(data)


def test_a_full_ring_takes_nothing_until_its_reader_moves():
    ring = private_ring(8 * WORDS, 8)
    assert (ring.append(records(1, 6)), ring.append(records(7, 3)), ring.marks.head) == (True, False, 6)
    ring.marks.consumed = 1
    assert ring.append(records(7, 3))
    assert Reader(ring, None, 1).read() == records(2, 8)


def test_a_block_of_claims_never_covers_a_record_that_is_still_needed():
    ring = private_ring(8 * WORDS, 1024)
    for consumed in range(0, 3000, 7):
        ring.marks.consumed = consumed
        while ring.append(records(ring.marks.head + 1, 1)):
            pass
        assert consumed + 1020 < ring.marks.head <= ring.marks.claimed <= consumed + 1024
        assert Reader(ring, None, consumed).read(1) == records(consumed + 1, 1)


def test_slots_that_a_dead_writer_claimed_stay_void_for_its_successor():
    ring = shared_ring(8, gated=False)
    ring.append(records(1, 8))
    ring.marks.claimed = 12  # it died while overwriting records 1 to 4
    ring.append(records(9, 1))
    assert Reader(ring, None, 4).read() == records(5, 5)
    with pytest.raises(TradexError, match="record 4 is neither in its ring nor in the journal"):
        Reader(ring, None, 3).read()


def test_a_reader_of_released_records_stops_at_the_mark():
    ring = shared_ring(8, gated=False)
    ring.append(records(1, 5))
    ring.marks.released = 2
    assert Reader(ring, None, 0, released=True).read() == records(1, 2)
