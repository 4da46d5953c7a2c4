"""Which prefixes have a subscriber, worked out from what an XPUB socket reports.

By default XPUB reports only the end of a prefix's last subscription, but it reports in the same way a cancel from a
peer that never held the prefix. So the feed has it report everything (XPUB_VERBOSER), and counts by connection. Its
manual mode is no way out: there, a message that is no subscription makes it confuse one peer with another.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import zmq


class Sender(NamedTuple):
    descriptor: int  # which a later connection may have again
    number: str  # from the authenticator, and never used again


@dataclass(slots=True)
class Holders:
    """XPUB does not say whose connection has ended, so its entry stays in `numbers` until its descriptor is reused."""

    count: int = 0
    numbers: dict[int, str] = field(default_factory=dict)  # by descriptor


class Prefixes:
    def __init__(self) -> None:
        self.holders: dict[bytes, Holders] = {}

    def __len__(self) -> int:
        return len(self.holders)

    def __contains__(self, prefix: bytes) -> bool:
        return prefix in self.holders

    def subscribe(self, prefix: bytes, sender: Sender | None) -> None:
        """A connection holds a prefix once, however often it subscribes."""
        holders = self.holders.setdefault(prefix, Holders())
        if sender:
            if holders.numbers.get(sender.descriptor) == sender.number:
                return
            holders.numbers[sender.descriptor] = sender.number
        holders.count += 1

    def cancel(self, prefix: bytes, sender: Sender | None) -> None:
        """A cancel with no sender is libzmq's own, for a prefix that a connection held when it ended."""
        if not (holders := self.holders.get(prefix)):
            return
        if sender:
            if holders.numbers.get(sender.descriptor) != sender.number:
                return
            del holders.numbers[sender.descriptor]
        holders.count -= 1
        if not holders.count:
            del self.holders[prefix]


def sender_of(frame: zmq.Frame) -> Sender | None:
    """None for a frame that did not come over the network."""
    try:
        return Sender(int(frame.get(zmq.SRCFD)), str(frame.get("User-Id")))
    except zmq.ZMQError:
        return None
