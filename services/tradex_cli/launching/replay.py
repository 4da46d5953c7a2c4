"""The child of `tradex up --replay`, which reads the recording so that the supervisor need not hold NumPy.

python -m tradex_cli.launching.replay RECORDING                    checks it, and prints an instruments file
python -m tradex_cli.launching.replay RECORDING SPEED START_NS     plays it on the exchange of the environment
"""

import math
import os
import signal
import sys

from tradex_cli.controlling.client import find_local
from tradex_cli.recordings.options import Pace
from tradex_cli.recordings.playing import play
from tradex_core.errors import TradexError
from tradex_core.recordings.recording import Recording
from tradex_core.runtime.settings import load_settings


def print_instruments(path: str) -> None:
    try:
        instruments = Recording(path).instruments
    except TradexError as error:
        sys.exit(str(error))
    print("symbol,tick_size")
    for instrument in instruments:
        print('"{}",{:f}'.format(instrument.symbol.replace('"', '""'), instrument.tick_size))


def play_once(path: str, pace: Pace) -> None:
    """It waits for a service that restarts, however long. It does not end, since `tradex up` would start it again."""
    try:
        control = find_local(load_settings(), os.environ.get("TRADEX_OPERATOR_KEY"), math.inf)
        play(control, Recording(path), pace, has_bar=False)
    except TradexError as error:
        print(f"tradex: the replay has stopped: {error}", file=sys.stderr, flush=True)
    signal.pause()


if __name__ == "__main__":
    if len(sys.argv) == 2:
        print_instruments(sys.argv[1])
    else:
        play_once(sys.argv[1], Pace(float(sys.argv[2]), int(sys.argv[3])))
