"""Hears the binary feed, and asks for lost packets."""

import contextlib
import ipaddress
import socket
from time import monotonic
from typing import NamedTuple

from tradex_client.link import split_address
from tradex_client.market.binary import Decoder
from tradex_client.market.channel import Channel
from tradex_client.market.streams import Streams
from tradex_client.market.updates import Json
from tradex_core.errors import InputError
from tradex_core.marketdata.channels import targets_of

BATCH = 64  # packets read from a socket before any is delivered
RECEIVE_BUFFER_BYTES = 8 << 20  # or as much of it as the kernel allows
INQUIRY_S = 1.0  # the least time between two questions that a stray packet causes


class Tuner(NamedTuple):
    channel: Channel
    feed: socket.socket
    requests: socket.socket


class Listener:
    def __init__(self, streams: Streams, directory: Json, groups: set[int], target: str, interface: str) -> None:
        self.streams, self.decoder, self.heard_at, self.inquire_at = streams, Decoder(streams), monotonic(), 0.0
        self.decoder.symbols = {each["index"]: each["symbol"] for each in directory["instruments"]}
        self.tuners: dict[int, Tuner] = {}
        host = split_address(streams.requester.address)[0]
        with contextlib.ExitStack() as sockets:
            for about in (about for about in directory["channels"] if about["group"] in groups):
                requests, feed = sockets.enter_context(open_udp()), sockets.enter_context(open_udp())
                try:
                    requests.connect((host, about["request_port"]))
                    local = interface or requests.getsockname()[0]
                    tune(feed, choose_target(about, target, local), local)
                except OSError as error:
                    raise InputError(f"cannot listen to the binary feed of {host}: {error.strerror or error}") from None
                channel = Channel(directory["session"], about["next_sequence"])
                self.tuners[about["group"]] = Tuner(channel, feed, requests)
            self.sockets = sockets.pop_all()

    def descriptors(self) -> list[int]:
        return [each.fileno() for tuner in self.tuners.values() for each in (tuner.feed, tuner.requests)]

    def step(self) -> float:
        """Returns how long it may be left alone, if its descriptors stay quiet."""
        pause_s = float("inf")
        for channel, feed, requests in self.tuners.values():
            self.read(channel, requests, is_reply=True)
            if self.read(channel, feed, is_reply=False):
                self.heard_at = monotonic()
            now = monotonic()
            for request in channel.requests(now):
                with contextlib.suppress(OSError):  # the retransmitter is restarting
                    requests.send(request)
            if channel.sequencer.has_gap:
                pause_s = min(pause_s, channel.ask_at - now)
            if channel.is_in_doubt and now >= self.inquire_at:
                channel.is_in_doubt, self.inquire_at = False, now + INQUIRY_S
                self.streams.requester.ask({"type": "instruments"}, self.recover)
        return pause_s

    def read(self, channel: Channel, source: socket.socket, *, is_reply: bool) -> int:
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
            if tuner := self.tuners.get(about["group"]):
                tuner.channel.sequencer.expect(about["next_sequence"] - 1)

    def recover(self, directory: Json) -> None:
        """What a channel has skipped is made good topic by topic."""
        for instrument in directory["instruments"]:
            self.decoder.symbols[instrument["index"]] = instrument["symbol"]
            self.streams.expect(instrument["symbol"], instrument["seq"])

    def close(self) -> None:
        self.sockets.close()


def open_udp() -> socket.socket:
    opened = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    opened.setblocking(False)
    with contextlib.suppress(OSError):
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_BYTES)
    return opened


def choose_target(channel: Json, target: str, local: str) -> tuple[str, int]:
    if target:
        return targets_of([target], channel["group"])[0]
    if not channel["targets"]:
        raise InputError("the exchange's binary feed is off: its feed_targets is not set")
    for host, port in (split_address(each.removeprefix("udp://")) for each in channel["targets"]):
        if host == local or ipaddress.IPv4Address(host).is_multicast:
            return host, port
    raise InputError(f"the exchange's feed_targets has neither a multicast group nor this machine, {local}")


def tune(feed: socket.socket, target: tuple[str, int], interface: str) -> None:
    is_multicast = ipaddress.IPv4Address(target[0]).is_multicast
    feed.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, is_multicast)  # unicast reaches only one listener
    feed.bind(target)
    if is_multicast:
        membership = socket.inet_aton(target[0]) + socket.inet_aton(interface)
        feed.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
