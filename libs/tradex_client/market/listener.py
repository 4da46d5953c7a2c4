"""Hears the binary feed, and asks for lost packets."""

import contextlib
import ipaddress
import socket
from dataclasses import dataclass
from time import monotonic

from tradex_client.market.compiled import Decoder, MoldReceiver, Streams
from tradex_client.market.subscriber import SILENCE_S
from tradex_client.market.updates import Json
from tradex_core.errors import InputError
from tradex_core.wire.mold import targets_of

BATCH = 64  # packets read from a socket before any is delivered
RECEIVE_BUFFER_BYTES = 8 << 20  # or as much of it as the kernel allows
INQUIRY_S = 1.0  # the least time between two questions over ZeroMQ
ANY_INTERFACE = "0.0.0.0"


@dataclass
class GroupSockets:
    channel: MoldReceiver
    feed: socket.socket
    requests: socket.socket
    request_port: int
    heard_at: float


class Listener:
    """Where UDP fails, in either direction, it asks over ZeroMQ what was missed.

    Its UDP requests go to the IP address that answers over ZeroMQ, so they follow the exchange's name.
    """

    def __init__(self, streams: Streams, directory: Json, wanted: set[int], target: str, interface: str) -> None:
        self.streams = streams
        self.decoder = Decoder(streams)
        self.decoder.symbols = {each["index"]: each["symbol"] for each in directory["instruments"]}
        self.heard_at = monotonic()
        self.inquire_at = 0.0
        self.is_inquiring = False
        self.peer = streams.requester.peer
        self.groups: dict[int, GroupSockets] = {}
        with contextlib.ExitStack() as undo:
            for about in (about for about in directory["channels"] if about["group"] in wanted):
                try:
                    requests = undo.enter_context(connect_udp(self.peer, about["request_port"]))
                    feed = undo.enter_context(open_udp(socket.AF_INET))
                    local = interface or (ANY_INTERFACE if ":" in self.peer else requests.getsockname()[0])
                    chosen = choose_target(about, target, local)
                    listen_on(feed, chosen, local)
                except OSError as error:
                    cause = error.strerror or error
                    raise InputError(f"cannot listen to the binary feed of {self.peer}: {cause}") from None
                formats = dict(zip(about["targets"], about.get("formats", []), strict=False))
                format = formats.get(f"udp://{chosen[0]}:{chosen[1]}", 1)
                self.decoder.asks_for_statuses |= format == 1
                channel = MoldReceiver(directory["session"], about["next_sequence"], format)
                self.groups[about["group"]] = GroupSockets(
                    channel, feed, requests, about["request_port"], self.heard_at
                )
            undo.pop_all()

    def descriptors(self) -> list[int]:
        return [each.fileno() for group in self.groups.values() for each in (group.feed, group.requests)]

    def step(self) -> float:
        """Returns how long it may be left alone, if its descriptors stay quiet."""
        if self.peer != self.streams.requester.peer:
            with contextlib.suppress(OSError):  # there is no route yet, so the next step tries again
                self.move_requests(self.streams.requester.peer)
        pause_s = INQUIRY_S
        for group in self.groups.values():
            channel = group.channel
            self.read(channel, group.requests, is_reply=True)
            if self.read(channel, group.feed, is_reply=False):
                self.heard_at = group.heard_at = monotonic()
            now = monotonic()
            for request in channel.requests(now):
                with contextlib.suppress(OSError):  # the retransmitter is restarting
                    group.requests.send(request)
            if channel.sequencer.has_gap:
                pause_s = min(pause_s, channel.ask_at - now)
            if self.decoder.lacks_symbol or channel.is_in_doubt or now > group.heard_at + SILENCE_S:
                self.inquire(channel, now)
        return pause_s

    def move_requests(self, peer: str) -> None:
        for group in self.groups.values():
            moved = connect_udp(peer, group.request_port)
            group.requests.close()
            group.requests = moved
        self.peer = peer

    def inquire(self, channel: MoldReceiver, now: float) -> None:
        if not self.is_inquiring and now >= self.inquire_at:
            channel.is_in_doubt = self.decoder.lacks_symbol = False
            self.is_inquiring = True
            self.inquire_at = now + INQUIRY_S
            self.streams.requester.ask({"type": "instruments"}, self.recover)

    def read(self, channel: MoldReceiver, source: socket.socket, *, is_reply: bool) -> int:
        for count in range(BATCH):
            try:
                packet = source.recv(65_536)
            except OSError:
                return count
            for block in channel.hear(packet, is_reply=is_reply):
                self.decoder.decode(block)
        return BATCH

    def learn(self, directory: Json) -> None:
        """From an answer to `instruments`: what has been published."""
        for about in directory["channels"]:
            if group := self.groups.get(about["group"]):
                group.channel.sequencer.expect(about["next_sequence"] - 1)

    def recover(self, directory: Json) -> None:
        """What a channel has skipped is made good topic by topic."""
        self.is_inquiring = False
        for instrument in directory["instruments"]:
            self.decoder.symbols[instrument["index"]] = instrument["symbol"]
            self.streams.expect(instrument["symbol"], instrument["seq"])

    def close(self) -> None:
        for group in self.groups.values():
            group.feed.close()
            group.requests.close()


def open_udp(family: int) -> socket.socket:
    opened = socket.socket(family, socket.SOCK_DGRAM)
    opened.setblocking(False)
    with contextlib.suppress(OSError):
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_BYTES)
    return opened


def connect_udp(host: str, port: int) -> socket.socket:
    opened = open_udp(socket.AF_INET6 if ":" in host else socket.AF_INET)
    try:
        opened.connect((host, port))
    except OSError:
        opened.close()
        raise
    return opened


def is_own(host: str) -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as trial, contextlib.suppress(OSError):
        trial.bind((host, 0))
        return True
    return False


def choose_target(channel: Json, target: str, local: str) -> tuple[str, int]:
    if target:
        return targets_of([target], channel["group"])[0]
    if not channel["targets"]:
        raise InputError("the exchange's binary feed is off: its feed_targets is not set")
    for host, _, port in (each.removeprefix("udp://").partition(":") for each in channel["targets"]):
        if host == local or ipaddress.IPv4Address(host).is_multicast or (local == ANY_INTERFACE and is_own(host)):
            return host, int(port)
    raise InputError(f"the exchange's feed_targets has neither a multicast group nor this machine, {local}")


def listen_on(feed: socket.socket, target: tuple[str, int], interface: str) -> None:
    is_multicast = ipaddress.IPv4Address(target[0]).is_multicast
    feed.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, is_multicast)  # unicast reaches only one listener
    feed.bind(target)
    if is_multicast:
        membership = socket.inet_aton(target[0]) + socket.inet_aton(interface)
        feed.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
