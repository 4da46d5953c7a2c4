"""An order book of dictionaries, which shares no code with the product, and a way to hold the engine against it."""

import ctypes
import struct
from collections import Counter, defaultdict
from decimal import Decimal

import numpy as np

from tradex_core import commands
from tradex_core.desk.venue import Venue
from tradex_core.engine.layout import QUEUES, Entry
from tradex_core.files.source import Source
from tradex_core.instruments import to_listing
from tradex_core.outbox import Collector
from tradex_core.recordings import databento, dbn, lobster
from tradex_core.recordings.compiled import Player, Recorder
from tradex_core.recordings.reading import MESSAGE, Reading
from tradex_core.recordings.recording import Recording
from tradex_core.records import INT64_MAX, Report

READERS = {"LOBSTER": lobster, "Databento CSV": databento, "Databento DBN": dbn}
EVENT = struct.Struct("<BBB21xqq56xq24x")  # its kind, flags, side, order_id, price and shown


class PlainBook:
    """Sides are B and A, and prices billionths. `touched` has the queues that have changed."""

    def __init__(self):
        self.orders = {}  # by ID: side and price
        self.queues = defaultdict(dict)  # by side and price: each ID's size, oldest first
        self.filled = Counter()  # by ID: what has been filled, and has yet to be cancelled
        self.aggressor = None
        self.touched = set()

    def size(self, order_id):
        return self.queues[self.orders[order_id]][order_id] if order_id in self.orders else 0

    def put(self, order_id, side, price, size):
        self.resize(order_id, 0)
        self.orders[order_id] = side, price
        self.resize(order_id, size)

    def resize(self, order_id, size):
        if key := self.orders.get(order_id):
            self.touched.add(key)
            self.queues[key][order_id] = size
            if size <= 0:
                del self.orders[order_id], self.queues[key][order_id]

    def apply_lobster(self, line):
        kind, order_id, size, price, direction = map(int, line.split(",")[1:6])
        if kind == 1:
            self.put(order_id, "B" if direction == 1 else "A", price * 100_000, size)
        elif kind <= 4:
            self.resize(order_id, 0 if kind == 3 else self.size(order_id) - size)

    def apply_databento(self, record):
        """As Databento's docs say, a fill changes nothing. `shown` takes it off until its cancel or modify comes."""
        action, side, order_id = str(record.action), str(record.side), record.order_id
        if action == "T":
            self.aggressor = side
        elif action == "F" and side != self.aggressor and order_id in self.orders:
            self.filled[order_id] += record.size
            self.touched.add(self.orders[order_id])
        elif action == "R":
            for each in list(self.orders):
                self.resize(each, 0)
        elif action == "C":
            self.resize(order_id, self.size(order_id) - record.size)
        elif action in "AM":
            is_in_place = self.orders.get(order_id) == (side, record.price) and action == "M"
            if is_in_place and record.size <= self.size(order_id) - self.filled[order_id]:
                self.resize(order_id, record.size)
            else:
                self.put(order_id, side, record.price, record.size)
        if action in "CM":
            self.filled.pop(order_id, None)

    def shown(self, key):
        sizes = ((order_id, size - self.filled[order_id]) for order_id, size in self.queues[key].items())
        return [(order_id, size) for order_id, size in sizes if size > 0]

    def whole(self):
        return {key: queue for key in self.queues if (queue := self.shown(key))}


def engine_queues(orders, tick, symbol=0):
    """As `PlainBook.whole`, of the recorded orders."""
    queues = defaultdict(list)
    for place, side in enumerate("BA"):
        entries = np.frombuffer(orders.entries(symbol * QUEUES + place), np.dtype(Entry))
        for order_id, price, shown in entries[entries["account"] == 0][["id", "price", "shown"]].tolist():
            queues[side, price * tick].append((order_id, shown))
    return dict(queues)


def billionths(tick_size):
    return int(Decimal(tick_size) * 10**9)


class Stepper:
    """Gives a file of one symbol to the engine a message at a time. `queues` follows the engine's public events."""

    def __init__(self, path):
        recording = Recording(path)
        (instrument,) = recording.instruments
        self.tick = billionths(instrument.tick_size)
        self.venue = Venue(Collector(ctypes.sizeof(Report)), 1, 1, 100_000)
        self.venue.operate(commands.list_symbol(0, to_listing(instrument, 1)), 0)
        self.events = self.venue.events.tap = Collector(128)
        self.player = Player(self.venue, Recorder(self.venue, 0, 0), 0)
        self.path, self.reader = path, READERS[recording.format]
        self.queues = defaultdict(dict)
        self.touched = set()

    def steps(self):
        with Source(self.path) as source:
            reading = Reading(source, None)
            for messages, _ in self.reader.read(reading):
                for index in range(len(messages)):
                    if changes := reading.tracker.restate(messages[index : index + 1]):
                        self.player.load(np.frombuffer(changes, MESSAGE))
                        self.player.play(INT64_MAX, False)
                        self.follow(self.events.take())
                    yield

    def follow(self, events):
        for _, flags, side, order_id, price, shown in EVENT.iter_unpack(events):
            if flags & 2:
                self.touched.add(key := ("BA"[side - 1], price * self.tick))
                self.queues[key][order_id] = shown
                if not shown:
                    del self.queues[key][order_id]

    def check_changes(self, plain):
        """Every queue that either has changed since the last call is the same in both, order for order."""
        for key in self.touched | plain.touched:
            assert list(self.queues[key].items()) == plain.shown(key), key
        self.touched.clear()
        plain.touched.clear()

    def check_whole(self, plain):
        assert engine_queues(self.venue.engine.orders, self.tick) == plain.whole()
