"""The options that say how a recording is sent."""

import math
from typing import Annotated, NamedTuple

from typer import Option

from tradex_core.errors import InputError
from tradex_core.times import to_time_ns

Speed = Annotated[
    str | None,
    Option(metavar="TIMES", help="How many times faster than it was recorded to play it, or max.", show_default="1"),
]
Start = Annotated[
    str | None, Option(metavar="TIME", help="Play what is recorded before this time, with its zone, at once.")
]
SLOWEST = 0.001


class Pace(NamedTuple):
    speed: float
    start_ns: int


def read_pace(speed: str | None, start: str | None) -> Pace:
    try:
        times = math.inf if speed == "max" else 1.0 if speed is None else float(speed.removesuffix("x"))
    except ValueError:
        times = math.nan
    if not times >= SLOWEST:
        raise InputError(f"--speed must be max, or a number from {SLOWEST} up, not {speed!r:.40}")
    return Pace(times, 0 if start is None else to_time_ns("--start", start))


def refuse_pace(speed: str | None, start: str | None, instead: str) -> None:
    """Where there is no recording."""
    if speed is not None or start is not None:
        raise InputError(f"{'--start' if speed is None else '--speed'} is for a recording, {instead}")
