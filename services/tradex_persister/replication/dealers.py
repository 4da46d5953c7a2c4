"""The dialling end of the link, in plain text or with CURVE. Either connects again by itself, and queues meanwhile."""

import contextlib
import functools
import time
from typing import cast

import zmq

from tradex_client.dialler import TcpDialer, find_routes
from tradex_client.link import split_address
from tradex_core.wire.zeromq import REDIAL_MS, Dialer, Options
from tradex_persister.replication.zmtp import Stream

MAX_MESSAGE_BYTES = 8 << 20
MAX_QUEUED = 256  # messages
LAST_WORDS_MS = 500
AT_ONCE = 64  # messages that are taken before one confirmation
OPTIONS: Options = {zmq.MAXMSGSIZE: MAX_MESSAGE_BYTES, zmq.RCVHWM: MAX_QUEUED}


class PlainDealer:
    def __init__(self, address: str, poller: zmq.Poller) -> None:
        self.targets = split_address(address)
        self.look_up = functools.cache(find_routes)
        self.poller = poller
        self.dialler: TcpDialer | None = None
        self.stream: Stream | None = None
        self.queued: list[tuple[bytes, ...]] = []
        self.dial_at = 0.0

    def connect(self) -> None:
        if (self.stream and self.stream.is_open) or (not self.dialler and time.monotonic() < self.dial_at):
            return
        try:
            self.dialler = self.dialler or TcpDialer(self.targets, self.look_up)
            if not (tcp := self.dialler.step()):
                return
            self.stream = Stream(tcp, b"DEALER", self.poller, MAX_MESSAGE_BYTES)
        except OSError:
            self.stream = None
        self.dialler = None
        self.dial_at = time.monotonic() + REDIAL_MS / 1000

    def send(self, *frames: bytes) -> None:
        if self.stream and self.stream.is_open and self.stream.is_ready:
            self.stream.send(*frames)
        elif len(self.queued) < MAX_QUEUED:
            self.queued.append(frames)
            self.connect()

    def receive(self) -> list[bytes]:
        self.connect()
        if not (stream := self.stream) or not stream.is_open:
            return []
        messages = stream.exchange()
        while self.queued and stream.is_ready:
            stream.send(*self.queued.pop(0))
        return [frames[-1] for frames in messages]

    def close(self, *, may_linger: bool) -> None:
        """The kernel sends what it has."""
        if self.dialler:
            self.dialler.close()
        if self.stream:
            self.stream.close()


class CurveDealer:
    def __init__(self, dialer: Dialer, poller: zmq.Poller) -> None:
        self.dialer = dialer
        self.poller = poller
        self.socket = dialer.redial(zmq.DEALER, OPTIONS)
        poller.register(self.socket, zmq.POLLIN)

    def send(self, *frames: bytes) -> None:
        with contextlib.suppress(zmq.Again):  # nobody is listening, and the silence will show
            self.socket.send_multipart(frames, zmq.NOBLOCK)

    def receive(self) -> list[bytes]:
        messages: list[bytes] = []
        while len(messages) < AT_ONCE and cast(int, self.socket.get(zmq.EVENTS)) & zmq.POLLIN:
            self.dialer.has_answered = True
            messages.append(self.socket.recv())
        return messages

    def close(self, *, may_linger: bool) -> None:
        self.poller.unregister(self.socket)
        self.socket.close(LAST_WORDS_MS if may_linger else 0)
