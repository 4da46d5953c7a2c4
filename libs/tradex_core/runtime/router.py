"""A ROUTER socket that knows its connections.

By itself a ROUTER cannot count its peers, close one, or tell that one has gone. It names a peer by an identity that
the peer may choose, so a newcomer could pass for somebody who logged in and left. And it limits a frame's size but not
a message's. Here the socket's monitor gives each connection's descriptor, and the authenticator a number that comes
with each of its messages.

libzmq ignores a newcomer whose identity is in use. ROUTER_HANDOVER is no cure: the identity passes to the newcomer
before anything tells of it, and with it the next messages for the old connection. So the newcomer is told instead.

Nor can a ROUTER leave one connection unread: it takes a message from each in turn. So while a connection is `held`, the
socket is read only when the kernel shows that another one has sent something, and only until the others have no more.
"""

import contextlib
import json
import math
import socket
import time
from collections.abc import Iterator
from dataclasses import dataclass

import zmq

from tradex_core.records import INT64_MAX
from tradex_core.runtime import addresses, zeromq
from tradex_core.runtime.accepted import MONITOR_EVENT, duplicate_accepted
from tradex_core.runtime.frames import Frames, Message, Run
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.tcp_info import TcpInfo, read_tcp_info
from tradex_core.wire.zeromq import Options, open_socket

MAX_STRANGERS = 512  # one more, and the one that has waited longest is closed
MAX_FRAMES = 4  # of a message, with the envelope that a REQ socket adds
QUEUED_IN, QUEUED_OUT = 128, 1024  # messages for each connection
KERNEL_BYTES = 128 << 10  # each way. Linux doubles it
MAX_UNREAD_BYTES = 2 << 20  # more than the kernel and the queue hold of proper messages
MAX_UNSENT_BYTES = 4 << 20  # in the queue of a connection, however few messages that is
BYTES_AT_ONCE = 128 << 10
PING_BYTES = 256  # for each tick: ZeroMQ's own heartbeats are never read as messages
UNACKNOWLEDGED_MS = 15_000
# A client's libzmq takes nothing from a full connection until the program has read half of its queue, by default 500
# messages. So a client counts as reading for as long as it would need, at this rate, for what it has taken.
SLOWEST_BYTES_PER_S = 8 << 10
LONGEST_READING_S = 30.0
HANDSHAKE_BYTES = 107  # of ZMTP 3 without CURVE, from a DEALER or a ROUTER, besides its identity
SHORTEST_MESSAGE_BYTES = 32  # that a client of any of the ports would begin with
IGNORED_S = 0.5
IDENTITY_IN_USE = (
    "Another connection had this routing ID, so nothing that you sent was read. "
    "Close it and open a new socket, or set no routing ID"
)
LAST_MESSAGES_S = 0.02
TICK_S = 0.25
LOOK_S = 0.001  # while a connection is held, the time between two looks at the others
LOOK_S_EACH = 10e-6  # and at least this for each connection, so that looking takes a small part of the time
DECODING_S = 0.02  # libzmq may need this long to make a message of what the kernel has counted
ESTABLISHED = b"\x01"  # the state, which is the first byte of Linux's struct tcp_info
NO_WAIT, MORE = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE)


@dataclass(eq=False)
class Connection:
    tcp: socket.socket | None  # a duplicate of libzmq's. None once the connection has gone
    address: str
    first_number: int = 0  # the authenticator gave it this number or a later one
    number: bytes = b""
    identity: bytes = b""
    heard_at: float = 0.0
    heard_count: int = 0  # how many messages the router had read by then
    held_at: float = 0.0
    bytes_seen: int = 0  # what had come at the last look
    bytes_read: int = 0
    bytes_sent: int = 0  # to libzmq
    bytes_delivered: int = 0  # of those, as last asked
    bytes_taken: int = 0  # by the client's end
    reading_until: float = 0.0  # it may be busy with those until then, even if it takes no more
    unread_since: float = math.inf  # it has sent its first message, which libzmq has yet to hand over
    is_window_shut: bool = False

    def is_open(self) -> bool:
        """The kernel knows of a close at once, and libzmq only when it has read all that came before."""
        return bool(self.tcp and self.tcp.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1) == ESTABLISHED)


class Router:
    """For one thread, which calls `wait`, `receive` and `departures` in turn.

    A connection is a stranger until `trust`, and is closed if it stays one for `login_timeout_s`.
    """

    def __init__(
        self, settings: Settings, name: str, options: Options | None = None, frame_bytes: int = zeromq.MAX_FRAME_BYTES
    ) -> None:
        limits: Options = {zmq.RCVHWM: QUEUED_IN, zmq.SNDHWM: QUEUED_OUT, zmq.TCP_MAXRT: UNACKNOWLEDGED_MS}
        limits |= {zmq.RCVBUF: KERNEL_BYTES, zmq.SNDBUF: KERNEL_BYTES, zmq.ZAP_DOMAIN: name.encode()}
        self.socket = zeromq.prepare(settings, name, zmq.ROUTER, limits | (options or {}), frame_bytes)
        self.frames = Frames(self.socket, MAX_FRAMES + 1)
        self.queue_bytes = QUEUED_IN * frame_bytes
        self.authenticator = zeromq.Authenticator(self.socket.context, settings)
        self.socket.monitor("inproc://monitor", zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        self.monitor = open_socket(self.socket.context, zmq.PAIR, {zmq.LINGER: 0, zmq.RCVHWM: 0})
        self.monitor.connect("inproc://monitor")
        zeromq.listen(self.socket, settings, name)
        self.port = addresses.port_of(settings, name)
        self.patience_s = settings.login_timeout_s
        self.shut_window_ms = int((LONGEST_READING_S + settings.stall_timeout_s + settings.login_timeout_s) * 1000)
        self.is_encrypted = zeromq.uses_curve(settings, name)
        self.refusal_fields: dict[str, object] = {}  # what the owner's errors have besides `error`
        self.shortest_identity = math.inf  # of those that clients have chosen
        self.poller = zmq.Poller()  # the owner may add descriptors of its own
        self.poller.register(self.monitor, zmq.POLLIN)
        self.poller.register(self.authenticator.socket, zmq.POLLIN)
        self.by_descriptor: dict[int, Connection] = {}
        self.by_number: dict[bytes, Connection] = {}
        self.strangers: dict[Connection, float] = {}  # since when, oldest first
        self.leaving: list[Connection] = []  # gone, though messages of theirs may still be queued
        self.held: set[Connection] = set()
        self.is_turn_due = False  # the connections that are not held may have messages
        self.looked_at = self.others_spoke_at = 0.0
        self.count = 0
        self.now = self.ticked_at = self.emptied_at = time.monotonic()

    def wait(self, timeout_s: float) -> None:
        """Sleep until something happens, and see to handshakes, connections and time limits."""
        self.poller.register(self.socket, 0 if self.held else zmq.POLLIN)
        ready = dict(self.poller.poll(min(timeout_s, self.longest_wait_s()) * 1000))  # type: ignore[arg-type]
        self.now = time.monotonic()
        if self.monitor in ready:
            self.follow_monitor()
        if self.authenticator.socket in ready:
            self.follow_monitor()  # a connection must be known before it gets its number
            self.authenticator.answer()
        if self.held:
            self.look_at_others()
        if self.now - self.ticked_at >= TICK_S:
            self.tick()

    def longest_wait_s(self) -> float:
        if self.held and self.is_turn_due:
            return 0
        if self.held and (self.leaving or len(self.by_descriptor) > len(self.held)):
            return LOOK_S
        return LAST_MESSAGES_S if self.leaving else TICK_S if self.by_descriptor else math.inf

    def look_at_others(self) -> None:
        for connection in self.held:
            connection.held_at = self.now
        waited_s = self.now - self.looked_at
        if waited_s < LOOK_S_EACH * len(self.by_descriptor):
            return
        self.looked_at = self.now
        for connection in self.by_descriptor.values():
            if connection.tcp and connection not in self.held:
                received = read_tcp_info(connection.tcp).bytes_received
                if received != connection.bytes_seen:
                    connection.bytes_seen = received
                    self.others_spoke_at = self.now
                    self.is_turn_due = True
        if self.now - self.emptied_at >= LOOK_S and (
            self.leaving or self.emptied_at < self.others_spoke_at + DECODING_S
        ):
            self.is_turn_due = True

    def hold(self, connection: Connection) -> None:
        """Read it as little as may be, so that its sender blocks. Each message of another still brings one of its."""
        if connection.tcp:  # one that has gone has only its queue left
            self.held.add(connection)

    def release(self, connection: Connection) -> None:
        if connection in self.held:
            self.held.remove(connection)
            connection.bytes_seen = 0  # so that the next look finds what it has queued

    def receive(self, most: int = 256) -> Iterator[tuple[Connection, Message]]:
        """The messages that have come, each with its frames after the identity."""
        for connection, messages in self.receive_runs(most):
            for frames in messages:
                yield connection, frames

    def receive_runs(self, most: int) -> list[tuple[Connection, list[Message]]]:
        """Like `receive`, with those together that came one after another from one connection."""
        if not self.held:
            return self.read(most, BYTES_AT_ONCE)
        runs: list[tuple[Connection, list[Message]]] = []
        if self.is_turn_due:
            self.socket.get(zmq.EVENTS)  # while it has messages, libzmq looks for other queues only at every hundredth
        turn = len(self.held) + 1
        until_bytes = self.frames.total_bytes + BYTES_AT_ONCE
        while self.is_turn_due and most > 0 and self.frames.total_bytes < until_bytes:
            more = self.read(turn, INT64_MAX)
            runs += more
            most -= turn
            # Where one came twice and no other in between, the others had nothing.
            if self.frames.is_emptied or all(connection in self.held for connection, _ in more):
                self.is_turn_due = False
                self.emptied_at = self.now
        return runs

    def read(self, most: int, most_bytes: int) -> list[tuple[Connection, list[Message]]]:
        runs = []
        for run in self.frames.receive(most, most_bytes):
            connection = self.by_number.get(run.number) or self.add_sender(run)
            messages = run.messages
            self.count += len(messages)
            connection.heard_at = self.now
            connection.heard_count = self.count
            if run.most_frames > MAX_FRAMES:
                self.close(connection)
                messages = [frames for frames in messages if len(frames) <= MAX_FRAMES]
            runs.append((connection, messages))
        if self.frames.is_emptied:
            self.emptied_at = self.now
        return runs

    def add_sender(self, run: Run) -> Connection:
        connection = self.by_descriptor.get(run.descriptor)
        if not connection or connection.number or int(run.number) < connection.first_number:
            connection = Connection(None, run.address.decode())  # it left before it was read
            self.leaving.append(connection)
        connection.number = run.number
        connection.identity = run.identity
        self.by_number[run.number] = connection
        if run.identity[0]:  # those that libzmq makes up begin with a zero
            self.shortest_identity = min(self.shortest_identity, len(run.identity))
        return connection

    def send(self, connection: Connection, *frames: bytes) -> bool:
        """False if the connection's queue is full.

        A message to one that has closed is thrown away. It would draw a reset, at which libzmq drops whatever the
        peer sent that is still waiting for room in the queue.
        """
        if not connection.is_open():
            return True
        try:
            self.socket.send(connection.identity, MORE)
        except zmq.ZMQError as error:
            return error.errno == zmq.EHOSTUNREACH
        for frame in frames[:-1]:
            self.socket.send(frame, MORE)
        self.socket.send(frames[-1], NO_WAIT)
        return True

    def send_many(self, connection: Connection, messages: list[bytes]) -> int:
        """Like `send`, for messages of one frame each. Returns how many the connection's queue took."""
        if not connection.tcp or not connection.is_open():
            return len(messages)
        if connection.bytes_sent - connection.bytes_delivered > MAX_UNSENT_BYTES // 2:
            connection.bytes_delivered = read_tcp_info(connection.tcp).bytes_acknowledged
            connection.bytes_sent = max(connection.bytes_sent, connection.bytes_delivered)  # TCP counts framing too
        room = MAX_UNSENT_BYTES - connection.bytes_sent + connection.bytes_delivered
        count, size = self.frames.send(connection.identity, messages, room)
        connection.bytes_sent += size
        return count

    def departures(self) -> list[Connection]:
        """The connections that have gone, each once, and only after the last message that it sent."""
        if not self.leaving:
            return []
        turn = len(self.by_descriptor) + len(self.leaving)  # a ROUTER reads its connections in turn
        gone = []
        leaving = self.leaving
        self.leaving = []
        for connection in leaving:
            quiet_at = connection.heard_at + LAST_MESSAGES_S
            if self.emptied_at >= quiet_at or (self.now >= quiet_at and self.count - connection.heard_count > turn):
                self.by_number.pop(connection.number, None)
                gone.append(connection)
            else:
                self.leaving.append(connection)
        return gone

    def trust(self, connection: Connection) -> None:
        self.strangers.pop(connection, None)

    def distrust(self, connection: Connection) -> None:
        if connection.tcp:
            self.strangers.setdefault(connection, self.now)
        if len(self.strangers) > MAX_STRANGERS:
            self.close(next(iter(self.strangers)))

    def close(self, connection: Connection) -> None:
        """A ZeroMQ client connects again by itself, as a new stranger."""
        self.strangers.pop(connection, None)
        if connection.tcp:
            with contextlib.suppress(OSError):
                connection.tcp.shutdown(socket.SHUT_RDWR)

    def follow_monitor(self) -> None:
        while self.monitor.poll(0):
            event, descriptor = MONITOR_EVENT.unpack(self.monitor.recv_multipart()[0])
            if (old := self.by_descriptor.pop(descriptor, None)) and old.tcp:
                old.tcp.close()
                old.tcp = None
                old.heard_at = self.now
                old.heard_count = self.count
                self.strangers.pop(old, None)
                self.held.discard(old)
                self.leaving.append(old)
            if event == zmq.EVENT_ACCEPTED and (new := self.duplicate(descriptor)):
                self.by_descriptor[descriptor] = new
                self.distrust(new)

    def duplicate(self, descriptor: int) -> Connection | None:
        peer = duplicate_accepted(descriptor, self.port)
        return Connection(*peer, self.authenticator.admitted + 1) if peer else None

    def tick(self) -> None:
        for stranger, since in list(self.strangers.items()):
            if self.now - since > self.patience_s:
                self.close(stranger)
        for connection in self.by_descriptor.values():
            if connection.tcp:
                info = read_tcp_info(connection.tcp)
                self.check_unread(connection, info)
                self.follow_reading(connection, connection.tcp, info)
                if self.is_ignored(connection):
                    self.refuse_identity(connection, connection.tcp)
        self.ticked_at = self.now

    def check_unread(self, connection: Connection, info: TcpInfo) -> None:
        """Close a connection that sends frame after frame and never ends the message."""
        received = info.bytes_received
        was_heard = connection.heard_at >= self.ticked_at
        connection.bytes_read = received if was_heard else min(received, connection.bytes_read + PING_BYTES)
        queued = self.queue_bytes if connection.held_at >= self.ticked_at else 0
        if received - connection.bytes_read > MAX_UNREAD_BYTES + queued:
            self.close(connection)
        pings = 2 * max(info.bytes_acknowledged - HANDSHAKE_BYTES, 0)  # each is under twice the size of its answer
        if received - pings >= HANDSHAKE_BYTES + self.shortest_identity + SHORTEST_MESSAGE_BYTES:
            connection.unread_since = min(connection.unread_since, self.now)

    def follow_reading(self, connection: Connection, tcp: socket.socket, info: TcpInfo) -> None:
        needs_s = (info.bytes_acknowledged - connection.bytes_taken) / SLOWEST_BYTES_PER_S
        connection.bytes_taken = info.bytes_acknowledged
        if needs_s:
            until = max(connection.reading_until, self.now) + needs_s
            connection.reading_until = min(until, self.now + LONGEST_READING_S)
        # TCP_MAXRT is Linux's TCP_USER_TIMEOUT, which also ends a sound connection whose peer is not reading.
        if connection.is_window_shut != info.is_window_shut():
            connection.is_window_shut = info.is_window_shut()
            timeout_ms = self.shut_window_ms if connection.is_window_shut else UNACKNOWLEDGED_MS
            tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, timeout_ms)

    def is_ignored(self, connection: Connection) -> bool:
        """Whether libzmq has had no message to give, well after this connection's first one came."""
        if connection.number or self.is_encrypted:
            return False
        return self.emptied_at > connection.unread_since + IGNORED_S

    def refuse_identity(self, connection: Connection, tcp: socket.socket) -> None:
        """libzmq has no route to the connection, so the frame is written past it."""
        refusal = json.dumps({"error": IDENTITY_IN_USE, **self.refusal_fields}).encode()
        with contextlib.suppress(OSError):
            tcp.send(bytes([0, len(refusal)]) + refusal, socket.MSG_DONTWAIT | socket.MSG_NOSIGNAL)
        self.close(connection)
