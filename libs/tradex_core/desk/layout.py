"""The desk's state. Records point at each other by slot, and slot 0 means none. Snapshots store them as they are."""

from enum import IntEnum
from typing import Annotated

from tradex_core.records import Account
from tradex_core.structs import At, Struct, i32, i64, struct, text64, u8, u64

MAX_SENDERS = 1024  # for each account


class Verdict(IntEnum):
    """What the intake made of a request."""

    COMPLETE = 0  # the command is ready, and the request is used up
    PARTIAL = 1  # the command is ready, and the same request has more to give
    WAIT = 2  # there is no command yet: ask again once those in flight are answered


@struct(152)
class LiveOrder(Struct):
    id: i64
    connection: i64
    quantity: i64
    filled: i64
    price: i64
    stop_price: i64
    display_quantity: i64
    symbol: i32
    account: i32
    position: i32
    older: i32  # among its account's orders
    newer: i32
    side: u8
    time_in_force: u8
    options: u8
    accepted: u8  # the matcher has let it rest or wait
    client_order_id: text64
    extension: i32  # its slot among the extensions. In a snapshot, unless 0, it has the next one of that table


@struct(40)
class Position(Struct):
    net: i64
    account: Annotated[i32, At(24)]
    symbol: i32
    next: i32  # among its account's positions


@struct(232)
class AccountState(Struct):
    """An account's terms and what it holds."""

    terms: Account
    report_seq: i64
    throttle_ns: i64  # when its allowance of messages will be whole again
    open_orders: i64
    oldest_order: i32
    newest_order: i32
    first_position: i32


@struct(72)
class Totals(Struct):
    commands: i64
    order_ids: i64
    trades: i64
    day: i64  # the trading day, as a proleptic Gregorian ordinal
    capacity: i64
    symbols: i32
    accounts: i32
    rules_version: i64  # by the last SET_RULES
    scheduled_ns: i64  # when the last change of phase that the schedule made was due
    scheduled_phase: i32


@struct(32)
class Sender(Struct):
    id: u64
    number: u64  # of its last request that was applied
    command_seq: i64  # of that request
    account: i32


@struct(8 + 32 * MAX_SENDERS)
class SenderTable(Struct):
    count: i32
    latest: i32  # where a search begins
    senders: Annotated[list[Sender], Sender * MAX_SENDERS]
