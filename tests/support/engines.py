"""Driving the compiled engine from Python, and reading its records."""

import ctypes
from itertools import zip_longest

from tradex_core.engine.engine import Engine
from tradex_core.engine.layout import QUEUES, Entry
from tradex_core.engine.state import restore_books, save_books
from tradex_core.outbox import Collector
from tradex_core.records import Command, CommandKind, Event, EventKind, StatusEvent


def new(order_id, side, quantity, price, **fields):
    return Command(kind=CommandKind.NEW, order_id=order_id, side=side, quantity=quantity, price=price, **fields)


def split(layout, data):
    return [layout.from_buffer_copy(data, at) for at in range(0, len(data), ctypes.sizeof(layout))]


def fields(record):
    """What is not zero in a record, for a readable difference."""
    values = {name: getattr(record, name) for name, *_ in record._fields_}
    return {name: value for name, value in values.items() if isinstance(value, int | bytes) and value}


def assert_same_records(found, expected):
    for index, (ours, theirs) in enumerate(zip_longest(found, expected)):
        same = ours and theirs and bytes(ours) == bytes(theirs)
        assert same, f"record {index} is\n{ours and fields(ours)}, not\n{theirs and fields(theirs)}"


class Matcher:
    def __init__(self, max_symbols=3, capacity=1000):
        self.sizes = (max_symbols, capacity)
        self.events = Collector(ctypes.sizeof(Event))
        self.engine = Engine(self.events, max_symbols, capacity)

    def apply(self, command):
        self.engine.apply_record(bytes(command))
        return self.take()

    def take(self):
        events = split(Event, self.events.take())
        return [StatusEvent.from_buffer_copy(event) if event.kind == EventKind.STATUS else event for event in events]

    def entries(self):
        """Every order: for each symbol its bids, asks, sell stops and buy stops, in priority order."""
        return split(Entry, b"".join(map(self.engine.orders.entries, range(self.engine.books.symbols * QUEUES))))

    def restored(self):
        """Another engine, made from a snapshot of this one."""
        twin = Matcher(*self.sizes)
        restore_books(twin.engine.books, save_books(self.engine.books))
        return twin
