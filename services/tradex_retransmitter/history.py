"""Everything that has been published: the books as they stand, the cache, and the archive behind it."""

import contextlib
import time

from tradex_core.engine.layout import Book
from tradex_core.instruments import extend_listing, symbol_of
from tradex_core.marketdata.mirror import Mirror
from tradex_core.marketdata.views import rules_of
from tradex_core.records import Listing, ListingExtension
from tradex_core.runtime.directory import DataDirectory
from tradex_core.streams.segment import Segment
from tradex_retransmitter.archive import Archive, Search
from tradex_retransmitter.cache import Cache
from tradex_retransmitter.index import Series


class Listed:
    def __init__(self, group: int, index: int, mirror: Mirror, segment: Segment) -> None:
        self.group = group
        self.index = index
        self.mirror = mirror
        self.book: Book = mirror.book(index)
        self.first = extend_listing(segment.first_market[index], segment.first_extensions[index])
        self.present: Listing = segment.market[index]
        self.extension: ListingExtension = segment.market_extensions[index]
        self.terms: dict[str, object] = {}
        self.revision = -1  # of `terms`

    @property
    def rules(self) -> dict[str, object]:
        """No event has all the terms, so they come from the market state, once that and the events agree."""
        revision = self.book.rules.revision
        if revision != self.revision and self.present.revision >= revision:
            with contextlib.suppress(ValueError, ArithmeticError):  # the OMS is in the middle of writing it
                self.terms = rules_of(extend_listing(self.present, self.extension))
                self.revision = revision
        return (self.terms or rules_of(self.first)) | {"index": self.index}


class History:
    def __init__(self, segment: Segment, directory: DataDirectory, archive: Archive, capacity: int) -> None:
        self.segment = segment
        self.session = segment.session
        self.archive = archive
        self.caches = [Cache(Mirror(segment, directory, group), capacity) for group in range(segment.groups)]
        self.symbols: dict[str, Listed] = {}
        self.short_names: dict[str, Listed] = {}  # by which the binary feed's format 1 knows long symbols
        self.listings = [-1] * segment.groups  # each cache's count when its symbols were last looked at
        self.followed_ns = 0

    def follow(self) -> int:
        """Take in what is released by now, and return how many events that was."""
        self.followed_ns = time.monotonic_ns()
        taken = 0
        for group, cache in enumerate(self.caches):
            taken += cache.follow()
            if cache.listings != self.listings[group]:
                self.listings[group] = cache.listings
                for listed in (Listed(group, index, cache.mirror, self.segment) for index in cache.mirror.symbols()):
                    self.symbols.setdefault(symbol_of(listed.first), listed)
                    if listed.first.long_symbol:
                        self.short_names.setdefault(listed.first.symbol.decode(), listed)
        return taken

    def recall(self, series: Series, first: int, count: int, last: int) -> Search:
        """A search that is done if the cache has its messages. One that is not is for the archive."""
        search = Search(series, first, max(min(count, last - first + 1), 0), last)
        cache = self.caches[series.group]
        events = cache.read(series.symbol, series.topic, first, search.count) if search.count else b""
        if events is not None:
            search.events = events
            search.is_done = True
        return search
