"""The desk's state. Records point at each other by slot, and slot 0 means none. Snapshots store them as they are."""

import ctypes
from enum import IntEnum
from typing import Annotated

from tradex_core.records import Account, Amount, FeeRates, TickValue
from tradex_core.structs import At, Struct, i32, i64, struct, text32, text64, u8, u64

MAX_SENDERS = 1024  # for each account
MAX_FUNDED_ORDERS = 2_000_000
BUDGET = -1  # as a hold's price: it is one lot, of all that a market buy may spend


class Verdict(IntEnum):
    """What the intake made of a request."""

    COMPLETE = 0  # the command is ready, and the request is used up
    PARTIAL = 1  # the command is ready, and the same request has more to give
    WAIT = 2  # there is no command yet: ask again once those in flight are answered


class Refusal(IntEnum):
    """Why an operator's command is not written."""

    NONE = 0
    REPEATED = 1  # the same transfer has been made under its reference
    REFERENCE_TAKEN = 2  # by another transfer
    NOT_AVAILABLE = 3
    BALANCES_FULL = 4
    HAS_OPEN_ORDERS = 5
    OVERDRAWN = 6


@struct(168)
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
    hold: i32  # likewise, among the holds. Only a funded account's order has one
    traded: Annotated[list[int], ctypes.c_uint64 * 2]  # the sum of its fills' ticks times their lots


@struct(64)
class Hold(Struct):
    """What a funded account's order keeps from being spent: `each` times `lots`."""

    each: Amount
    lots: i64
    price: i64  # of a buy: its limit, its ceiling, or BUDGET
    balance: i32  # in a free hold, the next free one
    amends: i32  # in flight


@struct(56)
class Amending(Struct):
    """Kept beside a Hold while it has amends in flight, and so covers the highest of their figures."""

    each: Amount  # what the order needs for a lot, as of the command being answered
    top_price: i64
    top_quantity: i64


@struct(128)
class Balance(Struct):
    total: Amount
    held: Amount
    asset: text32
    account: i32
    next: i32  # among its account's balances


@struct(184)
class Pricing(Struct):
    """What follows from an instrument's terms, worked out once."""

    lot: Amount  # of the base asset
    tick: TickValue
    maker_fee: i32
    taker_fee: i32
    base: text32
    quote: text32
    fee_balance: i32  # this and the next two are set whenever a position is linked to its balances
    outside_base: i32
    outside_quote: i32


@struct(176)
class Position(Struct):
    net: i64
    account: Annotated[i32, At(24)]
    symbol: i32
    next: i32  # among its account's positions
    base: Annotated[i32, At(40)]  # the balances that its trades move. 0 until an order needs them
    quote: i32
    has_traded: i32
    cost: Amount  # this and the next two are as in a PnlReport
    cash: Amount
    fees: Amount


@struct(248)
class AccountState(Struct):
    """An account's terms and what it holds."""

    terms: Account
    report_seq: i64
    throttle_ns: i64  # when its allowance of messages will be whole again
    open_orders: i64
    oldest_order: i32
    newest_order: i32
    first_position: i32
    fee_rates: Annotated[FeeRates, At(232)]  # as of the command being answered, which `terms` may be ahead of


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
