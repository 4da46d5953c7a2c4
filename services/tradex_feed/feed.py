"""The feed: released events in, ZeroMQ frames and MoldUDP64 packets out."""

from __future__ import annotations

import socket

import cython
import zmq
from cython.cimports.tradex_core.marketdata.layout import Topic
from cython.cimports.tradex_core.native import steady_ns
from cython.cimports.tradex_core.records import Event
from cython.cimports.tradex_core.streams.layout import Role
from cython.cimports.tradex_core.telemetry.layout import Count, Timing
from cython.cimports.tradex_feed.layout import BATCH_EVENTS

from tradex_core.marketdata.mirror import Mirror
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.loop import Loop
from tradex_core.streams.segment import Segment
from tradex_feed.channel import Channel
from tradex_feed.subscriptions import Subscriptions
from tradex_feed.topics import Topics

if not cython.compiled:
    from tradex_core.marketdata.messages import seq_on
    from tradex_core.marketdata.mirror import next_pause_ms


class Feed(Loop):
    """It publishes what is released after its start. Heartbeats tell subscribers what they missed before that."""

    def __init__(
        self,
        segment: Segment,
        directory: DataDirectory,
        publisher: zmq.Socket[bytes],
        senders: list[list[socket.socket]],
    ) -> None:
        """`publisher` is an XPUB socket, and `senders` has each group's connected UDP sockets."""
        super().__init__(segment, Role.FEED)
        self.watched_fd, self.groups, meter = publisher.fileno(), segment.groups, segment.meters[self.role]
        self.mirrors = [Mirror(segment, directory, group) for group in range(self.groups)]
        self.channels = []
        self.mirror_at: cython.Pointer[cython.Address]
        self.channel_at: cython.Pointer[cython.Address]
        self.topics = Topics(publisher, segment.header.max_symbols)
        self.subscriptions = Subscriptions(publisher, self.topics, segment.session, meter)
        for group, mirror in enumerate(self.mirrors):
            mirror.catch_up()
            mirror.events.measure(meter)
            self.channels.append(Channel(senders[group], segment.session, mirror.public_seq + 1, meter))
            self.mirror_at[group] = cython.cast("void*", mirror)
            self.channel_at[group] = cython.cast("void*", self.channels[group])
            for symbol in mirror.symbols():
                self.add_symbol(mirror, symbol)
        self.has_targets = self.is_heard = any(senders)
        self.ring_records, self.doze_ms = segment.header.ring_records, 1
        self.since_sleep = self.tend_at_ns = 0

    def step(self) -> int:
        now_ns, done, lag = steady_ns(), 0, 0
        for group in range(self.groups):
            done += self.relay(
                cython.cast(Mirror, self.mirror_at[group]), cython.cast(Channel, self.channel_at[group]), now_ns
            )
            lag += cython.cast(Mirror, self.mirror_at[group]).events.lag()
        self.meter.counts[Count.LAG] = lag
        self.since_sleep += done
        if self.topics.is_readable() or now_ns >= self.tend_at_ns:
            with cython.gil:
                self.tend(now_ns)
            return done + 1
        return done

    def relay(self, mirror: Mirror, channel: Channel, now_ns: int) -> int:
        """Publish one batch of a group's events. It never waits for more, so a quiet stream's go out at once."""
        mirror.events.hop = cython.address(self.meter.timings[Timing.FEED_HOP]) if self.is_heard else cython.NULL
        taken = 0
        while taken < BATCH_EVENTS and mirror.events.available():
            event: Event = cython.cast("Event*", mirror.events.take())
            taken += 1
            if not event.public_seq:
                continue
            mirror.apply(event)
            if seq_on(Topic.STATUS, event) == 1:
                with cython.gil:
                    self.add_symbol(mirror, event.symbol)
            self.topics.add(mirror, event)
            if channel.targets:
                channel.add(event, cython.address(mirror.books[event.symbol].rules))
        if channel.targets:
            self.meter.counts[Count.MESSAGES] += channel.count
            channel.flush(now_ns)
        self.meter.counts[Count.MESSAGES] += self.topics.flush(mirror)
        return taken

    def add_symbol(self, mirror: Mirror, symbol: int) -> int:
        self.subscriptions.add_symbol(symbol, mirror.book(symbol))
        return 0

    def tend(self, now_ns: int) -> int:
        self.tend_at_ns = self.subscriptions.tend(now_ns)
        self.is_heard = self.has_targets or bool(self.subscriptions.prefixes)
        return 0

    def wait_for_work(self) -> int:
        """No order waits for the feed, so it never yields in a loop. While nobody listens, it is not even woken."""
        if self.is_heard:
            self.nap()
        else:
            self.doze_ms = next_pause_ms(self.doze_ms, self.since_sleep, self.ring_records, self.nap_ms)
            self.bells.sleep(self.role, self.watched_fd, self.doze_ms)
        self.since_sleep = 0
        return 0

    def is_drained(self) -> bool:
        return all(mirror.events.position >= mirror.events.ring.marks.head for mirror in self.mirrors)
