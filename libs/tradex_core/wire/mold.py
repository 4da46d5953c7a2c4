"""MoldUDP64's header and requests, and where each group's packets go."""

import contextlib
import ipaddress
import struct
from collections.abc import Iterable
from typing import NamedTuple

from tradex_core.errors import InputError
from tradex_core.records import MAX_GROUPS

HEADER = struct.Struct(">10sQH")  # session, first sequence number, count
FORMATS = (1, 2)  # of the messages. A receiver that names none gets the first
FORMAT_MARK = b"F"  # so that a stray byte after a request is not taken for a format
LONGEST_REQUEST_BYTES = HEADER.size + 2


class PacketRequest(NamedTuple):
    session: bytes
    first: int
    wanted: int
    format: int


def read_request(datagram: bytes) -> PacketRequest | None:
    """A header, and perhaps FORMAT_MARK and a byte with the newest format that the sender understands.

    A count of 0 is no request. It is what a reply may be, so two exchanges cannot be set answering each other.
    """
    names_format = datagram[HEADER.size : -1] == FORMAT_MARK
    if len(datagram) != HEADER.size and not names_format:
        return None
    session, first, count = HEADER.unpack_from(datagram)
    understood = datagram[-1] if names_format else FORMATS[0]
    if not count or not understood:
        return None
    return PacketRequest(session.strip(), first, count, min(understood, FORMATS[-1]))


def targets_of(feed_targets: Iterable[str], group: int) -> list[tuple[str, int]]:
    """Each target as (host, port). Group g takes the g-th port after the one that is written."""
    return [(host, port + group) for host, port in map(split_target, feed_targets)]


def check_targets(feed_targets: Iterable[str]) -> None:
    formats: dict[tuple[str, int], int] = {}
    for target in feed_targets:
        if formats.setdefault(split_target(target), format_of(target)) != format_of(target):
            raise InputError(f"the feed target {target!r} is also listed with another format")


def format_of(target: str) -> int:
    _, mark, option = target.partition("?")
    options = {f"format={format}": format for format in FORMATS}
    if mark and option not in options:
        raise InputError(f"the feed target {target!r} may end only in ?{' or ?'.join(options)}")
    return options.get(option, FORMATS[0])


def split_target(target: str) -> tuple[str, int]:
    host, _, port = target.removeprefix("udp://").partition("?")[0].rpartition(":")
    with contextlib.suppress(ValueError):
        if 0 < int(port) <= 65_536 - MAX_GROUPS:
            return str(ipaddress.IPv4Address(host)), int(port)
    raise InputError(f"the feed target {target!r} is not an IPv4 address and a port up to 65520, like 239.1.1.1:15000")
