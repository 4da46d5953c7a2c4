"""What a format's reader is given, and what it gives."""

import re
from collections import deque
from collections.abc import Collection, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tradex_core.errors import InputError
from tradex_core.files.source import Source
from tradex_core.instruments import SYMBOL
from tradex_core.recordings.compiled import Tracker
from tradex_core.recordings.layout import Message
from tradex_core.records import MAX_SYMBOLS

MESSAGE = np.dtype(Message)
AHEAD_BATCHES = 3
NOT_IN_A_SYMBOL = re.compile(r" +|[,:]")


class Batch(NamedTuple):
    messages: NDArray[np.void]  # with Acts, and prices with RECORDED_PLACES
    places: NDArray[np.int64] | range  # the number of each one's line, or of its record


class Reading:
    """A reader may set `coarsest_tick`, `unit` and the `visible_levels` of the tracker's book."""

    def __init__(self, source: Source, wanted: Collection[str] | None) -> None:
        self.source = source
        self.wanted = wanted
        self.tracker = Tracker()
        self.symbols: dict[str, int] = {}
        self.spellings: dict[str, str] = {}
        self.coarsest_tick = 0  # if the format says that every tick divides this one
        self.unit = "line"  # what `places` count

    def index_of(self, name: str) -> int:
        """Of a symbol, which is added if it is new. Spaces, a comma or a colon become `_`."""
        symbol = NOT_IN_A_SYMBOL.sub("_", name.strip())
        if self.spellings.setdefault(symbol, name) != name:
            raise self.source.error(f"{self.spellings[symbol]!r} and {name!r} would both be the symbol {symbol}")
        if symbol not in self.symbols:
            if not SYMBOL.fullmatch(symbol):
                raise self.source.error(f"the symbol {name[:40]!r} is not 1 to 32 printable ASCII characters")
            if len(self.symbols) == MAX_SYMBOLS:
                raise self.source.error(f"it has more than the limit of {MAX_SYMBOLS:,} symbols")
            market = self.tracker.market_of(len(self.symbols))
            market.tick = self.coarsest_tick
            market.is_left_out = self.wanted is not None and symbol not in self.wanted
            self.symbols[symbol] = len(self.symbols)
        return self.symbols[symbol]

    def error(self, cause: str, place: int) -> InputError:
        return InputError(f"{self.source.name}, {self.unit} {place}: {cause}")

    def check(self, is_bad: NDArray[np.bool_], places: NDArray[np.int64] | range, cause: str) -> None:
        """Raise an error about the first message that is bad."""
        if is_bad.any():
            raise self.error(cause, places[int(is_bad.argmax())])


def joined(*batches: NDArray[np.void]) -> NDArray[np.void]:
    """A copy. NumPy would make it field by field, which takes ten times as long."""
    return np.concatenate([batch.view(np.uint8) for batch in batches]).view(MESSAGE)


def read_ahead(batches: Iterator[Batch]) -> Generator[Batch, None, None]:
    """Have another thread read the next few, while the caller follows this one."""
    with ThreadPoolExecutor(1, "tradex-reading") as thread:
        coming = deque(thread.submit(next, batches, None) for _ in range(AHEAD_BATCHES))
        while (batch := coming.popleft().result()) is not None:
            coming.append(thread.submit(next, batches, None))
            yield batch
