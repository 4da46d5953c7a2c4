"""python -m tests.fuzz [TARGET ...] [--first SEED] [--seeds N] [--verbose]"""

import argparse
import json
import random
from collections import Counter
from functools import partial

from tests.simulation.machine import Machine, start_again_with_shim

start_again_with_shim("tests.fuzz")  # before the slow imports

from tests.fuzz.storage import samples  # noqa: E402
from tests.fuzz.targets import TARGETS  # noqa: E402
from tests.support.seeds import add_seed_options, run_seeds  # noqa: E402

parser = argparse.ArgumentParser(prog="python -m tests.fuzz")
parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"of {', '.join(TARGETS)}; all by default")
add_seed_options(parser)
arguments, machine = parser.parse_args(), Machine()
if unknown := set(arguments.targets) - set(TARGETS):
    parser.error(f"there is no target {unknown.pop()}")


def run(target, tally, seed, folder):
    chance = random.Random(seed)
    with machine.running(chance):
        target(chance, folder, tally, machine)


samples(machine)  # on a clock of their own, so that they are the same whichever seed comes first
for name in arguments.targets or TARGETS:
    outcomes = Counter()
    run_seeds(partial(run, TARGETS[name], outcomes), arguments, f"tests.fuzz {name}")
    print(json.dumps({name: dict(sorted(outcomes.items()))}), flush=True)
