"""The command line of both simulations."""

import argparse
import json
from collections import Counter
from contextlib import nullcontext

from tests.support.seeds import add_seed_options, run_seeds


def simulate(module, world_class, bugs):
    parser = argparse.ArgumentParser(prog=f"python -m {module}")
    add_seed_options(parser)
    parser.add_argument("--plant", choices=bugs, help="run with a bug, which should be caught")
    arguments, tally = parser.parse_args(), Counter()

    def run(seed, folder):
        world = world_class(seed, folder, print if arguments.verbose else None)
        digest = world.run()
        tally.update(world.tally)
        if arguments.verbose:
            print(f"seed {seed}: journal {digest}")

    with bugs[arguments.plant]() if arguments.plant else nullcontext():
        run_seeds(run, arguments, module)
    print(json.dumps(dict(sorted(tally.items())), indent=1))
