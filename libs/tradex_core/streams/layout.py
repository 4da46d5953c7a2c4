"""What the segment holds. It lasts only as long as one run of one version, so these layouts are free to change."""

import ctypes
from enum import IntEnum
from typing import Annotated

from tradex_core.records import Extension, Request
from tradex_core.structs import At, Struct, i32, i64, struct, text16, text32, text64, u8, u64

SEGMENT_VERSION = 7
MAX_RETRANSMITTERS = 4
MAX_ROLES = 28


class Role(IntEnum):
    """A place in the segment, with a lock, a bell and a meter. Group g's matcher is `MATCHER + g`."""

    GATEWAY = 0
    OMS = 1
    PERSISTER = 2
    SYNCER = 3  # the persister's second thread
    FEED = 4
    FIX = 5
    WEB = 6
    REPLICATION = 7
    RETRANSMITTER = 8  # the first of MAX_RETRANSMITTERS
    MATCHER = 12


@struct(256)
class Marks(Struct):
    """A ring's sequence numbers, which count records from 1. Marks that change apart have a cache line each."""

    head: i64  # the newest record
    applied: i64  # of events: the last command whose events are all in the stream
    head_line: Annotated[list[int], ctypes.c_int64 * 6]
    claimed: i64  # the newest record whose slot the writer may have touched
    base: i64  # the newest record from before this ring was made
    claim_line: Annotated[list[int], ctypes.c_int64 * 6]
    written: i64  # is in the journal
    durable: i64  # is on the disk
    kept: i64  # `durable` or `written`, by the durability setting
    copied: i64  # the standby has it. INT64_MAX while nothing waits for a standby
    released: i64  # may leave the exchange: it is both kept and copied
    persister_line: Annotated[list[int], ctypes.c_int64 * 3]
    consumed: i64  # the OMS is done with it. Only requests and commands wait for this


@struct(192)
class SegmentHeader(Struct):
    sleeping: i64  # a bit for each role that wants its bell rung
    sleeping_line: Annotated[list[int], ctypes.c_int64 * 7]
    version: i64
    run: u64
    groups: i64
    ring_records: i64
    max_symbols: i64
    max_accounts: i64
    session: text16
    symbols: i64  # how many listings of the market state are filled in
    accounts: i64  # likewise the keys; -1 until the OMS has first published them
    parked: i64  # requests that the OMS has taken from the ring and has yet to decide
    oms_starts: i64  # rises as each OMS goes live, since a statement that the one before had begun is lost
    next_change_ns: i64  # of the schedule, and 0 without one
    scheduled_phase: i32
    next_phase: i32


@struct(256)
class Replication(Struct):
    """What the replication service shares with the others. docs/standby.md has the words."""

    asked: Annotated[list[int], ctypes.c_int64 * 8]  # by Role: the newest ticket for a copy of its files
    confirmed: Annotated[list[int], ctypes.c_int64 * 8]
    is_held: i64  # the journal may end in records that the standby lacks, so no other service attaches yet
    needed_file: i64  # retention spares this journal file and the later ones. 0 if the standby needs none
    epoch: i64
    is_connected: i64
    is_in_sync: i64
    lag_records: i64


@struct(96)
class AccountKey(Struct):
    name: text32
    key_hash: text64


@struct(344)
class ParkedRequest(Struct):
    sequence: i64  # its place in the request ring, and 0 in a free slot. It is written last
    request: Request
    extension: Extension


@struct(256)
class StatementEnd(Struct):
    """Follows a statement's Report records in the statement ring, which begin with a LOGGED_IN."""

    account: i32
    connection: Annotated[i64, At(8)]
    reports: i64  # how many records the report stream had. The statement may leave once they have
    kind: Annotated[u8, At(40)]  # 0, which no report has
