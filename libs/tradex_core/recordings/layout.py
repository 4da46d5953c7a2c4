"""A recording's messages, and the rows of a backtest's results."""

import ctypes
from enum import IntEnum, IntFlag
from typing import Annotated

from tradex_core.records import INT64_MAX
from tradex_core.structs import At, Struct, f64, i32, i64, struct, u8, u16, u32

NO_PRICE = INT64_MAX
MAX_COLUMNS = 64
LOBSTER_UNIT = 100_000  # of its prices, which are hundredths of a cent
AHEAD_MESSAGES = 12  # how early the fetching of what a message will need starts


class Act(IntEnum):
    """What a file says. The Tracker turns these into RecordedActions."""

    NONE = 0  # only its flags count
    ADD = 1
    CANCEL = 2  # `quantity` of the order
    DELETE = 3
    MODIFY = 4  # to this price and quantity
    EXECUTE = 5  # of a resting order, which loses the quantity
    HIDDEN = 6  # an execution of an order that was not shown. Its side may be 0
    CROSS = 7  # an auction's trade that names no order. Its phase is CLOSED if it is the whole closing auction
    TRADE = 8  # by the aggressor `order_id`. Its side is 0 if there is none. FILLs follow, but for hidden orders
    FILL = 9  # an EXECUTE that a later CANCEL or MODIFY repeats
    CLEAR = 10
    SET_PHASE = 11


class Flag(IntFlag):
    LAST = 1  # the symbol's book is whole after it
    SNAPSHOT = 2  # it restates the book
    UNTIMED = 4  # its time may be too early


@struct(56)
class Message(Struct):
    """With an Act as a reader gives it, and afterwards with a RecordedAction. The fields are a RecordedCommand's."""

    time_ns: i64
    order_id: i64
    quantity: i64
    price: i64
    other_id: i64
    unseen: i64
    symbol: i32
    action: u8
    side: u8
    phase: u8
    flags: u8


MBO = 160  # as Databento's `rtype`
LEVEL_BITS = 64 | 16  # among its flags: the record is the top of the book, or a price level
BAD = 255  # in a table of its letters


@struct(56)
class MboRecord(Struct):
    """An order's record in DBN, which is the same in every version so far."""

    length: u8  # in words of 4 bytes
    rtype: u8
    publisher_id: u16
    instrument_id: u32
    order_id: Annotated[i64, At(16)]
    price: i64
    size: u32
    flags: u8
    action: Annotated[u8, At(38)]
    side: u8
    ts_recv: i64


class Cell(IntEnum):
    """How a column of text is read."""

    SKIP = 0
    WHOLE = 1
    PRICE = 2  # a decimal, given RECORDED_PLACES. An empty one is NO_PRICE
    RAW_PRICE = 3  # a whole number. An empty one is NO_PRICE
    SECONDS = 4  # a decimal, given to the nearest nanosecond
    TIME = 5  # a date and time, or nanoseconds since 1970
    LETTER = 6  # as the code of its capital
    TEXT = 7  # as the offset at which it starts


@struct(56)
class Market(Struct):
    """What the Tracker has found out about a symbol."""

    tick: i64  # the greatest that divides all its prices
    prices: i64  # how many those were
    lowest: i64
    highest: i64
    opens_ns: i64  # when its first trade was, if that ended an auction that the file does not announce
    stated_phase: u8
    told_phase: u8
    has_begun: u8  # it has traded, or the file has stated a phase
    is_left_out: u8
    is_restating: u8  # within a snapshot
    was_cleared: u8  # at the start of that snapshot


@struct(72)
class Counts(Struct):
    messages: i64  # of the file
    snapshot: i64  # of the Tracker's messages, those that restate the book before anything else happens
    most_orders: i64
    hidden: i64
    icebergs: i64
    rebuilt: i64
    passed_over: i64
    replaced: i64
    stale: i64


@struct(56)
class TradeRow(Struct):
    """The rows of results have the names of their columns. `symbol` and the accounts are indexes."""

    time_ns: i64
    price: f64
    quantity: f64
    buy_id: i64
    sell_id: i64
    symbol: i32
    buy_account: i32
    sell_account: i32
    aggressor: u8


@struct(32)
class HiddenRow(Struct):
    time_ns: i64
    price: f64
    quantity: f64
    symbol: i32
    aggressor: u8


@struct(48)
class QuoteRow(Struct):
    """Also a level of a sample of the depth."""

    time_ns: i64
    bid: f64
    bid_quantity: f64
    ask: f64
    ask_quantity: f64
    symbol: i32
    level: i32


@struct(88)
class ReportRow(Struct):
    time_ns: i64
    order_id: i64
    trade_id: i64
    price: f64
    quantity: f64
    filled: f64
    last_price: f64
    last_quantity: f64
    fee: f64
    symbol: i32
    account: i32
    kind: u8
    status: u8
    side: u8
    reason: u8
    is_aggressor: u8


@struct(64)
class ProfitRow(Struct):
    time_ns: i64
    position: f64
    last_price: f64
    realized: f64
    unrealized: f64
    fees: f64
    profit: f64
    symbol: i32
    account: i32


@struct(48)
class Top(Struct):
    """What the Recorder remembers of a symbol. Each pair is the bid's and the ask's."""

    prices: Annotated[list[int], ctypes.c_int64 * 2]
    lots: Annotated[list[int], ctypes.c_int64 * 2]
    has_changed: u8  # this and the next are since the last sample
    has_traded: u8
