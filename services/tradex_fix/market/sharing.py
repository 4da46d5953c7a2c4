"""Shares the books, and the service's time, among the connections that want market data."""

import time

from tradex_core.runtime.directory import DataDirectory
from tradex_fix.listings import Listings
from tradex_fix.market.books import Books
from tradex_fix.market.viewer import Viewer

MAX_SUBSCRIPTIONS = 65_536
SLICE_S = 0.0003  # of a turn, after which orders have theirs
VIEWERS_AT_ONCE = 8  # since each then needs a write to its socket
KEPT_S = 600  # the books, after their last use


class Market:
    """The books cost nothing until somebody asks for market data."""

    def __init__(self, listings: Listings, directory: DataDirectory) -> None:
        self.listings = listings
        self.directory = directory
        self.books: Books | None = None
        self.is_current = False  # the books have caught up since they were made
        self.used_s = 0.0
        self.count = 0  # of subscriptions
        self.due: dict[Viewer, None] = {}  # the next one first

    def open_books(self) -> Books:
        self.used_s = time.monotonic()
        if not self.books:
            self.books = Books(self.listings.segment, self.directory)
            self.is_current = False
        return self.books

    def has_room(self, count: int) -> bool:
        return self.count + count <= MAX_SUBSCRIPTIONS

    def has_work(self) -> bool:
        return bool(self.due) or (
            self.books is not None and (self.count > 0 or not self.is_current) and self.books.is_behind()
        )

    def serve(self, now_s: float) -> set[Viewer]:
        """Returns those that may have sent something. One that cannot send stays out until it is `due` again."""
        served: set[Viewer] = set()
        if not self.books:
            return served
        if self.count:
            self.used_s = now_s
        elif now_s - self.used_s > KEPT_S:
            self.books = None
            self.due.clear()
            return served
        is_current = self.books.follow()
        self.is_current = is_current or (self.is_current and self.count > 0)
        deadline_s = time.monotonic() + SLICE_S
        while self.due and self.is_current and len(served) < VIEWERS_AT_ONCE and time.monotonic() < deadline_s:
            viewer = next(iter(self.due))
            del self.due[viewer]
            if viewer.can_send():
                viewer.step()
                served.add(viewer)
                if viewer.due:
                    self.due[viewer] = None
        return served
