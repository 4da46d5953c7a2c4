"""The simulation runs in processes of its own, because it preloads another clock."""

import json
import re
import signal
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.simulation.checks import DETERMINISTIC, KEPT, ONCE
from tests.simulation.faults import FAULTS
from tests.simulation.planted import BUGS
from tests.support.outside import ROOT

SEEDS = 200
CAUGHT_AS = {
    "answer_before_sync": KEPT,
    "sync_misses_last_page": f"{KEPT}|the journal is damaged",
    "recovery_skips_sync": f"{KEPT}|the journal is damaged",
    "session_survives_loss": KEPT,
    "retention_keeps_no_fallback": "no longer in the journal|has no snapshot",
    "restart_forgets_senders": f"{ONCE}|differs from the replay in its senders",
    "restart_forgets_references": f"{ONCE}|differs from the replay in its transfers|is not valid",
    "restart_reverses_queues": f"{DETERMINISTIC}|does not follow from command",
    "client_resends_too_little": ONCE,
}


def simulate(*arguments):
    command = [sys.executable, "-m", "tests.simulation", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT)


def in_two_processes(runs):
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda arguments: simulate(*arguments), runs))


@pytest.mark.timeout(600)
def test_the_promises_hold_through_every_kind_of_fault():
    tally = Counter()
    for result in in_two_processes([("--first", first, "--seeds", SEEDS // 2) for first in (0, SEEDS // 2)]):
        assert result.returncode == 0, result.stderr[-5000:]
        tally += json.loads(result.stdout)
    rare = ["torn tails", "new sessions", "snapshots damaged", "journals cut by retention", "kill within a command"]
    for what in [
        *rare,
        "kill within a step",
        "upgrades",
        "extended reports",
        *("transfers", "funded fills", "fees", "refusals for funds"),
        *(f"cancels as {reason}" for reason in ("expired", "auction_remainder", "terms_changed")),
        *(fault.__name__.replace("_", " ") for fault in FAULTS),
    ]:
        assert tally[what] >= 5, f"the seeds hardly try this: {what}"
    assert tally["requests"] > 100 * SEEDS


def test_a_seed_gives_the_same_run_alone_as_after_others():
    alone, after = in_two_processes([("--first", 5, "--verbose"), ("--first", 3, "--seeds", 3, "--verbose")])
    told = [re.findall(r"^(?:turn [1-9].*|seed \d+: journal \w+)$", run.stdout, re.MULTILINE) for run in (alone, after)]
    assert len(told[0]) > 5 and told[0][-1].startswith("seed 5: journal ")
    assert told[1][-len(told[0]) :] == told[0]


@pytest.mark.parametrize("bug", BUGS)
def test_a_planted_bug_is_caught(bug):
    result = simulate("--plant", bug, "--seeds", SEEDS)
    assert result.returncode == 1 and re.search(rf"seed \d+ failed: .*({CAUGHT_AS[bug]})", result.stderr), result.stderr


DEADLOCKED = """
import argparse, threading
from tests.support import seeds

def wait_for_ever(seed, folder):
    folder.rmdir()  # nothing else will
    threading.Event().wait()

seeds.HUNG_AFTER_S = 1
seeds.run_seeds(wait_for_ever, argparse.Namespace(first=7, seeds=1, verbose=False), "stuck")
"""


def test_a_deadlock_fails_and_shows_its_seed_and_place():
    result = subprocess.run([sys.executable, "-c", DEADLOCKED], capture_output=True, text=True, cwd=ROOT, timeout=60)
    assert result.returncode == -signal.SIGALRM
    assert "stuck: seed 7" in result.stderr and "in wait_for_ever" in result.stderr
