"""Prints one figure of the release whose Python runs it, in whose checkout. It uses only what every release has."""

import sys

import numpy as np

from bench.exchanges import as_requests, pump, running
from bench.suites.replay import COLUMNS, replay
from bench.yardsticks import workloads
from tradex_core.telemetry.layout import Count


def replay_ns(workload):
    columns = dict(zip(COLUMNS, np.ascontiguousarray(getattr(workloads, workload)().T), strict=True))
    return [min(replay(columns)[0] for _ in range(5))]


def pipelined(_):
    rows = workloads.random()
    requests = as_requests(rows)
    with running() as exchange:
        seconds = pump(exchange, requests)
        return seconds / len(rows) * 1e9, exchange.meter("persister").counts[Count.JOURNAL_BYTES] / len(rows)


print(*(pipelined if sys.argv[1] == "pipelined" else replay_ns)(sys.argv[1]))
