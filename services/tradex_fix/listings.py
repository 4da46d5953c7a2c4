"""The exchange's instruments as the segment lists them, by each of their names."""

import ctypes
from zoneinfo import ZoneInfo

from tradex_core.instruments import DEFAULT_QUOTE, price_of, symbol_of
from tradex_core.records import Listing
from tradex_core.streams.segment import Segment
from tradex_fix.codec import plain


class Listings:
    def __init__(self, segment: Segment, time_zone: str) -> None:
        self.segment = segment
        self.time_zone = ZoneInfo(time_zone)
        self.symbols: list[str] = []
        self.indexes: dict[str, int] = {}  # by symbol, and by the short name of a long one
        self.by_security_id: dict[str, str] = {}
        words = memoryview(segment.market).cast("B").cast("i")
        self.revisions = words[Listing.revision.offset // 4 :: ctypes.sizeof(Listing) // 4]  # type: ignore[attr-defined]
        self.seen_revisions = b""

    def refresh(self) -> list[str]:
        """A symbol keeps its index for good."""
        for index in range(len(self.symbols), self.segment.header.symbols):
            listing = self.segment.market[index]
            self.symbols.append(symbol_of(listing))
            self.indexes[self.symbols[-1]] = self.indexes[listing.symbol.decode()] = index
        return self.symbols

    def index_of(self, symbol: str) -> int | None:
        self.refresh()
        return self.indexes.get(symbol)

    def last_price(self, symbol: str) -> str:
        index = self.index_of(symbol)
        return (
            "0" if index is None else plain(price_of(self.segment.market[index], self.segment.market[index].last_price))
        )

    def quote(self, symbol: str) -> str:
        """The asset in which its prices and fees are."""
        index = self.indexes[symbol] if symbol in self.indexes else self.index_of(symbol)
        return ("" if index is None else self.segment.market_extensions[index].quote.decode()) or DEFAULT_QUOTE

    def security_id(self, symbol: str) -> str:
        index = self.index_of(symbol)
        return "" if index is None else str(self.segment.market[index].security_id.decode())

    def symbol_with(self, security_id: str) -> str:
        """Empty unless exactly one listing has it."""
        if self.has_changed():
            self.by_security_id.clear()
            for listing in self.segment.market[: len(self.refresh())]:
                name = listing.security_id.decode()
                self.by_security_id[name] = "" if name in self.by_security_id else symbol_of(listing)
        return self.by_security_id.get(security_id, "")

    def has_changed(self) -> bool:
        """Whether an instrument has been listed or had its terms changed since the last call."""
        revisions = self.revisions[: self.segment.header.symbols].tobytes()
        has_changed = revisions != self.seen_revisions
        self.seen_revisions = revisions
        return has_changed
