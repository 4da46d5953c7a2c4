"""Strategies against a recorded market."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any

from tradex_core.embedded.arguments import check_count, read_time
from tradex_core.embedded.exchange import Exchange
from tradex_core.errors import InputError
from tradex_core.instruments import TERMS, Instrument
from tradex_core.recordings.clock import Clock
from tradex_core.recordings.compiled import Player, Recorder
from tradex_core.recordings.distant import DistantTrader
from tradex_core.recordings.recording import Recording
from tradex_core.recordings.results import BacktestResult, Labels
from tradex_core.recordings.terms import choose_instruments
from tradex_core.recordings.turns import Turns
from tradex_core.records import MAX_CAPACITY, MAX_SYMBOLS
from tradex_core.trading.callbacks import check_callback, log
from tradex_core.trading.orders import ExecutionReport
from tradex_core.trading.trader import Trader

DAY_NS = 86_400 * 10**9
MAX_DEPTH_LEVELS = 1000
TRADERS_ORDERS = 1_000_000  # the room besides that for the recorded ones
SPARE_SYMBOLS = 64


class Backtest:
    """An exchange on a recording's clock, whose books are the recorded ones. Use it from one thread.

    The recorded market does not react to the traders. `latency_ns` is the time that a trader's request takes to the
    exchange, and its answer or a report back. Updates come `feed_latency_ns` late, and so do reports if that is longer.
    The depth and the profit are sampled every `sample_ns`, and never if that is 0.
    `instruments` take the place of the recording's own, and `terms` such as `taker_fee_bps` are given to all.
    """

    def __init__(
        self,
        recording: Recording | str | os.PathLike[str],
        *,
        latency_ns: int = 0,
        feed_latency_ns: int = 0,
        sample_ns: int = 10**9,
        depth_levels: int = 5,
        instruments: Iterable[Instrument] | str | os.PathLike[str] = (),
        **terms: Any,
    ) -> None:
        check_count("latency_ns", latency_ns, 0, DAY_NS)
        check_count("feed_latency_ns", feed_latency_ns, 0, DAY_NS)
        check_count("sample_ns", sample_ns, 0, DAY_NS)
        check_count("depth_levels", depth_levels, 0, MAX_DEPTH_LEVELS)
        if unknown := [name for name in terms if name not in TERMS]:
            raise TypeError(f"{unknown[0]!r} is neither an argument of Backtest nor a term of an Instrument")
        if not isinstance(recording, Recording):
            recording = Recording(recording)
            for warning in recording.warnings:
                log.warning("%s", warning)
        self.recording = recording
        self.latency_ns = int(latency_ns)
        exchange = RecordedExchange(
            choose_instruments(recording, instruments, terms, log.warning),
            capacity=min(recording.most_orders + TRADERS_ORDERS, MAX_CAPACITY),
            max_symbols=min(len(recording.instruments) + SPARE_SYMBOLS, MAX_SYMBOLS),
            time_ns=recording.start_ns,
        )
        self.exchange: Exchange = exchange
        shared = exchange._shared
        self._recorder = shared.venue.events.recorder = Recorder(shared.venue, sample_ns, depth_levels)
        shared.dispatcher.recorder = self._recorder.accounts
        player = Player(shared.venue, self._recorder, recording.start_ns)
        player.expect(recording.most_orders)
        turns = Turns(shared, player, self._recorder.accounts.sent, int(feed_latency_ns))
        self._clock = exchange._clock = Clock(shared, player, recording.batches(), turns)
        self._clock.play_snapshot()
        self._rows: dict[str, bytearray] = {}
        self._traders: dict[str, DistantTrader] = {}

    def trader(
        self,
        name: str,
        on_report: Callable[[ExecutionReport], object] | None = None,
        *,
        latency_ns: int | None = None,
        allow_repeats: bool | None = None,
        funded: bool | None = None,
    ) -> Trader:
        """As `Exchange.trader`, but each call moves the clock on by a round trip. It may have a latency of its own."""
        if latency_ns is not None:
            check_count("latency_ns", latency_ns, 0, DAY_NS)
        check_callback("on_report", on_report)
        local = self.exchange.trader(name, allow_repeats=allow_repeats, funded=funded)
        if name not in self._traders:
            self._traders[name] = DistantTrader(name, local, self._clock, self.latency_ns)
            self._clock.turns.connections[self.exchange._account_index(name)] = self._traders[name]._connection
        trader = self._traders[name]
        if latency_ns is not None:
            trader._connection.latency_ns = int(latency_ns)
        if on_report is not None:
            trader.on_report = on_report
        if allow_repeats is not None:
            trader._allow_repeats(allow_repeats)
        return trader

    def run(self, until: int | datetime | None = None) -> BacktestResult:
        """Play the recording to its end, or up to a time. Returns the results so far.

        An exception in a callback or a timer stops it, and is raised here.
        """
        if self._clock.turns.is_busy:
            raise RuntimeError("a backtest cannot be run from one of its own callbacks")
        goal_ns = self.recording.end_ns + self._clock.turns.longest_delay_ns() if until is None else read_time(until)
        self._clock.advance(goal_ns)
        if until is None:  # what was said after the end, as in the answer to a late order
            self._clock.advance(self._clock.turns.last_arrival_ns())
        if goal_ns >= self.recording.end_ns:
            self._recorder.finish(self.exchange.time_ns)
        if self._recorder.dropped:
            log.warning("the books were full, and %s recorded orders were left out", f"{self._recorder.dropped:,}")
        taken = self._recorder.take_rows()
        self._rows = {name: self._rows[name] + rows for name, rows in taken.items()} if self._rows else taken
        return BacktestResult(self._rows, Labels(list(self.exchange._indexes), self.exchange._shared.names))


class RecordedExchange(Exchange):
    """The recording plays as its clock is advanced. A copy is a plain Exchange, with the books as they stand."""

    _clock: Clock

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        state = self.__getstate__()
        del state["_clock"]
        return object.__new__, (Exchange,), state

    def _advance(self, time_ns: int | datetime, observer: Callable[[ExecutionReport], object] | None) -> None:
        if (goal_ns := read_time(time_ns)) < self.time_ns:
            raise InputError(f"the clock cannot go back, from {self.time_ns} to {goal_ns}")
        self._clock.advance(goal_ns)
