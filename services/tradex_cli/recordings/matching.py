"""`tradex match RECORDING`"""

import time
from collections.abc import Mapping
from contextlib import ExitStack

from tradex_cli.orders.order_files import counted, describe_outputs, progress_bar
from tradex_cli.recordings.opening import read_recording, say, warnings_of
from tradex_core.files.output import Sink, open_output
from tradex_core.files.source import Source
from tradex_core.recordings.matching import match_recording
from tradex_core.recordings.tables import ParquetFile, open_parquet
from tradex_core.recordings.terms import choose_instruments


def match_and_summarize(
    source: Source,
    instruments_file: str | None,
    outputs: dict[str, str | None],
    ignored: Mapping[str, object],
    wide: bool,
) -> None:
    """`outputs` are the report, the trades and the book."""
    started = time.perf_counter()
    paths = report, trades, book = list(outputs.values())
    with ExitStack() as stack:
        trades_file: Sink | ParquetFile | None = None
        if trades is not None:
            is_parquet = trades.lower().endswith(".parquet")
            trades_file = (
                stack.enter_context(open_parquet(trades)) if is_parquet else stack.enter_context(open_output(trades))
            )
        book_file = None if book is None else stack.enter_context(open_output(book))
        report_file = stack.enter_context(open_output(report or "-"))
        recording = read_recording(source, paths, ignored)
        instruments = choose_instruments(recording, instruments_file or (), {}, recording.warnings.append)
        with progress_bar("Matching", recording.commands, paths) as on_progress:
            outcome = match_recording(
                recording, instruments, report_file, trades_file, book_file, is_wide=wide, on_progress=on_progress
            )
    say(warnings_of(recording))
    say(
        [
            f"{counted(recording.messages, 'message')} of {counted(len(instruments), 'symbol')} ({recording.format}) "
            f"in {time.perf_counter() - started:.2f} s: {counted(outcome.trades, 'trade')}, "
            f"{counted(outcome.resting, 'order')} still open",
            *recording.notes(),
            *describe_outputs(outputs),
        ]
    )
