"""`tradex match`, as a whole process, against the csv module only reading and writing."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from bench.measure import Comparison, Figure, side_by_side

FLOWERS = ["Rose", "Lavender", "Lotus", "Tulip", "Orchid"]
# The least that the csv module could do: read every order, and write one ready row as often as the report has rows.
CSV_MODULE = """
import collections, csv, itertools, sys
with open(sys.argv[1], newline="") as orders, open(sys.argv[2], "w", newline="") as report:
    collections.deque(csv.reader(orders), maxlen=0)
    row = ("ord123456", "c123456", "Tulip", "1", "PFill", "250", "50.25", "", "20260101-120000.000")
    csv.writer(report).writerows(itertools.repeat(row, int(sys.argv[3])))
"""


def write_orders(path, count, *, crossing=False):
    """Orders for the five flowers over 101 prices. If `crossing`, each second one takes the one before it."""
    random = np.random.default_rng(1)
    with path.open("w") as file:
        file.write("Client Order ID,Instrument,Side,Quantity,Price\n")
        for first in range(0, count, 100_000):
            columns = [random.integers(*span, 100_000) for span in ((0, 5), (1, 3), (1, 101), (4950, 5051))]
            if crossing:
                columns = [np.repeat(column[::2], 2) for column in columns]
                columns[1][1::2] = 3 - columns[1][::2]
            rows = enumerate(zip(*(column.tolist() for column in columns), strict=True), first)
            file.writelines(
                f"c{number},{FLOWERS[flower]},{side},{lots}0,{cents / 100:.2f}\n"
                for number, (flower, side, lots, cents) in rows
            )


def measure(report, *arguments):
    """The seconds that a Python process takes to write `report`."""
    report.unlink(missing_ok=True)
    started = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, stderr=subprocess.DEVNULL)
    return time.perf_counter() - started


def peak_megabytes(*arguments):
    """Measured by a small process, because a child's peak counts the memory of the process that forked it."""
    probe = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); "
    probe += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    command = [sys.executable, "-c", probe, sys.executable, *map(str, arguments)]
    return int(subprocess.run(command, check=True, capture_output=True).stdout) / 1024


def run():
    with tempfile.TemporaryDirectory() as directory:
        small, large, report = (Path(directory, name) for name in ("small.csv", "large.csv", "report.csv"))
        match = ["-m", "tradex_cli", "match"]
        write_orders(small, 1_000_000)
        measure(report, *match, small, report)
        rows = report.read_bytes().count(b"\n") - 1
        ours, theirs = side_by_side(
            lambda: measure(report, *match, small, report),
            lambda: measure(report, "-c", CSV_MODULE, small, report, rows),
        )
        assert report.read_bytes().count(b"\n") == rows
        yield Comparison(f"a million orders, {rows:,} report rows", ours, "the csv module", theirs, "s", faster=2)

        write_orders(large, 10_000_000)
        longer = [measure(report, *match, large, report) for _ in range(3)]
        yield Comparison("ten million orders", longer, "a million", ours, "s", within=12)
        yield Figure("peak memory, a million orders", [peak_megabytes(*match, small, os.devnull)], "MB")
        yield Figure("peak memory, ten million orders", [peak_megabytes(*match, large, os.devnull)], "MB")

        write_orders(small, 1_000_000, crossing=True)
        write_orders(large, 10_000_000, crossing=True)
        short, long = ([peak_megabytes(*match, orders, os.devnull)] for orders in (small, large))
        yield Comparison("peak memory, ten million orders that all trade", long, "a million", short, "MB", within=1.2)
