"""The feed: released events in, ZeroMQ frames and MoldUDP64 packets out."""

from __future__ import annotations

import socket

import cython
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
from tradex_feed.prefixes import Prefixes
from tradex_feed.subscriptions import Subscriptions

if not cython.compiled:
    from tradex_core.marketdata.messages import seq_on
    from tradex_feed.mold_sender import MoldSender
    from tradex_feed.topics import Topics


class Feed(Loop):
    """While nobody listens it reads no event, and nothing wakes it but a subscription.

    It publishes what is released from then on. Heartbeats tell subscribers what they missed before that.
    """

    def __init__(
        self,
        segment: Segment,
        directory: DataDirectory,
        prefixes: Prefixes,
        senders: dict[int, list[list[socket.socket]]],
    ) -> None:
        """It publishes on the socket of `prefixes`. `senders` has each group's connected UDP sockets, by format."""
        super().__init__(segment, Role.FEED)
        self.watched_fd = prefixes.socket.fileno()
        self.groups = segment.groups
        meter = segment.meters[self.role]
        self.mirrors = [Mirror(segment, directory, group) for group in range(self.groups)]
        self.channels: list[MoldSender] = []
        self.mirror_at: cython.Pointer[cython.Address]
        self.channel_at: cython.Pointer[cython.Address]
        self.topics = Topics(prefixes.socket, segment.header.max_symbols)
        self.subscriptions = Subscriptions(prefixes, self.topics, segment.session, meter)
        self.formats = len(senders)
        self.is_heard = False
        self.subscriptions_due_ns = 0
        if self.formats:
            self.resume()
        for group, mirror in enumerate(self.mirrors):
            self.mirror_at[group] = cython.cast("void*", mirror)
            for format, sockets in senders.items():
                channel = MoldSender(sockets[group], format, segment.session, mirror.public_seq + 1, meter)
                self.channel_at[len(self.channels)] = cython.cast("void*", channel)
                self.channels.append(channel)

    def resume(self) -> None:
        """Bring the books up to now, without publishing."""
        meter = self.segment.meters[self.role]
        ends = [mirror.events.ring.marks.released for mirror in self.mirrors]
        for group, mirror in enumerate(self.mirrors):
            cython.cast(Mirror, mirror).events.hop = cython.NULL  # these events waited for a listener, not for the feed
            mirror.skip_to(ends[group])
            mirror.events.measure(meter, Timing.FEED_HOP)
            for symbol in mirror.symbols():
                self.add_symbol(mirror, symbol)
        self.is_heard = True

    def step(self) -> int:
        now_ns = steady_ns()
        done = 0
        lag = 0
        if self.topics.is_readable() or now_ns >= self.subscriptions_due_ns:
            done += 1
            with cython.gil:
                self.serve_subscriptions(now_ns)
        for group in range(self.groups if self.is_heard else 0):
            done += self.publish(cython.cast(Mirror, self.mirror_at[group]), group * self.formats, now_ns)
            lag += cython.cast(Mirror, self.mirror_at[group]).events.lag()
        self.meter.counts[Count.LAG] = lag
        return done

    def publish(self, mirror: Mirror, first_channel: int, now_ns: int) -> int:
        """Publish one batch of a group's events. It never waits for more, so a quiet stream's go out at once."""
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
            self.meter.counts[Count.MESSAGES] += self.formats > 0
            for channel in range(first_channel, first_channel + self.formats):
                first = cython.address(mirror.market[event.symbol])
                extension = cython.address(mirror.extensions[event.symbol])
                cython.cast(MoldSender, self.channel_at[channel]).add(event, first, extension)
        for channel in range(first_channel, first_channel + self.formats):
            cython.cast(MoldSender, self.channel_at[channel]).flush(now_ns)
        self.meter.counts[Count.MESSAGES] += self.topics.flush(mirror)
        return taken

    def add_symbol(self, mirror: Mirror, symbol: int) -> int:
        self.subscriptions.add_symbol(symbol, mirror.book(symbol))
        return 0

    def serve_subscriptions(self, now_ns: int) -> int:
        self.subscriptions.read(now_ns)
        if not self.subscriptions.prefixes:
            self.is_heard = self.formats > 0
        elif not self.is_heard:
            self.resume()
        self.subscriptions_due_ns = self.subscriptions.send_heartbeats(now_ns)
        return 0

    def wait_for_work(self) -> int:
        """No order waits for the feed, so it sleeps at once. It asks for its bell only while somebody listens."""
        if self.is_heard:
            self.nap()
        else:
            self.bells.sleep(self.role, self.watched_fd, self.nap_ms)
        return 0

    def is_drained(self) -> bool:
        return not self.is_heard or all(each.events.position >= each.events.ring.marks.head for each in self.mirrors)
