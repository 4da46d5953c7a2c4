"""python -m tests.simulation.pair [--first SEED] [--seeds N] [--plant BUG] [--verbose]"""

import argparse
import json
from collections import Counter
from contextlib import nullcontext

from tests.simulation.machine import start_again_with_shim

start_again_with_shim("tests.simulation.pair")  # before the slow imports

from tests.simulation.pair.planted import BUGS  # noqa: E402
from tests.simulation.pair.world import World  # noqa: E402
from tests.support.seeds import add_seed_options, run_seeds  # noqa: E402

parser = argparse.ArgumentParser(prog="python -m tests.simulation.pair")
add_seed_options(parser)
parser.add_argument("--plant", choices=BUGS, help="run with a bug, which should be caught")
arguments, tally = parser.parse_args(), Counter()


def run(seed, folder):
    world = World(seed, folder, print if arguments.verbose else None)
    digest = world.run()
    tally.update(world.tally)
    if arguments.verbose:
        print(f"seed {seed}: journal {digest}")


with BUGS[arguments.plant]() if arguments.plant else nullcontext():
    run_seeds(run, arguments, "tests.simulation.pair")
print(json.dumps(dict(sorted(tally.items())), indent=1))
