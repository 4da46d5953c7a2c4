"""Backtests of recorded markets: against a plain Python book, and on a recording ten times as long."""

import gzip
import importlib.util
import subprocess
import sys
from functools import partial

from bench.measure import BUILD, SHORT_ROUNDS, Comparison, side_by_side
from bench.recordings import CME, LATENCY_NS, SECOND_NS, lobster_file, read_rows, timed
from bench.yardsticks.dictionary_book import play_dbn, play_lobster
from tradex_core import Backtest

# It prints the peak memory of one run in MB, and the seconds of the quickest of three more.
SCALE_PROBE = """
import re, sys, time
from tradex_core import Backtest

def run():
    began = time.perf_counter()
    test = Backtest(sys.argv[1], sample_ns=0)
    test.exchange.advance(test.recording.end_ns)
    return time.perf_counter() - began

run()
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024, min(run() for _ in range(3)))
"""


def idle(path):
    """From the file's name to the trades and the quotes. Returns what the dictionary book does."""
    test = Backtest(path, latency_ns=LATENCY_NS)
    test.trader("alice", lambda report: None)
    result = test.run()
    assert len(result.quotes)
    return test.exchange._shared.venue.engine.orders.count, result.trades["quantity"].sum()


def against_dictionary(name, path, play):
    results = side_by_side(*(partial(timed, each, path) for each in (idle, play)), rounds=SHORT_ROUNDS)
    outcomes = {outcome for runs in results for _, outcome in runs}
    assert len(outcomes) == 1, f"the books disagree on {name}: (orders, quantity) were {outcomes}"
    ours, book = ([took for took, _ in runs] for runs in results)
    return Comparison(f"an idle strategy, {name}", ours, "a dictionary book", book, "ms", faster=5)


def write_repeated(rows, times):
    """So many times over, one after the other. Each ends by deleting what rests, and has IDs of its own."""
    resting = {}
    for _, kind, order_id, size, price, direction in rows:
        if kind == 1 or (kind <= 4 and order_id in resting):
            resting[order_id] = (size if kind == 1 else resting[order_id][0] - size, price, direction)
    rows = rows + [(rows[-1][0], 3, order_id, *terms) for order_id, terms in resting.items() if terms[0]]
    length_ns, ids = rows[-1][0] - rows[0][0], max(row[2] for row in rows)
    path = BUILD / f"AAPL_2012-06-21_0_{times}_message_50.csv"
    with path.open("w") as file:
        for turn in range(times):
            for time_ns, kind, order_id, *rest in rows:
                seconds, rest_ns = divmod(time_ns + turn * length_ns, SECOND_NS)
                file.write("{}.{:09},{},{},{},{},{}\n".format(seconds, rest_ns, kind, order_id + turn * ids, *rest))
    return path


def probe(path):
    """In a process of its own. Returns milliseconds, and the peak memory in MB."""
    output = subprocess.run([sys.executable, "-c", SCALE_PROBE, path], check=True, capture_output=True).stdout
    peak_mb, seconds = map(float, output.split())
    return seconds * 1000, peak_mb


def scale(rows):
    paths = [write_repeated(rows, times) for times in (10, 1)]
    rows_mb = []
    for path in paths:
        test = Backtest(path, sample_ns=0)
        test.run()
        rows_mb.append(sum(map(len, test._rows.values())) / 2**20)
    long, short = side_by_side(*(partial(probe, path) for path in paths), rounds=3)
    yield Comparison(
        "ten times the recording", [each[0] for each in long], "once", [each[0] for each in short], "ms", within=11
    )
    memory = [[each[1] - aside for each in runs] for runs, aside in zip((long, short), rows_mb, strict=True)]
    yield Comparison("its peak memory, results aside", memory[0], "once", memory[1], "MB", within=1.05)
    for path in paths:
        path.unlink()


def run():
    path = lobster_file()
    yield against_dictionary("the Nasdaq hour in gzip", path, play_lobster)
    (plain := BUILD / path.stem).write_bytes(gzip.decompress(path.read_bytes()))
    yield against_dictionary("the same unpacked", plain, play_lobster)
    plain.unlink()
    if CME.exists() and importlib.util.find_spec("databento_dbn"):
        yield against_dictionary("the CME file", CME, play_dbn)
    else:
        print("  the CME file: skipped, because it or databento-dbn is absent")
    yield from scale(read_rows(path))
