"""Publishes events on the ZeroMQ topics that have a subscriber: one frame for each topic of a batch."""

from __future__ import annotations

import cython
import zmq
from cython.cimports.libc.string import memcpy, strlen
from cython.cimports.tradex_core.linux import EINTR, errno
from cython.cimports.tradex_core.marketdata.layout import MAX_JSON_MESSAGES, Quote, Topic
from cython.cimports.tradex_core.records import Event, Listing, Side
from cython.cimports.tradex_feed.layout import QueuedMessage, SymbolQueue

from tradex_core.marketdata.messages import JsonWriter
from tradex_core.marketdata.mirror import Mirror
from tradex_core.memory import Slab
from tradex_feed.libzmq import address_of_function

if not cython.compiled:
    from tradex_core.marketdata.messages import seq_on, symbol_length, whole_symbol

zmq_send = cython.cast("Send", cython.cast("size_t", address_of_function("zmq_send")))
zmq_getsockopt = cython.cast("Get", cython.cast("size_t", address_of_function("zmq_getsockopt")))
SEND_MORE = zmq.SNDMORE
EVENTS = zmq.EVENTS
READABLE = zmq.POLLIN


class Topics:
    """`add` each public event of one group, at most MAX_JSON_MESSAGES of them, and then `flush`."""

    def __init__(self, socket: zmq.Socket[bytes], max_symbols: int) -> None:
        self.socket = socket
        self.handle = cython.cast("void*", cython.cast("size_t", socket.underlying))
        self.writer = JsonWriter()
        self.queue_slab = Slab(max_symbols * cython.sizeof(SymbolQueue))
        self.pending_slab = Slab(
            (2 * MAX_JSON_MESSAGES + 1) * cython.sizeof(QueuedMessage)
        )  # an event and a quote each
        self.queues: cython.Pointer[SymbolQueue] = cython.cast("SymbolQueue*", self.queue_slab.start)
        self.pending: cython.Pointer[QueuedMessage] = cython.cast("QueuedMessage*", self.pending_slab.start)
        self.used = 0
        self.name: cython.Address

    def set_wanted(self, symbol: int, topic: int, wanted: bool) -> None:
        self.queues[symbol].wanted = self.queues[symbol].wanted & ~(1 << topic) | wanted << topic

    def is_readable(self) -> bool:
        """Whether a subscription waits. Asking also rearms the socket's descriptor."""
        events = 0
        size = cython.sizeof(EVENTS)
        zmq_getsockopt(self.handle, EVENTS, cython.address(events), cython.address(size))
        return events & READABLE != 0

    def add(self, mirror: Mirror, event: Event) -> None:
        """For an event that the mirror has just applied."""
        wanted = self.queues[event.symbol].wanted
        if not wanted:
            return
        topics = 0
        for topic in range(Topic.QUOTES):
            if wanted >> topic & 1 and seq_on(topic, event):
                topics |= 1 << topic
        if topics:
            memcpy(self.enqueue(event.symbol, topics), event, cython.sizeof(Event))
        if wanted >> Topic.QUOTES & 1 and mirror.moved_top(event):
            quote: Quote = cython.cast("Quote*", self.enqueue(event.symbol, 1 << Topic.QUOTES))
            quote.time_ns = event.time_ns
            quote.units = event.units
            mirror.read_top(event.symbol, Side.BUY, cython.address(quote.bid))
            mirror.read_top(event.symbol, Side.SELL, cython.address(quote.ask))

    def enqueue(self, symbol: int, topics: int) -> cython.Address:
        self.used += 1
        queue: SymbolQueue = cython.address(self.queues[symbol])
        entry: QueuedMessage = cython.address(self.pending[self.used])
        entry.symbol = symbol
        entry.topics = topics
        entry.next = 0
        self.pending[queue.tail].next = self.used  # slot 0 takes the write when the queue is empty
        queue.tail = self.used
        queue.topics |= topics
        return cython.address(entry.record)

    def flush(self, mirror: Mirror) -> int:
        """Returns how many messages it published."""
        sent = 0
        for slot in range(1, self.used + 1):
            queue: SymbolQueue = cython.address(self.queues[self.pending[slot].symbol])
            for topic in range(Topic.HEARTBEAT):
                if queue.topics >> topic & 1:
                    sent += self.publish(topic, slot, cython.address(mirror.market[self.pending[slot].symbol]))
            queue.tail = queue.topics = 0
        self.used = 0
        return sent

    def publish(self, topic: int, slot: int, listing: Listing) -> int:
        """ZeroMQ drops the frame for a subscriber that is too far behind, so this never waits."""
        count = 0
        self.writer.begin(listing)
        while slot:
            entry: QueuedMessage = cython.address(self.pending[slot])
            if entry.topics >> topic & 1:
                count += 1
                if topic == Topic.QUOTES:
                    self.writer.quote(cython.cast("Quote*", cython.address(entry.record)))
                else:
                    self.writer.message(topic, cython.address(entry.record))
            slot = entry.next
        self.send(self.name, name_topic(self.name, topic, listing), SEND_MORE)
        self.send(self.writer.slab.start, self.writer.finish(), 0)
        return count

    def send(self, frame: cython.Address, size: int, flags: int) -> None:
        while zmq_send(self.handle, frame, size, flags) < 0 and errno == EINTR:
            pass


def name_topic(name: cython.Address, topic: int, listing: Listing) -> int:
    """Write a name such as `trades:AAPL:`, and return its length."""
    prefix = prefix_of(topic)
    start = strlen(prefix)
    length = symbol_length(listing)
    memcpy(name, prefix, start)
    memcpy(name + start, whole_symbol(listing), length)
    name[start + length] = ord(":")
    return start + length + 1


def prefix_of(topic: int) -> cython.Address:
    if topic == Topic.TRADES:
        return b"trades:"
    if topic == Topic.DEPTH:
        return b"depth:"
    if topic == Topic.STATUS:
        return b"status:"
    if topic == Topic.ORDERS:
        return b"orders:"
    return b"quotes:"
