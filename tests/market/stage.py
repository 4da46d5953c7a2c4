"""The feed and the retransmitter's answers in this process, behind a real engine and a real segment."""

import json
import socket
from contextlib import ExitStack

import zmq

from tests.support.engines import Matcher
from tradex_core import commands
from tradex_core.engine.state import save_books
from tradex_core.instruments import to_listing
from tradex_core.journal.layout import Stream
from tradex_core.records import CommandKind, Listing
from tradex_core.runtime.directory import DIRECTORY_VERSION, DataDirectory, Identity
from tradex_core.runtime.settings import Settings
from tradex_core.streams import segment as segments
from tradex_core.streams.layout import Role, SegmentHeader
from tradex_core.wire.mold import HEADER
from tradex_feed.feed import Feed
from tradex_feed.prefixes import Prefixes
from tradex_retransmitter.answers import Answers
from tradex_retransmitter.history import History

SESSION = "SESSION001"


class Stage(ExitStack):
    def __init__(self, folder, capacity=1000, ring_records=1 << 14, max_symbols=4):
        super().__init__()
        self.directory = DataDirectory(folder / "data")
        self.directory.create()
        self.directory.write_json(self.directory.identity_file, Identity(DIRECTORY_VERSION, "stage", 1, SESSION))
        header = SegmentHeader(
            groups=1, ring_records=ring_records, max_symbols=max_symbols, max_accounts=1, session=SESSION.encode()
        )
        self.segment = segments.create(folder / "segment", header, [0, 0, 0])
        self.ring, self.matcher = self.segment.streams[Stream.EVENTS], Matcher(max_symbols, capacity)
        self.meter = self.segment.meters[Role.FEED]
        context = self.enter_context(zmq.Context())
        self.publisher, self.subscriber = (self.enter_context(context.socket(kind)) for kind in (zmq.XPUB, zmq.SUB))
        self.publisher.xpub_verboser, self.publisher.sndhwm, self.subscriber.linger = 1, 0, 0
        self.publisher.bind("inproc://feed")
        self.subscriber.connect("inproc://feed")
        self.listener, self.sender = (self.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
        self.listener.bind(("127.0.0.1", 0))
        self.listener.setblocking(False)
        self.sender.connect(self.listener.getsockname())

    def start(self, *prefixes, binary=False, format=1):
        self.feed = Feed(
            self.segment, self.directory, Prefixes(self.publisher, None), {format: [[self.sender]]} if binary else {}
        )
        self.history = History(self.segment, self.directory, None, 1 << 14)
        self.history.follow()
        self.answers = Answers(self.history, Settings(), self.segment.meters[Role.RETRANSMITTER])
        for prefix in prefixes:
            self.subscriber.subscribe(prefix)
        self.turn()
        return self

    def list(self, index, instrument):
        return self.apply(commands.list_symbol(index, to_listing(instrument, 1)))

    def apply(self, *flow, release=True):
        """Returns the events' bytes."""
        events = b""
        for command in flow:
            if command.kind == CommandKind.LIST:
                self.segment.market[command.symbol] = Listing.from_buffer_copy(command.request)
                self.segment.first_market[command.symbol] = self.segment.market[command.symbol]
            events += b"".join(map(bytes, self.matcher.apply(command)))
        assert self.ring.append(events)
        if release:
            self.release()
        return events

    def release(self):
        marks = self.ring.marks
        marks.written = marks.durable = marks.released = marks.head

    def save_snapshot(self):
        positions = {Stream.COMMANDS: 0, Stream.EVENTS: self.ring.marks.head}
        self.directory.snapshots_of("matcher-0").save(positions, save_books(self.matcher.engine.books))

    def turn(self):
        while self.feed.poll():
            pass

    def frames(self):
        """What the subscriber has heard, as (topic, messages)."""
        self.turn()
        frames = []
        while self.subscriber.poll(0):
            topic, messages = self.subscriber.recv_multipart()
            frames.append((topic.decode(), json.loads(messages)))
        return frames

    def packets(self):
        """Without the heartbeats, which come by the clock."""
        return [packet for packet in self.datagrams() if len(packet) > HEADER.size]

    def heartbeats(self):
        return [packet for packet in self.datagrams() if len(packet) == HEADER.size]

    def datagrams(self):
        self.turn()
        packets = []
        try:
            while True:
                packets.append(self.listener.recv(65_536))
        except BlockingIOError:
            return packets

    def ask(self, **request):
        self.history.follow()
        return json.loads(self.answers.answer(json.dumps(request).encode()))

    def retransmit(self, topic, first=1, count=1000):
        return self.ask(type="retransmit", topic=topic, count=count, **{"from": first})
