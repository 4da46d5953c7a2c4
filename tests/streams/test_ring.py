"""Rings between real processes. Every word of record n holds n, so a torn record shows."""

import mmap
import multiprocessing
import os

import numpy as np
import pytest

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


def follow(ring, total, gates):
    reader = Reader(ring, None, 0)
    while reader.position < total:
        first, data = reader.position + 1, reader.read()
        assert data == records(first, reader.position + 1 - first)
        gates[multiprocessing.current_process().name == "second"] = reader.position
        if not data:
            ring.marks.consumed = min(gates)
            os.sched_yield()


def test_two_readers_get_millions_of_records_in_order_across_many_laps():
    total, ring, gates = 3_000_000, shared_ring(1 << 16, gated=True), FORK.RawArray("q", 2)
    processes = [FORK.Process(target=follow, args=(ring, total, gates), name=name) for name in ("first", "second")]
    processes.append(FORK.Process(target=write, args=(ring, total, 2000)))
    for process in processes:
        process.daemon = True
        process.start()
    for process in processes:
        process.join(150)
    assert [process.exitcode for process in processes] == [0, 0, 0]
    assert list(gates) == [total, total]


@pytest.mark.parametrize("capacity", [128, 4096], ids=["claimed one by one", "claimed in blocks"])
def test_a_reader_at_the_edge_of_being_lapped_never_accepts_a_torn_record(capacity):
    total, ring = 4_000_000, shared_ring(capacity, gated=False)
    writer = FORK.Process(target=write, args=(ring, total, 64), daemon=True)
    writer.start()
    reader, accepted, lapped = Reader(ring, None, 0), 0, 0
    for turn in range(10**9):
        if ring.marks.head == total:
            break
        first = max(ring.marks.head - ring.capacity + turn % 48, 1)  # among the slots that are overwritten next
        reader.seek(first - 1)
        try:
            data = reader.read(32)
        except TradexError:
            lapped += 1
            continue
        assert data == records(first, len(data) // (8 * WORDS))
        accepted += 1
    writer.join()
    assert min(accepted, lapped) > 0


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
