"""Counting into a histogram, which has one writer, and reading it back."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.native import highest_bit
from cython.cimports.tradex_core.telemetry.layout import BUCKETS, SUB_BITS, Histogram

if not cython.compiled:
    from tradex_core.memory import address_of


def observe(histogram: Histogram, duration_ns: int, times: int) -> None:
    duration_ns = max(duration_ns, 0)  # the wall clock can step back
    shift = highest_bit(duration_ns | 1 << SUB_BITS) - SUB_BITS
    histogram.counts[min((shift << SUB_BITS) + (duration_ns >> shift), BUCKETS - 1)] += times
    histogram.sum_ns += duration_ns * times


def observe_one(histogram: object, duration_ns: int) -> None:
    """`observe` for Python callers, who have one of a meter's `timings`."""
    observe(cython.cast("Histogram*", address_of(histogram)), duration_ns, 1)


def bucket_start_ns(bucket: int) -> int:
    """The shortest duration that falls in a bucket."""
    shift = max((bucket >> SUB_BITS) - 1, 0)
    return bucket - (shift << SUB_BITS) << shift


def percentile_ns(counts: list[int], percent: float) -> int:
    """The middle of the bucket that holds this percentile, or 0 if nothing was counted."""
    wanted = sum(counts) * percent / 100
    seen = 0
    for bucket, count in enumerate(counts):
        seen += count
        if count and seen >= wanted:
            return (bucket_start_ns(bucket) + bucket_start_ns(bucket + 1)) // 2
    return 0
