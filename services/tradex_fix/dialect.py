"""A version of FIX as the service uses it: its checker, and the rewriting of outgoing messages."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memchr
from cython.cimports.tradex_fix.layout import TABLED_TAGS, Tag

from tradex_fix.codec import Buffer
from tradex_fix.tag_rules import IgnoredTags
from tradex_fix.versions import VERSIONS, Rewrite, Version

if not cython.compiled:
    from tradex_fix.checker import Checker

KEPT = 0
DROPPED = 1
LOOKED_UP = 2
SOH = 1


class Rewriter:
    def __init__(self, rewrite: Rewrite) -> None:
        self.replaced = {encoded(old): encoded(new) for old, new in rewrite.replaced.items()}
        fates = dict.fromkeys([int(old.partition("=")[0]) for old in rewrite.replaced], LOOKED_UP)
        fates |= dict.fromkeys(rewrite.dropped, DROPPED)
        self.fates = bytes([fates.get(tag, KEPT) for tag in range(TABLED_TAGS)])

    def rewrite(self, body: cython.Address, size: int, target: Buffer) -> int:
        """OrdStatus is looked up together with ExecType, which always follows it."""
        target.size = 0
        fates = cython.cast("const char*", self.fates)
        at = copied = 0
        while at < size:
            began = at
            tag = 0
            while at < size and body[at] != ord("=") and tag < TABLED_TAGS:
                tag = tag * 10 + (body[at] & 15)
                at += 1
            at = field_end(body, at, size)
            if tag < TABLED_TAGS and fates[tag] != KEPT:
                target.extend(body + copied, began - copied)
                if fates[tag] == LOOKED_UP:
                    at = field_end(body, at, size) if tag == Tag.ORD_STATUS else at
                    old = body[began:at]
                    target.append(self.replaced.get(old, old))
                copied = at
        return target.extend(body + copied, size - copied)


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
    end = cython.cast("const char*", memchr(body + at, SOH, size - at))
    return end + 1 - body if end else size


def encoded(fields: str) -> bytes:
    return f"{fields}|".replace("|", "\x01").encode() if fields else b""
