"""`python -m tests.money --seeds N` compares more random flows with the model of money."""

import argparse
from collections import Counter

from tests.money.flow import SCALES, Flow
from tests.support.seeds import add_seed_options, run_seeds

parser = argparse.ArgumentParser(description=__doc__)
add_seed_options(parser)
seen = Counter()
scales = list(SCALES.values())
run_seeds(
    lambda seed, _: seen.update(Flow(seed, scales[seed % len(scales)]).run(600)), parser.parse_args(), "tests.money"
)
for case, count in sorted(seen.items()):
    print(f"{count:12,}  {case}")
