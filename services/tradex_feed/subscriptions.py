"""Which topics have a subscriber, and their heartbeats. Nothing here runs for each event."""

import time
from bisect import bisect_left, insort
from dataclasses import dataclass

import msgspec
import zmq

from tradex_core.engine.layout import Book
from tradex_core.marketdata.layout import TOPICS, Topic
from tradex_core.marketdata.views import last_seqs
from tradex_core.telemetry.layout import Count, Meter
from tradex_feed.prefixes import Prefixes, Sender, sender_of
from tradex_feed.topics import Topics

HEARTBEAT_NS = 1_000_000_000
ANSWER_GAP_NS = 50_000_000  # the least time between the heartbeats that answer new subscriptions
MAX_PREFIX_BYTES = len("heartbeat::") + 16
BATCH = 64  # subscriptions read before the events get a turn


@dataclass
class SymbolTopic:
    """One topic of one symbol."""

    symbol: int
    topic: int
    book: Book
    prefixes: int = 0  # how many match it


class Subscriptions:
    def __init__(self, socket: zmq.Socket[bytes], topics: Topics, session: str, meter: Meter) -> None:
        self.socket = socket
        self.topics = topics
        self.session = session
        self.meter = meter
        self.prefixes = Prefixes()
        self.symbol_topics: dict[bytes, SymbolTopic] = {}
        self.names: list[bytes] = []  # the keys of `symbol_topics`, sorted
        self.heartbeat_topics: set[bytes] = set()  # those that have a subscriber
        self.newly_subscribed: set[bytes] = set()
        self.heartbeat_at_ns = self.answer_at_ns = 0

    def add_symbol(self, symbol: int, book: Book) -> None:
        for topic in range(TOPICS):
            name = b"%s:%s:" % (Topic(topic).name.lower().encode(), book.rules.symbol)
            if name in self.symbol_topics:
                return
            self.symbol_topics[name] = SymbolTopic(symbol, topic, book)
            insort(self.names, name)
            self.count(name, sum(name[:length] in self.prefixes for length in range(len(name) + 1)))

    def read(self) -> None:
        for _ in range(BATCH):
            try:
                frame = self.socket.recv(zmq.NOBLOCK, copy=False)
            except zmq.Again:
                break
            text = frame.bytes
            if text[:1] in (b"\0", b"\1") and len(text) <= 1 + MAX_PREFIX_BYTES:
                self.change(text[1:], sender_of(frame), subscribed=text[0] == 1)
        self.meter.counts[Count.SUBSCRIPTIONS] = len(self.prefixes)

    def send_heartbeats(self, now_ns: int) -> int:
        """Those that are due. Returns when to come back."""
        if now_ns >= self.heartbeat_at_ns:
            self.publish_heartbeats(self.heartbeat_topics)
            self.heartbeat_at_ns = now_ns + HEARTBEAT_NS
        elif self.newly_subscribed and now_ns >= self.answer_at_ns:
            self.publish_heartbeats(self.newly_subscribed)
            self.answer_at_ns = now_ns + ANSWER_GAP_NS
        return min(self.heartbeat_at_ns, self.answer_at_ns) if self.newly_subscribed else self.heartbeat_at_ns

    def change(self, prefix: bytes, sender: Sender | None, subscribed: bool) -> None:
        was_held = prefix in self.prefixes
        if subscribed:
            self.prefixes.subscribe(prefix, sender)
        else:
            self.prefixes.cancel(prefix, sender)
        names = self.names[bisect_left(self.names, prefix) : bisect_left(self.names, prefix + b"\xff")]
        if was_held != (prefix in self.prefixes):
            for name in names:
                self.count(name, 1 if subscribed else -1)
        if subscribed:
            self.newly_subscribed |= self.heartbeat_topics.intersection(names)

    def count(self, name: bytes, change: int) -> None:
        symbol_topic = self.symbol_topics[name]
        symbol_topic.prefixes += change
        if symbol_topic.topic != Topic.HEARTBEAT:
            self.topics.set_wanted(symbol_topic.symbol, symbol_topic.topic, symbol_topic.prefixes > 0)
        elif symbol_topic.prefixes:
            self.heartbeat_topics.add(name)
            self.newly_subscribed.add(name)
        else:
            self.heartbeat_topics.discard(name)

    def publish_heartbeats(self, names: set[bytes]) -> None:
        time_ns = time.time_ns()
        for name in names:
            book = self.symbol_topics[name].book
            heartbeat = {"symbol": book.rules.symbol.decode(), "time_ns": time_ns, "session": self.session}
            self.socket.send(name, zmq.SNDMORE)
            self.socket.send(msgspec.json.encode([heartbeat | last_seqs(book)]))
        self.newly_subscribed.clear()
