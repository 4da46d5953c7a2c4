"""MoldUDP64's header, and where each group's packets go."""

import contextlib
import ipaddress
import struct
from collections.abc import Iterable

from tradex_core.errors import InputError
from tradex_core.records import MAX_GROUPS

HEADER = struct.Struct(">10sQH")  # session, first sequence number, count


def targets_of(feed_targets: Iterable[str], group: int) -> list[tuple[str, int]]:
    """Each target as (host, port). Group g takes the g-th port after the one that is written."""
    return [(host, port + group) for host, port in map(split_target, feed_targets)]


def split_target(target: str) -> tuple[str, int]:
    host, _, port = target.removeprefix("udp://").rpartition(":")
    with contextlib.suppress(ValueError):
        if 0 < int(port) <= 65_536 - MAX_GROUPS:
            return str(ipaddress.IPv4Address(host)), int(port)
    raise InputError(f"the feed target {target!r} is not an IPv4 address and a port up to 65520, like 239.1.1.1:15000")
