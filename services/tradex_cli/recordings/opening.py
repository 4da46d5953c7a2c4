"""Reads a recording for a command, and says what was found."""

import sys
from collections.abc import Iterable, Mapping

from tradex_cli.orders.order_files import progress_bar
from tradex_core.files.source import Source
from tradex_core.recordings.recording import Recording


def read_recording(source: Source, outputs: list[str | None], ignored: Mapping[str, object]) -> Recording:
    """`ignored` are the options that mean nothing for a recording, with their values. `--symbol` picks one symbol."""
    if given := [flag for flag, value in ignored.items() if value is not None]:
        source.warn(f"ignored {' and '.join(given)}, because this is a recording")
    with progress_bar("Reading", source.size, outputs) as source.on_progress:
        recording = Recording(source, symbols=None if source.symbol is None else [source.symbol])
    source.on_progress = None
    return recording


def say(lines: Iterable[str]) -> None:
    """On standard error, which leaves standard output to the files."""
    for line in lines:
        print(line, file=sys.stderr, flush=True)


def warnings_of(recording: Recording) -> list[str]:
    return [f"warning: {warning}" for warning in recording.warnings]
