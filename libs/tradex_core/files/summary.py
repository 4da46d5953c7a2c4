"""What a run of an order file came to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from tradex_core.files.hints import Hints
from tradex_core.files.reports import STATUSES, ReportWriter


class Summary(NamedTuple):
    requests: int  # the file's rows
    trades: int
    resting: int  # orders that are still open, waiting stops among them
    seconds: float
    statuses: dict[str, int]  # report rows
    instruments: dict[str, dict[str, int]]  # the same for each listed symbol that has any
    reasons: dict[str, int]  # of the rejections
    warnings: list[str]
    hints: list[str]  # what was assumed, then what is wrong with rejected rows


def summarize(
    writer: ReportWriter, hints: Hints, symbols: Sequence[str], requests: int, resting: int, seconds: float
) -> Summary:
    counts = writer.statuses()
    statuses = {status: sum(each[status] for each in counts) for status in STATUSES}
    instruments = {symbol: each for symbol, each in zip(symbols, counts[1:], strict=True) if any(each.values())}
    source = hints.source
    found = [*source.assumptions, *hints.found.values()]
    return Summary(
        requests, writer.trades, resting, seconds, statuses, instruments, writer.reasons(), source.warnings, found
    )
