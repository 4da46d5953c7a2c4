"""A latency histogram in nanoseconds. Each doubling has eight buckets, so a percentile is within about 6%."""

import ctypes
from typing import Annotated

from tradex_core.structs import Struct, i64, struct

SUB_BITS = 3
BUCKETS = 279  # up to about 137 s. The last one takes everything longer


@struct(2240)
class Histogram(Struct):
    sum_ns: i64
    counts: Annotated[list[int], ctypes.c_int64 * BUCKETS]
