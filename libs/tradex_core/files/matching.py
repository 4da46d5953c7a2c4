"""Runs an order file on a private venue: what `tradex match` does."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import cache

from tradex_core import commands
from tradex_core.files.hints import Hints
from tradex_core.files.loops import MatchLoop, survey
from tradex_core.files.output import Sink
from tradex_core.files.parser import OrderParser
from tradex_core.files.reports import ReportWriter, TradeWriter
from tradex_core.files.schema import fold
from tradex_core.files.source import Source
from tradex_core.files.summary import Summary, summarize
from tradex_core.instruments import SYMBOL, Instrument, to_listing
from tradex_core.records import MAX_CAPACITY, MAX_GROUPS

SHORTEST_ORDER_BYTES = 5  # 1,1,1 with no line end


def match_orders(
    source: Source,
    instruments: Sequence[Instrument] | None,
    report: Sink,
    trades: Sink | None = None,
    book: Sink | None = None,
    *,
    is_wide: bool = False,
) -> Summary:
    """With no `instruments`, they are made to fit the file. Other threads run meanwhile."""
    started = time.perf_counter()
    is_fitted = instruments is None
    if instruments is None:
        instruments = fit_instruments(source)
    symbols = [instrument.symbol for instrument in instruments]
    parser = OrderParser(source, None if is_fitted else symbols)
    hints = Hints(source, instruments)
    writer = ReportWriter(report, symbols, hints.explain)
    trade_writer = None if trades is None else TradeWriter(trades, cache(parser.accounts.name) if is_wide else None)
    # Tables that fit the file keep a small run small.
    capacity = MAX_CAPACITY
    if source.size is not None and not source.is_packed:
        capacity = min(source.size // SHORTEST_ORDER_BYTES + 1024, MAX_CAPACITY)
    loop = MatchLoop(parser, writer, trade_writer, max(len(symbols), 1), capacity)
    try:
        for index, instrument in enumerate(instruments):
            loop.venue.operate(commands.list_symbol(index, to_listing(instrument, MAX_GROUPS)), 0)
        loop.run()
        parser.finish()
        writer.finish()
        if trade_writer:
            trade_writer.finish()
        if book is not None:
            loop.write_book(book)
        resting = loop.venue.store.order_count
    finally:
        del loop.venue  # the two refer to each other, and the collector cannot see how much memory waits on that
    return summarize(writer, hints, symbols, loop.requests, resting, time.perf_counter() - started)


def fit_instruments(source: Source) -> list[Instrument]:
    """Every symbol of the file, with the coarsest tick and lot that hold as many of its numbers as any can."""
    source.keep()
    fits = survey(OrderParser(source))
    unnamed = fits[""]
    spellings: dict[str, str] = {}
    for symbol in filter(SYMBOL.fullmatch, fits):
        if (first := spellings.setdefault(fold(symbol), symbol)) != symbol:
            source.warn(f"{first} and {symbol} are alike, but trade as two instruments. Symbols must match exactly")
            break

    def step(own: list[int], shared: list[int]) -> str:
        totals = [first + second for first, second in zip(own, shared, strict=True)]
        return f"1e-{totals.index(max(totals))}"

    return [Instrument(symbol, *map(step, own, unnamed)) for symbol, own in fits.items() if SYMBOL.fullmatch(symbol)]
