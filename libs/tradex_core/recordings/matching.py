"""Plays a recording on a private venue with no trader, and writes what happens: `tradex match RECORDING`."""

import ctypes
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tradex_core import commands
from tradex_core.desk.venue import Venue
from tradex_core.files.output import Sink
from tradex_core.instruments import Instrument, to_listing
from tradex_core.outbox import Collector
from tradex_core.recordings.compiled import EventWriter, Player, Recorder
from tradex_core.recordings.layout import TradeRow
from tradex_core.recordings.recording import Recording
from tradex_core.recordings.results import TRADE_COLUMNS, Labels
from tradex_core.recordings.tables import ParquetFile
from tradex_core.records import INT64_MAX, MAX_CAPACITY, MAX_GROUPS, Report

PARQUET_ROWS = 1 << 16  # in a row group


class Outcome(NamedTuple):
    trades: int
    resting: int


def match_recording(
    recording: Recording,
    instruments: Sequence[Instrument],
    report: Sink,
    trades: Sink | ParquetFile | None = None,
    book: Sink | None = None,
    *,
    is_wide: bool = False,
    on_progress: Callable[[int], None] | None = None,
) -> Outcome:
    """`instruments` are in the order of the recording's. `on_progress` hears how many messages have been played."""
    capacity = min(recording.most_orders + 1, MAX_CAPACITY)  # an order that is rebuilt takes a place for a moment
    venue = Venue(Collector(ctypes.sizeof(Report)), len(instruments), 1, capacity)
    for index, instrument in enumerate(instruments):
        venue.operate(commands.list_symbol(index, to_listing(instrument, MAX_GROUPS)), recording.start_ns)
    writer = EventWriter(venue, report, None if isinstance(trades, ParquetFile) else trades, is_wide)
    venue.events.tap = writer
    recorder = Recorder(venue, 0, 0)
    venue.events.recorder = recorder if isinstance(trades, ParquetFile) else None
    player = Player(venue, recorder, recording.start_ns)
    player.expect(recording.most_orders)
    labels = Labels([instrument.symbol for instrument in instruments], [])
    played = written = 0

    def write_rows(file: ParquetFile) -> None:
        file.add(labels.table(np.frombuffer(recorder.trades.take(), np.dtype(TradeRow)), TRADE_COLUMNS))

    for batch in recording.batches():
        player.load(batch)
        played += player.play(INT64_MAX, False)
        writer.check()
        recorder.hidden.take()
        recorder.quotes.take()
        if isinstance(trades, ParquetFile) and writer.trade_count - written >= PARQUET_ROWS:
            written = writer.trade_count
            write_rows(trades)
        if on_progress:
            on_progress(played)
    writer.finish()
    if isinstance(trades, ParquetFile):
        write_rows(trades)
    if book is not None:
        writer.write_book(book)
    return Outcome(writer.trade_count, venue.engine.orders.count)
