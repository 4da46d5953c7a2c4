"""The engine's time for one add, match or cancel, against the C++ std::map book. Both include one clock reading."""

import subprocess

import numpy as np

from bench.engines import driver, new_engine, with_symbols
from bench.measure import BUILD, SHORT_ROUNDS, Comparison, compile_yardstick, side_by_side
from bench.yardsticks import workloads

PERCENTILES = (50, 99, 99.9)


def time_engine(rows):
    """Each request's nanoseconds, and its trades."""
    took_ns, trades = np.ones((2, len(rows)), np.int64)
    driver().time_each(new_engine(), rows, took_ns, trades)
    return took_ns, trades


def time_baseline(program, path):
    """Each request's nanoseconds, and the trades of all."""
    numbers = np.frombuffer(subprocess.run([program, "each", path], check=True, capture_output=True).stdout, np.int64)
    return numbers[:-1], numbers[-1]


def compare(program, name, rows):
    path = BUILD / "requests.bin"
    rows.tofile(path)
    ours, theirs = side_by_side(
        lambda: time_engine(with_symbols(rows)), lambda: time_baseline(program, path), rounds=SHORT_ROUNDS
    )
    path.unlink()
    trades = ours[0][1]
    assert trades.sum() == theirs[0][1], f"the books disagree on {name}"
    operations = {"add": (rows[:, 0] == workloads.NEW) & (trades == 0), "match": trades > 0}
    operations["cancel"] = rows[:, 0] == workloads.CANCEL
    for operation, chosen in operations.items():
        for percent in PERCENTILES if chosen.any() else ():
            mine, its = ([np.percentile(took_ns[chosen], percent) for took_ns, _ in runs] for runs in (ours, theirs))
            yield Comparison(f"{name}, {operation} p{percent}", mine, "C++ std::map", its, "ns", within=1)


def run():
    program = compile_yardstick("baseline.cpp")
    yield from compare(program, "random", workloads.random())
    yield from compare(program, "cancels", workloads.cancels())
