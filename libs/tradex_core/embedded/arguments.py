"""Checks of what an Exchange is given, where Python alone would pass something over."""

import difflib
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from numbers import Integral

from tradex_core.errors import InputError
from tradex_core.instruments import MONEY_TERMS, TERMS, Instrument
from tradex_core.trading.callbacks import log

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
LATEST_NS = 9 * 10**18  # in 2255, which leaves room for an auction's end
NEARLY = 0.9  # one letter wrong in ten, which keeps "location" apart from "allocation"


def is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def check_count(name: str, value: int, least: int, most: int) -> None:
    if not is_whole(value) or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}")


def read_time(time_ns: int | datetime) -> int:
    if isinstance(time_ns, datetime):
        if time_ns.utcoffset() is None:
            raise InputError("time_ns needs a datetime with a time zone, or nanoseconds since 1970")
        time_ns = (time_ns - EPOCH) // timedelta(microseconds=1) * 1000
    check_count("time_ns", time_ns, 0, LATEST_NS)
    return int(time_ns)


def check_instruments(instruments: object) -> None:
    """A loop over a mapping sees only its keys, and one over a data frame only the names of its columns."""
    if hasattr(instruments, "columns"):
        raise InputError("instruments cannot be a table: give an Instrument for each of its rows")
    if not isinstance(instruments, Mapping) or not instruments:
        return
    if any(isinstance(value, Instrument | Mapping) for value in instruments.values()):
        raise InputError("instruments cannot be a mapping, whose terms would be lost: give a list of Instruments")
    log.warning("instruments is a mapping: its keys are listed with the default terms, and its values are ignored")


def check_extra(instrument: Instrument) -> None:
    """A term that lands in `extra` has no effect, so the instrument would trade by other rules than were meant."""
    for key in instrument.extra:
        for term in TERMS:
            if is_nearly(str(key), term):
                fault = f"{instrument.symbol} has {key!r:.40} in extra, where it has no effect"
                if term not in MONEY_TERMS:  # which programs for the first release had to keep there
                    raise InputError(f"{fault}: give it as the keyword {term}, or rename it")
                log.warning("%s: give it as the keyword %s", fault, term)


def is_nearly(key: str, term: str) -> bool:
    given, known = (re.sub(r"[\W_]", "", name.casefold()) for name in (key, term))
    return sorted(given) == sorted(known) or difflib.SequenceMatcher(None, given, known).ratio() >= NEARLY
