"""The listening end of a port, in plain text or with CURVE. A connection that shows no key in time is closed."""

import contextlib
import math
import socket
import time
from collections.abc import Hashable
from typing import Any, Protocol

import zmq

from tradex_core.runtime import addresses
from tradex_core.runtime.router import Connection, Router
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.zeromq import uses_curve
from tradex_core.wire.zeromq import KEEPALIVE
from tradex_persister.replication.idling import Backoff
from tradex_persister.replication.zmtp import Stream

MAX_FRAME_BYTES = 128 << 10  # a Hello is the longest
KERNEL_BYTES = 2 << 20
MAX_STRANGERS = 64  # one more, and the one that has waited longest is closed
MAX_TRUSTED = 64
STRANGER_FRAMES = 32  # in all, since the thread that reads them also releases the orders
KEEPALIVE_OPTIONS = {
    socket.TCP_KEEPIDLE: KEEPALIVE[zmq.TCP_KEEPALIVE_IDLE],
    socket.TCP_KEEPINTVL: KEEPALIVE[zmq.TCP_KEEPALIVE_INTVL],
    socket.TCP_KEEPCNT: KEEPALIVE[zmq.TCP_KEEPALIVE_CNT],
}


class Caller(Hashable, Protocol):
    address: str


class Listener(Protocol):
    poller: zmq.Poller  # the owner may add descriptors of its own

    def wait(self, timeout_s: float) -> list[tuple[Any, list[bytes]]]:
        """The messages that have come, each with its caller."""

    def departures(self) -> list[Any]: ...

    def send(self, caller: Any, *frames: bytes) -> None: ...

    def set_trusted(self, caller: Any, is_trusted: bool) -> None: ...

    def close(self) -> None:
        """The port is free once this returns. What was sent still goes."""


def open_listener(settings: Settings, name: str) -> Listener:
    return CurveListener(settings, name) if uses_curve(settings, name) else PlainListener(settings, name)


class PlainListener:
    def __init__(self, settings: Settings, name: str) -> None:
        self.socket = addresses.listen(settings, name)
        self.socket.setblocking(False)
        self.patience_s = settings.login_timeout_s
        self.poller = zmq.Poller()
        self.poller.register(self.socket.fileno(), zmq.POLLIN)
        self.backoff = Backoff(self.poller)
        self.streams: dict[int, Stream] = {}
        self.strangers: dict[Stream, float] = {}  # since when, oldest first
        self.gone: list[Stream] = []

    def wait(self, timeout_s: float) -> list[tuple[Stream, list[bytes]]]:
        messages = []
        for descriptor, _ in self.backoff.poll(timeout_s):
            if (stream := self.streams.get(descriptor)) and stream.is_open:
                messages += [(stream, frames) for frames in stream.exchange()]
                if not stream.is_open:
                    self.forget(stream)
            elif descriptor == self.socket.fileno():
                self.accept()
        while self.strangers and time.monotonic() > next(iter(self.strangers.values())) + self.patience_s:
            self.forget(next(iter(self.strangers)))
        return messages

    def accept(self) -> None:
        with contextlib.suppress(OSError):  # it has gone again
            tcp, (address, *_) = self.socket.accept()
            tcp.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for option, value in KEEPALIVE_OPTIONS.items():
                tcp.setsockopt(socket.IPPROTO_TCP, option, value)
            stream = Stream(tcp, b"ROUTER", self.poller, MAX_FRAME_BYTES, address)
            self.streams[stream.descriptor] = stream
            self.set_trusted(stream, False)

    def forget(self, stream: Stream) -> None:
        stream.close()
        self.strangers.pop(stream, None)
        if self.streams.get(stream.descriptor) is stream:
            del self.streams[stream.descriptor]
            self.gone.append(stream)

    def departures(self) -> list[Stream]:
        gone, self.gone = self.gone, []
        return gone

    def send(self, caller: Stream, *frames: bytes) -> None:
        caller.send(*frames)
        if not caller.is_open:
            self.forget(caller)

    def set_trusted(self, caller: Stream, is_trusted: bool) -> None:
        """Past MAX_TRUSTED a caller is served, but no longer than a stranger."""
        caller.allowance = math.inf if is_trusted else min(caller.allowance, STRANGER_FRAMES)
        if is_trusted and len(self.streams) - len(self.strangers) < MAX_TRUSTED:
            self.strangers.pop(caller, None)
        elif not is_trusted and caller.is_open:
            self.strangers.setdefault(caller, time.monotonic())
        if len(self.strangers) > MAX_STRANGERS:
            self.forget(next(iter(self.strangers)))

    def close(self) -> None:
        for stream in self.streams.values():
            stream.close()
        self.socket.close()


class CurveListener:
    def __init__(self, settings: Settings, name: str) -> None:
        addresses.listen(settings, name).close()  # a Router that fails to listen would leave its threads behind
        self.router = Router(settings, name, {zmq.SNDBUF: KERNEL_BYTES}, MAX_FRAME_BYTES)
        self.poller = self.router.poller

    def wait(self, timeout_s: float) -> list[tuple[Connection, list[bytes]]]:
        self.router.wait(timeout_s)
        return [(connection, list(frames)) for connection, frames in self.router.receive()]

    def departures(self) -> list[Connection]:
        return self.router.departures()

    def send(self, caller: Connection, *frames: bytes) -> None:
        if not self.router.send(caller, *frames):
            self.router.close(caller)

    def set_trusted(self, caller: Connection, is_trusted: bool) -> None:
        (self.router.trust if is_trusted else self.router.distrust)(caller)

    def close(self) -> None:
        self.router.socket.disable_monitor()
        self.router.socket.context.destroy(linger=100)
        for connection in self.router.by_descriptor.values():
            if connection.tcp:
                connection.tcp.close()
