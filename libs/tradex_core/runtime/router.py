"""A ROUTER socket that knows its connections.

By itself a ROUTER cannot count its peers, close one, or tell that one has gone. It names a peer by an identity that
the peer may choose, so a newcomer could pass for somebody who logged in and left. And it limits a frame's size but not
a message's. Here the socket's monitor gives each connection's descriptor, and the authenticator a number that comes
with each of its messages.

libzmq ignores a newcomer whose identity is in use. ROUTER_HANDOVER is no cure: the identity passes to the newcomer
before anything tells of it, and with it the next messages for the old connection. So the newcomer is told instead.
"""

import contextlib
import json
import math
import os
import socket
import struct
import time
from collections.abc import Iterator
from dataclasses import dataclass

import zmq

from tradex_core.runtime import addresses, zeromq
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.tcp_info import TcpInfo, read_tcp_info
from tradex_core.wire.zeromq import Options, open_socket

MAX_STRANGERS = 512  # one more, and the one that has waited longest is closed
MAX_FRAMES = 4  # of a message, with the envelope that a REQ socket adds
QUEUED_IN, QUEUED_OUT = 128, 1024  # messages for each connection
KERNEL_BYTES = 128 << 10  # each way. Linux doubles it
MAX_UNREAD_BYTES = 2 << 20  # more than the kernel and the queue hold of proper messages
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
MONITOR_EVENT = struct.Struct("=HI")
ESTABLISHED = b"\x01"  # the state, which is the first byte of Linux's struct tcp_info
NO_WAIT, MORE = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE)


@dataclass(eq=False)
class Connection:
    tcp: socket.socket | None  # a duplicate of libzmq's. None once the connection has gone
    address: str
    first_number: int = 0  # the authenticator gave it this number or a later one
    number: str = ""
    identity: bytes = b""
    heard_at: float = 0.0
    heard_count: int = 0  # how many messages the router had read by then
    bytes_read: int = 0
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

    def __init__(self, settings: Settings, name: str, options: Options | None = None) -> None:
        limits: Options = {zmq.RCVHWM: QUEUED_IN, zmq.SNDHWM: QUEUED_OUT, zmq.TCP_MAXRT: UNACKNOWLEDGED_MS}
        limits |= {zmq.RCVBUF: KERNEL_BYTES, zmq.SNDBUF: KERNEL_BYTES, zmq.ZAP_DOMAIN: name.encode()}
        self.socket = zeromq.prepare(settings, name, zmq.ROUTER, limits | (options or {}))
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
        self.by_number: dict[str, Connection] = {}
        self.strangers: dict[Connection, float] = {}  # since when, oldest first
        self.leaving: list[Connection] = []  # gone, though messages of theirs may still be queued
        self.count = 0
        self.now = self.ticked_at = self.emptied_at = time.monotonic()

    def wait(self, timeout_s: float, *, reading: bool = True) -> None:
        """Sleep until something happens, and see to handshakes, connections and time limits."""
        self.poller.register(self.socket, zmq.POLLIN if reading else 0)
        longest_s = LAST_MESSAGES_S if self.leaving else TICK_S if self.by_descriptor else timeout_s
        ready = dict(self.poller.poll(min(timeout_s, longest_s) * 1000))  # type: ignore[arg-type]
        self.now = time.monotonic()
        if self.monitor in ready:
            self.follow_monitor()
        if self.authenticator.socket in ready:
            self.follow_monitor()  # a connection must be known before it gets its number
            self.authenticator.answer()
        if self.now - self.ticked_at >= TICK_S:
            self.tick(reading)

    def receive(self, most: int = 256) -> Iterator[tuple[Connection, list[bytes]]]:
        """The messages that have come, each with its frames after the identity."""
        for _ in range(most):
            try:
                identity = self.socket.recv(NO_WAIT)
            except zmq.Again:
                self.emptied_at = self.now
                return
            frame = self.socket.recv(copy=False)
            connection = self.sender_of(frame, identity)
            frames = [frame.bytes]
            while frame.more:
                frame = self.socket.recv(copy=False)
                frames[MAX_FRAMES:] = [frame.bytes]
            self.count += 1
            connection.heard_at = self.now
            connection.heard_count = self.count
            if len(frames) > MAX_FRAMES:
                self.close(connection)
            else:
                yield connection, frames

    def sender_of(self, frame: zmq.Frame, identity: bytes) -> Connection:
        number = str(frame.get("User-Id"))
        if connection := self.by_number.get(number):
            return connection
        connection = self.by_descriptor.get(int(frame.get(zmq.SRCFD)))
        if not connection or connection.number or int(number) < connection.first_number:
            connection = Connection(None, str(frame.get("Peer-Address")))  # it left before it was read
            self.leaving.append(connection)
        connection.number = number
        connection.identity = identity
        self.by_number[number] = connection
        if identity[0]:  # those that libzmq makes up begin with a zero
            self.shortest_identity = min(self.shortest_identity, len(identity))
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
                self.leaving.append(old)
            if event == zmq.EVENT_ACCEPTED and (new := self.duplicate(descriptor)):
                self.by_descriptor[descriptor] = new
                self.distrust(new)

    def duplicate(self, descriptor: int) -> Connection | None:
        """None if libzmq has already closed it, in which case the number may now mean any other file."""
        with contextlib.suppress(OSError), contextlib.ExitStack() as undo:
            undo.callback(os.close, copy := os.dup(descriptor))
            undo.callback((tcp := socket.socket(fileno=copy)).detach)
            if tcp.proto == socket.IPPROTO_TCP and tcp.getsockname()[1] == self.port:
                connection = Connection(tcp, tcp.getpeername()[0], self.authenticator.admitted + 1)
                undo.pop_all()
                return connection
        return None

    def tick(self, reading: bool) -> None:
        for stranger, since in list(self.strangers.items()):
            if reading and self.now - since > self.patience_s:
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
        if received - connection.bytes_read > MAX_UNREAD_BYTES:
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
