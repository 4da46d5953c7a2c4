"""Gives a recording's messages to a venue in this process, as commands."""

from __future__ import annotations

from typing import Any

import cython
from cython.cimports.libc.string import memset
from cython.cimports.tradex_core.recordings.layout import AHEAD_MESSAGES, Flag, Message
from cython.cimports.tradex_core.records import INT64_MAX, Command, CommandKind, RecordedAction, RecordedCommand

from tradex_core.desk.venue import Venue

if not cython.compiled:
    from tradex_core.memory import address_of
    from tradex_core.recordings.book import make_room
    from tradex_core.recordings.recorder import Recorder


class Player:
    """A message's `symbol` is the venue's index. `time_ns` is that of the last one played, or later."""

    def __init__(self, venue: Venue, recorder: Recorder, time_ns: int) -> None:
        self.venue = venue
        self.recorder = recorder
        self.time_ns = time_ns
        self.recorder.pass_time(time_ns)
        self.batch: Any = None
        self.messages: cython.Pointer[Message] = cython.NULL
        self.next = self.count = 0

    def expect(self, most_orders: int) -> None:
        """Before anything is played."""
        make_room(self.venue.engine.orders, most_orders)

    def load(self, batch: Any) -> None:
        """The next Messages, as an array."""
        self.batch = batch
        self.messages = cython.cast("Message*", address_of(batch.view("u1")))
        self.count = len(batch)
        self.next = 0

    def next_ns(self) -> int:
        """The time of the next message, or INT64_MAX once the batch is used up."""
        return self.messages[self.next].time_ns if self.next < self.count else INT64_MAX

    def count_snapshot(self) -> int:
        """How many of the next messages have the flag SNAPSHOT."""
        end = self.next
        while end < self.count and self.messages[end].flags & Flag.SNAPSHOT:
            end += 1
        return end - self.next

    def move_to(self, time_ns: int) -> None:
        """Every message up to that time must have been played."""
        if time_ns > self.time_ns:
            self.pass_time(time_ns)

    def pass_time(self, time_ns: int) -> None:
        self.recorder.pass_time(time_ns)
        self.time_ns = time_ns
        self.venue.advance(time_ns)

    def play(self, until_ns: int, stops_for_news: bool, most: int = INT64_MAX) -> int:
        """Play the batch as far as a time. Returns how many messages that was.

        With `stops_for_news` it ends early, once the messages of a time have caused a report or met a subscriber.
        """
        command = cython.declare(Command)
        memset(cython.address(command), 0, cython.sizeof(Command))
        command.kind = CommandKind.RECORDED
        first = self.next
        reports = self.venue.reporter.reports.total
        is_public = self.venue.events.tap is not None
        with cython.nogil:
            while self.next < self.count and self.next - first < most:
                message = cython.address(self.messages[self.next])
                if message.time_ns > until_ns:
                    break
                if message.time_ns > self.time_ns:
                    has_news = self.venue.reporter.reports.total != reports or (is_public and self.next > first)
                    if stops_for_news and has_news:
                        break
                    self.pass_time(message.time_ns)
                ahead = cython.address(self.messages[min(self.next + AHEAD_MESSAGES, self.count - 1)])
                self.venue.engine.orders.warm_bucket(ahead.symbol, ahead.order_id)
                self.apply(message, cython.address(command))
                self.next += 1
        return self.next - first

    def has_more_of_sweep(self, message: Message) -> bool:
        """Whether the message in hand and the next are executions by one aggressor."""
        if not is_execution(message) or self.next + 1 == self.count:
            return False
        following = cython.address(self.messages[self.next + 1])
        if not is_execution(following) or following.time_ns != message.time_ns or following.symbol != message.symbol:
            return False
        is_same: bool = following.side == message.side and following.other_id == message.other_id
        return is_same

    def apply(self, message: Message, command: Command) -> None:
        if message.action == RecordedAction.EXECUTE_HIDDEN:
            self.recorder.note_hidden(message)
            if not message.side:
                return
        recorded: RecordedCommand = cython.cast("RecordedCommand*", command)
        recorded.time_ns = self.time_ns
        recorded.symbol = message.symbol
        recorded.action = message.action
        recorded.side = message.side
        recorded.phase = 1 if self.has_more_of_sweep(message) else message.phase
        recorded.order_id = message.order_id
        recorded.quantity = message.quantity
        recorded.price = message.price
        recorded.other_id = message.other_id
        recorded.unseen = message.unseen
        self.execute(command)

    def execute(self, command: Command) -> None:
        """As the venue's own, without what the desk does only for requests and for the operator."""
        self.venue.store.totals.commands += 1
        self.venue.reporter.begin(command)
        self.venue.engine.apply(command)
        self.venue.events.flush(0)


def is_execution(message: Message) -> bool:
    return RecordedAction.EXECUTE <= message.action <= RecordedAction.EXECUTE_HIDDEN
