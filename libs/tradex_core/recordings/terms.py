"""Other terms for a recording's instruments than those that the file shows."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from tradex_core.embedded.arguments import check_instruments
from tradex_core.errors import InputError
from tradex_core.files.instruments import load_instruments
from tradex_core.instruments import Instrument, terms_of
from tradex_core.recordings.recording import Recording, some_of
from tradex_core.records import MAX_TICKS, RECORDED_PLACES


def choose_instruments(
    recording: Recording,
    given: Iterable[Instrument] | str | os.PathLike[str],
    terms: Mapping[str, Any],
    warn: Callable[[str], object],
) -> list[Instrument]:
    """The recording's, in its order, or those that are `given` for them. A file may list other symbols too."""
    own = {instrument.symbol: instrument for instrument in recording.instruments}
    chosen = dict(own)
    if isinstance(given, str | os.PathLike):
        name = os.fspath(given)
        given = [each for each in load_instruments(name, warn) if each.symbol in own]
        if not given:
            warn(f"{name} lists none of the symbols of {recording.name}, which are {some_of(list(own))}")
    check_instruments(given)
    for instrument in given:
        if not isinstance(instrument, Instrument):
            raise TypeError(f"instruments must be Instruments, not {type(instrument).__name__}")
        if instrument.symbol not in own:
            raise InputError(f"{recording.name} has no symbol {instrument.symbol}. It has {some_of(list(own))}")
        chosen[instrument.symbol] = instrument
    if terms:
        chosen = {
            symbol: Instrument(symbol, **terms_of(each) | dict(terms), extra=each.extra)
            for symbol, each in chosen.items()
        }
    for symbol, instrument in chosen.items():
        check_fit(recording, own[symbol], instrument)
    return list(chosen.values())


def check_fit(recording: Recording, own: Instrument, other: Instrument) -> None:
    """Raise InputError unless the recorded orders can be counted in the other's tick and lot."""
    tick = other.tick_size
    is_too_fine = tick.scaleb(RECORDED_PLACES) % 1 or recording.price_ranges[own.symbol][1] > MAX_TICKS * tick
    if is_too_fine or own.tick_size % tick:
        raise InputError(f"{own.symbol} is recorded in steps of {own.tick_size:f}, and its tick_size is {tick:f}")
    if other.lot_size > 1 or 1 % other.lot_size:
        raise InputError(f"{own.symbol} is recorded in steps of 1, and its lot_size is {other.lot_size:f}")
