"""A ring write, and a hop between two spinning processes, against a bare C ring."""

import mmap
import multiprocessing
import subprocess

from bench.measure import HERE, SHORT_ROUNDS, Comparison, compile_yardstick, side_by_side
from tools.drivers import load_driver
from tradex_core.streams.reader import Reader
from tradex_core.streams.ring import Ring, ring_bytes

RECORD_BYTES, CAPACITY = 128, 32_768
WRITES, HOPS = 20_000_000, 500_000


def new_ring():
    memory = mmap.mmap(-1, ring_bytes(RECORD_BYTES, CAPACITY), flags=mmap.MAP_SHARED | mmap.MAP_POPULATE)
    return Ring(memory, 0, RECORD_BYTES, CAPACITY)


def hop(driver):
    out, back = new_ring(), new_ring()
    echo = multiprocessing.get_context("fork").Process(target=driver.pong, args=(Reader(out, None, 0), back, HOPS))
    echo.daemon = True
    echo.start()
    round_trip_ns = driver.ping(out, Reader(back, None, 0), HOPS)
    echo.join()
    return round_trip_ns / 2


def run():
    driver, program = load_driver(HERE / "ring_driver.pyx"), compile_yardstick("ring.c")

    def bare(*arguments):
        return float(subprocess.run([program, *map(str, arguments)], check=True, capture_output=True).stdout)

    ours, theirs = side_by_side(
        lambda: driver.write(new_ring(), WRITES), lambda: bare("write", WRITES), rounds=SHORT_ROUNDS
    )
    yield Comparison("write of one 128-byte record", ours, "bare C", theirs, "ns", within=1.5)
    ours, theirs = side_by_side(lambda: hop(driver), lambda: bare("hop", HOPS), rounds=SHORT_ROUNDS)
    yield Comparison("hop", ours, "bare C", theirs, "ns", within=1.5)
