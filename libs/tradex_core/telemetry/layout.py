"""What a service counts. Each number has one writer, so counting needs no atomic operation."""

import ctypes
from enum import IntEnum
from typing import Annotated

from tradex_core.structs import Struct, i64, struct

SUB_BITS = 3
BUCKETS = 279  # up to about 137 s. The last one takes everything longer


@struct(2240)
class Histogram(Struct):
    """Nanoseconds. Each doubling has eight buckets, so a percentile is within about 6%."""

    sum_ns: i64
    counts: Annotated[list[int], ctypes.c_int64 * BUCKETS]


class State(IntEnum):
    STOPPED = 0
    STARTING = 1
    READY = 2
    DRAINING = 3


class Timing(IntEnum):
    """A hop runs from a record's publication to its reading. `catalog.py` says who measures what."""

    REQUEST_HOP = 0
    COMMAND_HOP = 1
    MATCH = 2
    EVENT_HOP = 3
    SYNC = 4
    REPORT_HOP = 5
    FEED_HOP = 6
    ROUND_TRIP = 7
    GAP_REQUEST = 8
    REPLICATION = 9


class Count(IntEnum):
    """Counters and gauges. `catalog.py` describes each."""

    LAG = 0
    LAPS = 1
    REQUESTS = 2
    REPORTS = 3
    CONNECTIONS = 4
    CONNECTIONS_DROPPED = 5
    LOGINS_REFUSED = 6
    ORDERS = 7
    TRADES = 8
    REPEATS = 9
    COMMANDS = 10
    POOL_USED = 11
    POOL_CAPACITY = 12
    JOURNAL_BYTES = 13
    SNAPSHOTS_FAILED = 14
    MESSAGES = 15
    DATAGRAMS = 16
    DATAGRAMS_DROPPED = 17
    SUBSCRIPTIONS = 18
    GAP_REQUESTS = 19
    GAP_REQUESTS_REFUSED = 20
    RETRANSMITTED = 21


@struct(23232)
class Meter(Struct):
    pid: i64
    state: i64
    steps: i64  # rises while the service's loop turns
    counts: Annotated[list[int], ctypes.c_int64 * 32]
    rejections: Annotated[list[int], ctypes.c_int64 * 64]  # by Reason
    timings: Annotated[list[Histogram], Histogram * 10]
