"""A hash index over the slots of a pool. It finds candidates by hash, newest first, and the caller compares keys."""

from __future__ import annotations

import os

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.engine.layout import FEWEST_BUCKETS, MOST_BUCKETS, SPLITS_AT_ONCE, Buckets, ChainLink
from cython.cimports.tradex_core.native import highest_bit

from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.engine.buckets import bucket_of, split_next, start_buckets

SCATTER = 0x9E3779B97F4A7C15
# Clients choose their order IDs, and must not be able to choose collisions. Nothing visible depends on the seed.
SEED = int.from_bytes(os.urandom(8))


def hash_number(number: int) -> int:
    mixed: int = cython.cast("uint64_t", number) * SCATTER
    return mixed >> 32


def hash_text(text: cython.Address, size: int, salt: int) -> int:
    """The hash of a zero-padded field, whose size is a multiple of 8.

    The last character, or two if they are digits, is only added. So IDs that count upward fall in neighbouring buckets
    and seldom miss the cache.
    """
    mixed = SEED + salt * SCATTER
    word = 0
    last = 0
    for at in range(0, size, 8):
        memcpy(cython.address(word), text + at, 8)
        if not word:
            break
        if at + 8 == size or not text[at + 8]:
            shift = highest_bit(word) & ~7
            last = word >> shift
            word ^= last << shift
            tens = word >> shift - 8 if shift else 0
            if ord("0") <= tens <= ord("9") and ord("0") <= last <= ord("9"):
                word ^= tens << shift - 8
                last += 10 * tens  # over 255, and so unlike any one character
        mixed = (mixed ^ word) * SCATTER
        mixed = (mixed ^ mixed >> 32) * SCATTER
    return (mixed >> 32) + last


class Index:
    def __init__(self, capacity: int, *, sparse: bool = False) -> None:
        self.buckets: Buckets
        start_buckets(cython.address(self.buckets))
        self.bucket_slab = Slab(
            (MOST_BUCKETS if capacity > self.buckets.crowded else FEWEST_BUCKETS) * 4, sparse=sparse
        )
        self.link_slab = Slab((capacity + 1) * cython.sizeof(ChainLink), sparse=sparse)
        self.heads: cython.Pointer[int] = cython.cast("int32_t*", self.bucket_slab.start)
        self.links: cython.Pointer[ChainLink] = cython.cast("ChainLink*", self.link_slab.start)

    def bucket(self, code: int) -> cython.Address:
        return cython.address(self.heads[bucket_of(cython.address(self.buckets), code)])

    def add(self, slot: int, code: int) -> None:
        self.link(slot, code)
        if slot > self.buckets.crowded:
            self.grow()

    def grow(self) -> None:
        for _ in range(SPLITS_AT_ONCE):
            slot = split_next(cython.address(self.buckets), self.heads)
            while slot and self.links[slot].next:
                slot = self.links[slot].next
            while slot:
                newer = self.links[slot].previous
                self.link(slot, self.links[slot].hash)
                slot = newer

    def link(self, slot: int, code: int) -> None:
        bucket = self.bucket(code)
        first = bucket[0]
        self.links[slot].next, self.links[slot].previous, self.links[slot].hash = first, 0, code
        self.links[first].previous = slot  # slot 0 takes the write when the bucket is empty
        bucket[0] = slot

    def remove(self, slot: int) -> None:
        link = cython.address(self.links[slot])
        self.links[link.next].previous = link.previous
        if link.previous:
            self.links[link.previous].next = link.next
        else:
            self.bucket(link.hash)[0] = link.next

    def first(self, code: int) -> int:
        return self.matching(self.bucket(code)[0], code)

    def next(self, slot: int) -> int:
        """The next older slot with the same hash, or 0."""
        return self.matching(self.links[slot].next, self.links[slot].hash)

    def matching(self, slot: int, code: int) -> int:
        while slot and self.links[slot].hash != code:
            slot = self.links[slot].next
        return slot
