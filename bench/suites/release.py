"""This checkout against the first release: what it does not use must cost an order nothing."""

import os
import subprocess
from functools import partial

from bench.measure import HERE, Comparison, side_by_side
from tools.releases import ROOT, built_release, python_of

NOISE = 1.1


def probe(checkout, what):
    command = [python_of(checkout), "-P", HERE / "release_probe.py", what]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    result = subprocess.run(command, cwd=checkout, env=environment, check=True, stdout=subprocess.PIPE)
    return [float(word) for word in result.stdout.split()]


def both(what):
    """For each figure of the probe, this checkout's samples and the release's."""
    ours, theirs = side_by_side(partial(probe, ROOT, what), partial(probe, built_release(), what))
    return zip(zip(*ours, strict=True), zip(*theirs, strict=True), strict=True)


def run():
    for workload in ("random", "cancels"):
        ((ours, theirs),) = both(workload)
        yield Comparison(f"replay, {workload}", ours, "the release", theirs, "ns", within=NOISE)
    times, sizes = both("pipelined")
    yield Comparison("pipelined orders, sync", times[0], "the release", times[1], "ns", within=NOISE)
    yield Comparison("journal for an order", sizes[0], "the release", sizes[1], "bytes", within=1.02)
