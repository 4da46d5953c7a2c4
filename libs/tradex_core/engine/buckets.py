"""The buckets of a hash index, which grows without a pause.

It starts small enough for the cache. Once it is a quarter full, each new entry has a few buckets split. The chains are
the owner's, which takes each from `split_next` and files its entries again.
"""

from __future__ import annotations

import cython
from cython import unlikely
from cython.cimports.tradex_core.engine.layout import FEWEST_BUCKETS, GROWTH, MOST_BUCKETS, Buckets
from cython.cimports.tradex_core.records import INT64_MAX


def start_buckets(buckets: Buckets) -> None:
    buckets.mask = FEWEST_BUCKETS - 1
    buckets.split = 0
    buckets.crowded = FEWEST_BUCKETS // 4


def bucket_of(buckets: Buckets, code: int) -> int:
    if unlikely(code & buckets.mask < buckets.split):
        return code & (buckets.mask + 1) * GROWTH - 1
    return code & buckets.mask


def split_next(buckets: Buckets, heads: cython.Pointer[int]) -> int:
    """Empty the next bucket that has not been split, and return its first entry."""
    first = heads[buckets.split]
    heads[buckets.split] = 0
    buckets.split += 1
    buckets.crowded = 0
    if buckets.split > buckets.mask:
        buckets.mask = buckets.split * GROWTH - 1
        buckets.split = 0
        buckets.crowded = INT64_MAX if buckets.mask + 1 == MOST_BUCKETS else buckets.mask // 4
    return first
