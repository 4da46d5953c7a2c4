"""The connections between the two machines, and the control port while no OMS has it.

A connection's first message has two frames: the operator's key, and a Hello or a Probe. A JSON object is a request of
`tradex ctl`.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import cast

from tradex_core.errors import InputError, TradexError
from tradex_core.runtime import addresses
from tradex_core.runtime.settings import Settings
from tradex_core.wire.zeromq import Dialer, host_of
from tradex_persister.replication.credentials import Credentials, peer_curve
from tradex_persister.replication.dealers import CurveDealer, PlainDealer
from tradex_persister.replication.listeners import Caller
from tradex_persister.replication.messages import BadCopy, Hello, Message, Notice, Probe, decode, encode
from tradex_persister.replication.node import Peer
from tradex_persister.replication.ports import Port

REFUSAL = encode(Notice("", None, "the operator's key is wrong"))

OnRequest = Callable[[Port, Caller, list[bytes]], None]


def check_addresses(settings: Settings) -> None:
    for name in ("follow", "replication_address"):
        if "," in (address := getattr(settings, name)):
            raise InputError(f"{name} takes one address")
        if address:
            host_of(address)


class Links:
    def __init__(self, settings: Settings) -> None:
        check_addresses(settings)
        self.settings = settings
        self.credentials = Credentials(settings)
        self.curve = peer_curve(settings)
        self.port = addresses.port_of(settings, "replication")
        pod_address = settings.pod_ip and addresses.url("tcp", settings.pod_ip, self.port)
        self.address = settings.replication_address or pod_address
        self.replication = Port(settings, "replication", self.credentials)
        self.poller = self.replication.listener.poller
        self.control: Port | None = None
        self.dialer: Dialer | None = None
        self.dealer: PlainDealer | CurveDealer | None = None

    def answer(self, peer: Peer, message: Message) -> None:
        self.replication.listener.send(peer, encode(message))

    def address_of(self, peer: Peer, port: int) -> str:
        return addresses.url("tcp", cast(Caller, peer).address.removeprefix("::ffff:"), port)

    def dial(self, address: str, message: Hello | Probe) -> None:
        self.hang_up(may_linger=False)
        if self.curve:
            self.dialer = self.dialer if self.dialer and self.dialer.address == address else Dialer(address, self.curve)
            self.dealer = CurveDealer(self.dialer, self.poller)
        else:
            self.dealer = PlainDealer(address, self.poller)
        self.dealer.send(" ".join(self.credentials.offered()).encode(), encode(message))

    def send(self, message: Message) -> None:
        if self.dealer:
            self.dealer.send(encode(message))

    def hang_up(self, *, may_linger: bool = True) -> None:
        if self.dealer:
            self.dealer.close(may_linger=may_linger)
        self.dealer = None

    def from_callee(self) -> Iterator[Message]:
        dealer = self.dealer
        for frame in dealer.receive() if dealer else ():
            if self.dealer is not dealer:
                return
            try:
                message = decode(frame)
            except BadCopy:
                message = Notice("", None, "something that is not of this protocol. Is it the replication port?")
            yield message

    def from_callers(self, timeout_s: float, on_request: OnRequest) -> Iterator[tuple[Caller, Message]]:
        """Sleeps until there is something for either this or `from_callee`, or for the poller's other descriptors."""
        port = self.replication
        for caller, frames in port.receive(timeout_s):
            if frames[-1].lstrip()[:1] == b"{":
                on_request(port, caller, frames)
                continue
            if len(frames) > 1 and not port.admit(caller, frames[0].decode(errors="replace").split(), [REFUSAL]):
                continue
            if caller not in port.admitted:
                self.answer(caller, Notice("", None, "it does not know this connection"))
                continue
            try:
                message = decode(frames[-1])
            except BadCopy as error:
                self.answer(caller, Notice("", None, str(error)))
            else:
                yield caller, message

    def serve_control_port(self, on_request: OnRequest) -> None:
        with contextlib.suppress(TradexError):  # an OMS that is on its way out may still have the port
            self.control = self.control or Port(self.settings, "control", self.credentials)
        if port := self.control:
            for caller, frames in port.receive(0):
                on_request(port, caller, frames)

    def free_control_port(self) -> None:
        if self.control:
            self.control.listener.close()
        self.control = None
