"""Which prefixes have a subscriber, worked out from what an XPUB socket reports.

By default XPUB reports only the end of a prefix's last subscription, but it reports in the same way a cancel from a
peer that never held the prefix. So we have it report everything (XPUB_VERBOSER), and counts by connection. Its
manual mode is no way out: there, a message that is no subscription makes it confuse one peer with another.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import zmq

SUBSCRIBE = b"\1"  # the first byte of a frame, before the prefix
CANCEL = b"\0"
HEARTBEATS = b"heartbeat:"
MAX_PREFIX_BYTES = 64  # no topic has more than 27
BATCH = 64  # frames read before the market data gets a turn


class Sender(NamedTuple):
    descriptor: int  # which a later connection may have again
    number: str  # from the authenticator, and never used again


@dataclass(slots=True)
class PrefixHolders:
    """XPUB does not say whose connection has ended, so its entry stays in `numbers` until its descriptor is reused."""

    count: int = 0
    numbers: dict[int, str] = field(default_factory=dict)  # by descriptor


class Prefixes:
    """The owner calls `read`, and takes out of the three sets what it has seen to."""

    def __init__(self, socket: zmq.Socket[bytes], count: Callable[[Sender, int, int], None]) -> None:
        """`count` is that of `Subscribers`."""
        self.socket = socket
        self.count = count
        self.holders: dict[bytes, PrefixHolders] = {}
        self.added: set[bytes] = set()  # have gained their first holder
        self.dropped: set[bytes] = set()  # have lost their last
        self.asked: set[bytes] = set()  # match heartbeats and have been subscribed to, which asks for one

    def __len__(self) -> int:
        return len(self.holders)

    def __contains__(self, prefix: bytes) -> bool:
        return prefix in self.holders

    def read(self) -> None:
        for _ in range(BATCH):
            try:
                frame = self.socket.recv(zmq.NOBLOCK, copy=False)
            except zmq.Again:
                break
            sender = sender_of(frame)
            kind = frame.bytes[:1]
            prefix = frame.bytes[1:] if kind in (SUBSCRIBE, CANCEL) else b""
            change = 0
            if kind == SUBSCRIBE and len(prefix) <= MAX_PREFIX_BYTES:
                change = self.subscribe(prefix, sender)
            elif kind == CANCEL:
                change = self.cancel(prefix, sender)
            if sender:
                self.count(sender, len(prefix), change)

    def subscribe(self, prefix: bytes, sender: Sender | None) -> int:
        """Returns the change in its holders. A connection holds a prefix once, however often it subscribes."""
        if overlaps(prefix, HEARTBEATS):
            self.asked.add(prefix)
        if not (holders := self.holders.get(prefix)):
            holders = self.holders[prefix] = PrefixHolders()
            self.added.add(prefix)
            self.dropped.discard(prefix)
        if sender:
            if holders.numbers.get(sender.descriptor) == sender.number:
                return 0
            holders.numbers[sender.descriptor] = sender.number
        holders.count += 1
        return 1

    def cancel(self, prefix: bytes, sender: Sender | None) -> int:
        """Likewise. A cancel with no sender is libzmq's own, for a prefix that a connection held when it ended."""
        if not (holders := self.holders.get(prefix)):
            return 0
        if sender:
            if holders.numbers.get(sender.descriptor) != sender.number:
                return 0
            del holders.numbers[sender.descriptor]
        holders.count -= 1
        if not holders.count:
            del self.holders[prefix]
            self.dropped.add(prefix)
            self.added.discard(prefix)
        return -1


def overlaps(prefix: bytes, other: bytes) -> bool:
    """Whether some topic could match both."""
    return prefix.startswith(other) or other.startswith(prefix)


def sender_of(frame: zmq.Frame) -> Sender | None:
    """None for a frame that did not come over the network."""
    try:
        return Sender(int(frame.get(zmq.SRCFD)), str(frame.get("User-Id")))
    except zmq.ZMQError:
        return None
