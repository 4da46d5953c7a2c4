"""A short run of each fuzzer on the ordinary build. `make fuzz` runs more, under the sanitizers."""

import json
import subprocess
import sys
from pathlib import Path

from tests.fuzz.targets import TARGETS

# What shows that a target's inputs get both past the first check and into the refusals.
EXPECTED = {
    "gateway": ["reports", "packets A", "packets J", "packets +", "format 1", "extended orders", "extended rejections"],
    "client": ["decoded", "refused", "extended"],
    "json_door": ["login", "filled", "rejected", "refused", "compiled", "left to msgspec"],
    "fix": ["35=8", "35=3", "35=9", "35=W", "35=j", "start done", "start refused"],
    "control": ["carried out", "refused"],
    "retransmitter": ["answered", "refused"],
    "mold_requests": ["answered", "long", "refused"],
    "market_client": ["direct", "by msgspec", "refused", "binary", "skipped"],
    "damage": ["faults found", "start done", "start refused"],
    "journal": ["faults found", "start done", "start refused"],
    "snapshot": ["faults found", "start done", "start refused"],
    "files": ["trades", "refused"],
    "recordings": ["trades", "fills", "refused"],
}


def test_no_input_crashes_a_parser():
    command = [sys.executable, "-m", "tests.fuzz", "--seeds", "6"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert result.returncode == 0, result.stderr[-5000:]
    outcomes = {name: tally for line in result.stdout.splitlines() for name, tally in json.loads(line).items()}
    assert list(outcomes) == list(TARGETS)
    for name, tally in outcomes.items():
        assert all(tally.get(outcome) for outcome in EXPECTED[name]), (name, tally)
