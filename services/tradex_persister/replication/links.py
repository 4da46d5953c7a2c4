"""The ZeroMQ sockets between the two machines, and the control port while no OMS has it.

A connection's first message has two frames: the operator's key, and a Hello or a Probe. A JSON object is a request of
`tradex ctl`.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import cast

import zmq

from tradex_core.errors import TradexError
from tradex_core.runtime import addresses
from tradex_core.runtime.router import Connection
from tradex_core.runtime.settings import Settings
from tradex_core.wire.zeromq import Dialer, Options, Socket
from tradex_persister.replication.credentials import Credentials, peer_curve
from tradex_persister.replication.messages import BadCopy, Hello, Message, Notice, Probe, decode, encode
from tradex_persister.replication.node import Peer
from tradex_persister.replication.ports import Port

MAX_MESSAGE_BYTES = 8 << 20
LAST_WORDS_MS = 500
AT_ONCE = 64  # messages that are taken before one confirmation
OPTIONS: Options = {zmq.MAXMSGSIZE: MAX_MESSAGE_BYTES, zmq.RCVHWM: 256}
NO_WAIT = int(zmq.NOBLOCK)
EVENTS = int(zmq.EVENTS)
READABLE = int(zmq.POLLIN)
REFUSAL = encode(Notice("", None, "the operator's key is wrong"))

OnRequest = Callable[[Port, Connection, list[bytes]], None]


class Links:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.credentials = Credentials(settings)
        self.curve = peer_curve(settings)
        self.port = addresses.port_of(settings, "replication")
        self.address = settings.replication_address or (
            settings.pod_ip and addresses.url("tcp", settings.pod_ip, self.port)
        )
        for address in filter(None, (settings.follow, self.address)):
            Dialer(address, self.curve)  # which refuses one that it cannot use
        self.listener = Port(settings, "replication", self.credentials)
        self.poller = self.listener.router.poller
        self.control: Port | None = None
        self.dialer: Dialer | None = None
        self.socket: Socket | None = None

    def answer(self, peer: Peer, message: Message) -> None:
        connection = cast(Connection, peer)
        if not self.listener.router.send(connection, encode(message)):
            self.listener.router.close(connection)

    def address_of(self, peer: Peer, port: int) -> str:
        return addresses.url("tcp", cast(Connection, peer).address.removeprefix("::ffff:"), port)

    def dial(self, address: str, message: Hello | Probe) -> None:
        self.hang_up(linger_ms=0)
        if not self.dialer or self.dialer.address != address:
            self.dialer = Dialer(address, self.curve)
            self.socket = self.dialer.dial(zmq.DEALER, OPTIONS)
        else:
            self.socket = self.dialer.redial(zmq.DEALER, OPTIONS)
        self.poller.register(self.socket, zmq.POLLIN)
        self.socket.send_multipart([" ".join(self.credentials.offered()).encode(), encode(message)], NO_WAIT)

    def send(self, message: Message) -> None:
        if self.socket:
            with contextlib.suppress(zmq.Again):  # nobody is listening, and the silence will show
                self.socket.send(encode(message), NO_WAIT)

    def hang_up(self, linger_ms: int = LAST_WORDS_MS) -> None:
        if self.socket:
            self.poller.unregister(self.socket)
            self.socket.close(linger_ms)
        self.socket = None

    def from_callee(self) -> Iterator[Message]:
        for _ in range(AT_ONCE):
            if not self.socket or not self.dialer or not cast(int, self.socket.get(EVENTS)) & READABLE:
                return
            self.dialer.has_answered = True
            try:
                yield decode(self.socket.recv(NO_WAIT))
            except BadCopy:
                yield Notice("", None, "something that is not of the replication protocol. Is it the replication port?")

    def from_callers(self, on_request: OnRequest) -> Iterator[tuple[Connection, Message]]:
        port = self.listener
        for connection, frames in port.receive():
            if frames[-1].lstrip()[:1] == b"{":
                on_request(port, connection, frames)
                continue
            if len(frames) > 1 and not port.admit(connection, frames[0].decode(errors="replace").split(), [REFUSAL]):
                continue
            if not port.is_admitted(connection):
                self.answer(connection, Notice("", None, "it does not know this connection"))
                continue
            try:
                yield connection, decode(frames[-1])
            except BadCopy as error:
                self.answer(connection, Notice("", None, str(error)))

    def serve_control_port(self, on_request: OnRequest) -> None:
        """An OMS that is on its way out may still have the port."""
        with contextlib.suppress(TradexError):
            if not self.control:
                with addresses.listen(self.settings, "control"):
                    pass
                self.control = Port(self.settings, "control", self.credentials)
        if port := self.control:
            port.router.wait(0)
            for connection, frames in port.receive():
                on_request(port, connection, frames)

    def free_control_port(self) -> None:
        if self.control:
            self.control.close()
        self.control = None
