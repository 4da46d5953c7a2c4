"""What the simulation and the fuzzers share: a fresh folder for each seed, and a way to see a failure again."""

import faulthandler
import gc
import signal
import sys
import tempfile
import traceback
from pathlib import Path

import structlog

from tests.support.redzones import watch_pools

HUNG_AFTER_CPU_S = 60
HUNG_AFTER_S = 300  # of real time, since a deadlock uses no CPU


def add_seed_options(parser):
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, default=1, help="how many to run")
    parser.add_argument("--verbose", action="store_true", help="tell what happens")


def run_seeds(run, arguments, command):
    """Call `run(seed, folder)` for each seed, and exit with status 1 if it raises. A hang ends in a traceback."""
    if not arguments.verbose:
        structlog.configure(processors=[], logger_factory=structlog.ReturnLoggerFactory())
    faulthandler.register(signal.SIGPROF, chain=True)
    faulthandler.register(signal.SIGALRM, chain=True)
    watch_pools()
    gc.freeze()
    for seed in range(arguments.first, arguments.first + arguments.seeds):
        print(f"{command}: seed {seed}", end="\r", file=sys.stderr, flush=True)  # the last word, if the process dies
        signal.setitimer(signal.ITIMER_PROF, HUNG_AFTER_CPU_S)
        signal.alarm(HUNG_AFTER_S)
        with tempfile.TemporaryDirectory(prefix="seed-", dir="/dev/shm") as folder:
            try:
                run(seed, Path(folder))
            except Exception as error:
                traceback.print_exc()
                sys.exit(f"seed {seed} failed: {error}\nTo see it again: python -m {command} --first {seed} --verbose")
        gc.collect()  # closes the descriptors of services that have ended
    signal.setitimer(signal.ITIMER_PROF, 0)
    signal.alarm(0)
    print(file=sys.stderr)
