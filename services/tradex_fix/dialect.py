"""A version of FIX as the service uses it: its checker, and the rewriting of outgoing messages."""

from __future__ import annotations

import cython
from cython.cimports.tradex_fix.layout import TABLED_TAGS, Tag

from tradex_fix.buffer import Buffer
from tradex_fix.checker import Checker
from tradex_fix.tag_rules import IgnoredTags
from tradex_fix.versions import VERSIONS, Rewrite, Version

KEPT = 0
DROPPED = 1
LOOKED_UP = 2
SOH = 1
GROWTH_BYTES = 64  # more than replacements add to a message


class Rewriter:
    def __init__(self, rewrite: Rewrite) -> None:
        self.replaced = {encoded(old): encoded(new) for old, new in rewrite.replaced.items()}
        fates = dict.fromkeys([int(old.partition("=")[0]) for old in rewrite.replaced], LOOKED_UP)
        fates |= dict.fromkeys(rewrite.dropped, DROPPED)
        self.fates = bytes([fates.get(tag, KEPT) for tag in range(TABLED_TAGS)])

    def rewrite(self, body: cython.Address, size: int, target: Buffer) -> int:
        """OrdStatus is looked up together with ExecType, which always follows it."""
        target.size = 0
        target.reserve(size + GROWTH_BYTES)
        at = 0
        while at < size:
            began = at
            tag = 0
            while at < size and body[at] != ord("=") and tag < TABLED_TAGS:
                tag = tag * 10 + (body[at] & 15)
                at += 1
            fate = cython.cast("const char*", self.fates)[tag] if tag < TABLED_TAGS else KEPT
            at = field_end(body, at, size)
            if fate == LOOKED_UP:
                at = self.replace(body, began, at, size, tag == Tag.ORD_STATUS, target)
            elif fate == KEPT:
                target.reserve(at - began)
                target.add(body + began, at - began)
        return 0

    def replace(self, body: cython.Address, began: int, end: int, size: int, with_next: bool, target: Buffer) -> int:
        if with_next:
            end = field_end(body, end, size)
        old = body[began:end]
        target.append(self.replaced.get(old, old))
        return end


class Dialect:
    def __init__(self, version: Version, ignored: IgnoredTags) -> None:
        self.version = version
        self.begin_string = version.begin_string.encode()
        self.checker = Checker(version, ignored)
        self.rewriters = {int(kind): Rewriter(rewrite) for kind, rewrite in version.outgoing.items()}


def make_dialects(ignored: IgnoredTags) -> dict[str, Dialect]:
    """By BeginString."""
    return {version.begin_string: Dialect(version, ignored) for version in VERSIONS}


def field_end(body: cython.Address, at: int, size: int) -> int:
    while at < size and body[at] != SOH:
        at += 1
    return min(at + 1, size)


def encoded(fields: str) -> bytes:
    return f"{fields}|".replace("|", "\x01").encode() if fields else b""
