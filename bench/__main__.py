"""`python -m bench [NAME ...]` runs the suites in bench/suites, or the ones named, and prints a table."""

import importlib
import pkgutil
import sys

from bench import suites
from bench.measure import hardware


def main(names):
    known = [module.name for module in pkgutil.iter_modules(suites.__path__)]
    if unknown := set(names) - set(known):
        sys.exit(f"unknown benchmark {', '.join(sorted(unknown))}: choose from {', '.join(known)}")
    print(hardware())
    missed = 0
    for name in names or known:
        suite = importlib.import_module(f"bench.suites.{name}")
        print(f"\n{name}: {suite.__doc__.splitlines()[0]}", flush=True)
        for row in suite.run():
            print(f"  {row}", flush=True)
            missed += not row.met
    print(f"\n{missed} targets missed" if missed else "\nEvery target met")


main(sys.argv[1:])
