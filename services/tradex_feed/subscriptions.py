"""Which topics have a subscriber, and their heartbeats. Nothing here runs for each event."""

from __future__ import annotations

import time
from bisect import bisect_left, insort
from dataclasses import dataclass
from typing import TYPE_CHECKING

import msgspec
import zmq

from tradex_core.engine.layout import Book
from tradex_core.instruments import symbol_of
from tradex_core.marketdata.layout import TOPICS, Topic
from tradex_core.marketdata.views import last_seqs
from tradex_core.telemetry.layout import Count, Meter
from tradex_feed.prefixes import Prefixes

if TYPE_CHECKING:
    from tradex_feed.topics import Topics

HEARTBEAT_NS = 1_000_000_000
ANSWER_GAP_NS = 50_000_000  # the least time between the heartbeats that answer new subscriptions
ANSWER_HEARTBEAT_NS = 500_000  # or this for each of them, so that answers cannot crowd anybody's queue
BATCH_HEARTBEATS = 64  # sent before the events get a turn
# A short prefix matches thousands of topics. After cancels, the next ones wait, so that nobody can keep the feed busy
# by subscribing and cancelling. Meanwhile it only encodes more than it needs to.
CANCEL_TOPICS = 256
CANCEL_GAP_NS = 5_000_000  # for each CANCEL_TOPICS that they matched


@dataclass
class SymbolTopic:
    """One topic of one symbol."""

    symbol: int
    topic: int
    book: Book
    prefixes: int = 0  # how many match it


class Subscriptions:
    def __init__(self, prefixes: Prefixes, topics: Topics, session: str, meter: Meter) -> None:
        self.socket = prefixes.socket
        self.topics = topics
        self.session = session
        self.meter = meter
        self.prefixes = prefixes
        self.counted: set[bytes] = set()  # the prefixes that `symbol_topics` counts
        self.symbol_topics: dict[bytes, SymbolTopic] = {}
        self.names: list[bytes] = []  # the keys of `symbol_topics`, sorted
        self.heartbeat_topics: set[bytes] = set()  # those that have a subscriber
        self.due: set[bytes] = set()  # heartbeat topics
        self.heartbeat_at_ns = self.answer_at_ns = self.cancel_at_ns = 0

    def add_symbol(self, symbol: int, book: Book) -> None:
        for topic in range(TOPICS):
            name = b"%s:%s:" % (Topic(topic).name.lower().encode(), symbol_of(book.rules).encode())
            if name in self.symbol_topics:
                return
            self.symbol_topics[name] = SymbolTopic(symbol, topic, book)
            insort(self.names, name)
            self.count(name, sum(name[:length] in self.counted for length in range(len(name) + 1)))
            if name in self.heartbeat_topics:
                self.prefixes.asked.add(name)

    def read(self, now_ns: int) -> None:
        self.prefixes.read()
        self.meter.counts[Count.SUBSCRIPTIONS] = len(self.prefixes)
        self.count_all(self.prefixes.added - self.counted, 1)
        self.prefixes.added.clear()
        if now_ns >= self.cancel_at_ns:
            matched = self.count_all(self.prefixes.dropped & self.counted, -1)
            self.prefixes.dropped.clear()
            self.cancel_at_ns = now_ns + matched // CANCEL_TOPICS * CANCEL_GAP_NS

    def count_all(self, prefixes: set[bytes], change: int) -> int:
        """Returns how many topics they match."""
        self.counted ^= prefixes
        names = [name for prefix in prefixes for name in self.matching(prefix)]
        for name in names:
            self.count(name, change)
        return len(names)

    def matching(self, prefix: bytes) -> list[bytes]:
        return self.names[bisect_left(self.names, prefix) : bisect_left(self.names, prefix + b"\xff")]

    def count(self, name: bytes, change: int) -> None:
        symbol_topic = self.symbol_topics[name]
        symbol_topic.prefixes += change
        if symbol_topic.topic != Topic.HEARTBEAT:
            self.topics.set_wanted(symbol_topic.symbol, symbol_topic.topic, symbol_topic.prefixes > 0)
        elif symbol_topic.prefixes:
            self.heartbeat_topics.add(name)
        else:
            self.heartbeat_topics.discard(name)

    def send_heartbeats(self, now_ns: int) -> int:
        """A batch of those that are due. Returns when to come back."""
        asked = self.prefixes.asked
        if now_ns >= self.heartbeat_at_ns:
            self.due |= self.heartbeat_topics
            self.heartbeat_at_ns = now_ns + HEARTBEAT_NS
            asked.clear()
        elif asked and now_ns >= self.answer_at_ns:
            answers = self.heartbeat_topics.intersection(name for prefix in asked for name in self.matching(prefix))
            self.due |= answers
            self.answer_at_ns = now_ns + max(ANSWER_GAP_NS, len(answers) * ANSWER_HEARTBEAT_NS)
            asked.clear()
        for _ in range(min(len(self.due), BATCH_HEARTBEATS)):
            self.publish_heartbeat(self.due.pop())
        if self.due:
            return now_ns
        return min(self.heartbeat_at_ns, self.answer_at_ns) if asked else self.heartbeat_at_ns

    def publish_heartbeat(self, name: bytes) -> None:
        book = self.symbol_topics[name].book
        heartbeat = {"symbol": symbol_of(book.rules), "time_ns": time.time_ns(), "session": self.session}
        self.socket.send(name, zmq.SNDMORE)
        self.socket.send(msgspec.json.encode([heartbeat | last_seqs(book)]))
