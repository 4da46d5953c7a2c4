"""A recording that has been read through once, and can be played any number of times."""

from __future__ import annotations

import importlib
import math
import os
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tradex_core.decimals import join_decimal
from tradex_core.errors import InputError
from tradex_core.files.source import Source
from tradex_core.instruments import Instrument, shortest
from tradex_core.recordings.compiled import BadMessage
from tradex_core.recordings.formats import FORMATS, Format, recognise
from tradex_core.recordings.layout import Flag, Market
from tradex_core.recordings.reading import MESSAGE, Reading, joined, read_ahead
from tradex_core.recordings.temporary_copy import TemporaryCopy
from tradex_core.records import MAX_TICKS, RECORDED_PLACES, Phase, RecordedAction

BATCH_BYTES = 8192 * MESSAGE.itemsize
MAX_UNPACKED_BYTES = 1 << 40
LATEST_NS = 9 * 10**18
FEW_PRICES = 100  # too few to show that a tick is more than 1
NOTES = {
    "hidden": "Executions of hidden orders, which are not among the trades",
    "icebergs": "Executions of more than their order showed",
    "rebuilt": "Orders that were never added, and were rebuilt for an execution or a change",
    "passed_over": "Cancels of orders that were never added, and messages that lack a price, side or size, passed over",
    "replaced": "Orders that replaced a live one with the same ID",
    "stale": "Orders that the market passed, whose cancels lie beyond the file's levels",
}


class Recording:
    """A file of order-by-order market data, in any format that TradeX recognises. Raises InputError if it is unusable.

    `symbols` are the only ones to keep. `symbol` names the stock of a LOBSTER file whose name does not.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | Source,
        *,
        symbols: Collection[str] | None = None,
        symbol: str | None = None,
    ) -> None:
        if not isinstance(path, str | os.PathLike | Source):
            raise TypeError(f"a recording is given by its path, not as {type(path).__name__}")
        self._wanted = None if symbols is None else {symbols} if isinstance(symbols, str) else set(symbols)
        with path if isinstance(path, Source) else Source(path, symbol=symbol) as source:
            if not (found := recognise(source)):
                next(source.blocks())  # which may have a better cause, such as a compressed file that is cut short
                names = ", ".join(each.name for each in FORMATS)
                raise source.error(f"this is not a recording in a format that TradeX knows: {names}")
            self._format: Format = found
            self._source = source
            self._path = Path(source.name).absolute()
            self._stamp = None if source.size is None else stamp_of(self._path)
            self._copy = TemporaryCopy(source.name, is_needed=self._stamp is None)
            reading = Reading(source, self._wanted)
            for piece in self._decode(reading):
                self._copy.write(piece)
        self.name = source.name
        self.format = found.name
        counts = reading.tracker.read_counts()
        self.messages: int = counts.messages
        self.most_orders: int = counts.most_orders
        self.counts: dict[str, int] = {name: getattr(counts, name) for name in NOTES}
        self._list(reading)
        self.commands = self._copy.size // MESSAGE.itemsize + len(self.instruments)  # at most, in `batches`
        self._snapshot: int = counts.snapshot
        self.warnings = source.warnings + source.assumptions

    def __repr__(self) -> str:
        return f"<Recording {self.name}: {self.messages:,} {self.format} messages, {len(self.instruments):,} symbols>"

    def notes(self) -> list[str]:
        """The counts that are not 0, in words."""
        return [f"{NOTES[name]}: {count:,}" for name, count in self.counts.items() if count]

    def batches(self) -> Iterator[NDArray[np.void]]:
        """Its Messages, whose `symbol` is a place in `instruments`.

        The first ones have the flag SNAPSHOT. They give each book's phase, and the orders that it had at the start.
        """
        opening = np.zeros(len(self.instruments), MESSAGE)
        opening["time_ns"] = self.start_ns
        opening["symbol"] = range(len(opening))
        opening["action"] = RecordedAction.SET_PHASE
        opening["phase"] = np.where(self._opens_ns, Phase.AUCTION, Phase.OPEN)
        opening["flags"] = Flag.SNAPSHOT
        yield opening
        snapshot = self._snapshot
        is_whole = len(self._places) == len(self.instruments)
        last_opens_ns = self._opens_ns.max()
        for piece in self._read_again():
            batch = np.frombuffer(piece, MESSAGE)
            if snapshot > 0:
                batch = joined(batch)
                batch["flags"][:snapshot] = Flag.SNAPSHOT
                snapshot -= len(batch)
            if not is_whole:
                batch = batch[self._places[batch["symbol"]] >= 0]
                batch["symbol"] = self._places[batch["symbol"]]
            if len(batch) and batch["time_ns"][0] < last_opens_ns:
                # An auction's book need not be crossed all the time.
                is_early = batch["time_ns"] < self._opens_ns[batch["symbol"]]
                if (is_wrong := is_early & (batch["action"] == RecordedAction.SET_PHASE.value)).any():
                    batch = joined(batch)
                    batch["phase"][is_wrong] = Phase.AUCTION
            if len(batch):
                yield batch

    def _decode(self, reading: Reading) -> Iterator[memoryview]:
        reading.source.max_unpacked_bytes = max(reading.source.max_unpacked_bytes, MAX_UNPACKED_BYTES)
        start_ns = None
        batches = importlib.import_module(self._format.module).read(reading)
        # A pipe could keep another thread waiting when this one gives up.
        with closing(batches if reading.source.size is None else read_ahead(batches)) as coming:
            for messages, places in coming:
                start_ns = int(messages["time_ns"][0]) if start_ns is None else start_ns
                try:
                    yield reading.tracker.restate(messages)
                except BadMessage as error:
                    raise reading.error(error.args[1], places[error.args[0]]) from None
        if start_ns is None or not 0 <= start_ns <= reading.tracker.book.time_ns <= LATEST_NS:
            raise reading.source.error("it has no orders" if start_ns is None else "its times are out of range")
        self.start_ns: int = start_ns
        self.end_ns: int = reading.tracker.book.time_ns
        yield reading.tracker.finish(len(reading.symbols))

    def _read_again(self) -> Iterator[bytes | memoryview]:
        if self._copy.is_whole:
            yield from self._copy.read(BATCH_BYTES)
        elif stamp_of(self._path) == self._stamp:
            with Source(self._path, self.name, encoding=self._source.encoding, symbol=self._source.symbol) as source:
                yield from map(bytes, self._decode(Reading(source, self._wanted)))
        else:
            raise InputError(f"{self.name} has changed since it was first read")

    def _list(self, reading: Reading) -> None:
        source = reading.source
        if absent := sorted((self._wanted or set()) - reading.symbols.keys()):
            raise source.error(f"it has no symbol {absent[0]!r:.40}. It has {some_of(list(reading.symbols))}")
        wanted = {
            name: index for name, index in reading.symbols.items() if self._wanted is None or name in self._wanted
        }
        markets = {name: reading.tracker.market_of(index) for name, index in wanted.items()}
        if left_out := [name for name, market in markets.items() if market.is_left_out]:
            source.warn(f"left out {some_of(left_out)}, because a price of 0 or less cannot be traded here")
        markets = {name: market for name, market in markets.items() if market.prices and not market.is_left_out}
        if not markets:
            raise source.error("it has no orders" + " at prices above 0" * bool(left_out))
        self.instruments = [self._instrument(name, market) for name, market in markets.items()]
        self.price_ranges = {
            name: (
                shortest(join_decimal(market.lowest, RECORDED_PLACES)),
                shortest(join_decimal(market.highest, RECORDED_PLACES)),
            )
            for name, market in markets.items()
        }
        self._opens_ns = np.array([market.opens_ns for market in markets.values()])
        self._places = np.full(len(reading.symbols), -1, np.int32)
        self._places[[wanted[name] for name in markets]] = range(len(markets))

    def _instrument(self, symbol: str, market: Market) -> Instrument:
        tick = math.gcd(market.tick, 10**RECORDED_PLACES) if market.prices < FEW_PRICES else market.tick
        tick_size = shortest(join_decimal(tick, RECORDED_PLACES))
        if market.highest // tick > MAX_TICKS:
            raise self._source.error(f"a price of {symbol} is more than {MAX_TICKS:,} ticks of {tick_size:f}")
        return Instrument(symbol, tick_size)


def some_of(names: list[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)


def stamp_of(path: Path) -> tuple[int, int] | None:
    """What changes with a file's content. None if it is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_size, status.st_mtime_ns) if path.is_file() else None
