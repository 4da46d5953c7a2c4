"""The simulation of two machines and a Lease."""

import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from tests.simulation.checks import DETERMINISTIC, KEPT
from tests.simulation.pair.checks import ONE_HISTORY, WHOLE_AGAIN
from tests.simulation.pair.faults import FAULTS
from tests.simulation.pair.planted import RULES
from tests.support.outside import ROOT

SEEDS = 30
STEPS = ["while swapping", "while starting", "before the epoch's first file", "while recovering", "within a step"]
CAUGHT_AS = {
    1: f"{KEPT}|{ONE_HISTORY}",
    2: f"{KEPT}|{ONE_HISTORY}",
    3: KEPT,
    4: KEPT,
    5: f"{DETERMINISTIC}|{WHOLE_AGAIN}|.*`tradex verify` checks the journal",
}


def simulate(*arguments):
    command = [sys.executable, "-m", "tests.simulation.pair", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT)


def test_no_two_epochs_acknowledge_different_things():
    result = simulate("--seeds", SEEDS)
    assert result.returncode == 0, result.stderr[-5000:]
    tally = json.loads(result.stdout)
    faults = [fault.__name__.replace("_", " ") for fault in FAULTS]
    rare = ["swaps that land late", "pieces damaged", "files that lost unsynced bytes", "empty volumes", "handovers"]
    assert min(tally[what] for what in ("transfers", "funded fills", "fees", "refusals for funds")) > SEEDS
    assert [what for what in [*faults, *rare, *(f"crashes {step}" for step in STEPS)] if what not in tally] == []
    assert tally["takeovers"] > SEEDS / 2 and tally["records acknowledged"] > 1000 * SEEDS


def test_a_break_of_each_of_the_five_rules_is_caught():
    assert set(RULES.values()) == set(CAUGHT_AS)
    with ThreadPoolExecutor(2) as pool:
        results = pool.map(lambda plant: simulate("--plant", plant.__name__, "--seeds", 200), RULES)
        for (plant, rule), result in zip(RULES.items(), results, strict=True):
            assert re.search(rf"seed \d+ failed: ({CAUGHT_AS[rule]})", result.stderr), (plant, result.stderr[-2000:])
