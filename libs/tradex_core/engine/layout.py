"""The engine's working memory. Records point at each other by slot, and slot 0 means none."""

import ctypes
from enum import IntEnum, IntFlag
from typing import Annotated

from tradex_core.records import MAX_TICKS, Listing, ListingExtension
from tradex_core.structs import Struct, i32, i64, struct, u8, u32, u64

DIGIT_BITS = 6
DIGIT_MASK = 63
QUEUE_BITS = 3
QUEUES = 1 << QUEUE_BITS
CLOSED = -1  # as the ladder of a level that is not in use
ABOVE_ALL = MAX_TICKS + 1  # the level of a buy that has no price of its own. That of such a sell is 0
FEWEST_BUCKETS = 1 << 15
MOST_BUCKETS = 1 << 21
GROWTH = 8
SPLITS_AT_ONCE = 16  # it divides FEWEST_BUCKETS
RUN_BITS = 18  # so many rising IDs have neighbouring buckets
CACHED_ORDERS = 16_384  # with fewer, a book stays in the cache, and fetching ahead only costs time
SHORTCUTS = 1 << 16
SHORTCUT_SPACING = 40_503  # SHORTCUTS over the golden ratio, which spreads the ladders evenly


class Queue(IntEnum):
    """A symbol's ladders. The odd ones run from the lowest price up, the even ones from the highest down."""

    BIDS = 0
    ASKS = 1
    SELL_STOPS = 2
    BUY_STOPS = 3
    OPENING_BIDS = 4
    OPENING_ASKS = 5
    CLOSING_BIDS = 6
    CLOSING_ASKS = 7


class Action(IntEnum):
    """What a row of `Columns` asks for."""

    NEW = 0
    CANCEL = 1
    IOC = 2
    AMEND = 3
    MARKET = 4


class Trait(IntFlag):
    """An order's options. The first two have the values of `Option`."""

    MARKET = 1
    POST_ONLY = 2
    ICEBERG = 4
    STOP = 8
    FOR_AUCTION = 16  # opg or cls
    TRAILING = 32  # a STOP too
    PERCENT = 64  # its trail is a share of WHOLE
    EXPIRES = 128


UNSEEN = int(Trait.STOP | Trait.FOR_AUCTION)  # such an order waits on a ladder of its own


@struct(8)
class Ladder(Struct):
    root: i32  # a link: a page if positive, minus a level if negative
    best: i32


@struct(280)
class Page(Struct):
    """64 branches, told apart by six bits of the key. A page exists only while two or more are occupied."""

    occupied: u64
    prefix: i64  # any key under this page: the bits above its digit are common to all of them
    shift: i32
    parent: i32  # the page that links to it, or 0 at the root. In a free page, the next free one
    links: Annotated[list[int], ctypes.c_int32 * 64]


@struct(64)
class Level(Struct):
    key: i64  # rises from the best price to the worst
    price: i64
    shown: i64
    hidden: i64
    head: i32
    tail: i32
    orders: i32
    ladder: i32
    parent: i32
    unused: Annotated[list[int], ctypes.c_int32 * 3]


@struct(32)
class CurveNode(Struct):
    """In an auction, the lots at one price, hidden ones included, or the sums of two other nodes."""

    price: i64  # in a branch, the lowest that belongs on its high side
    bids: i64
    asks: i64
    low: i32  # a branch's two nodes. A leaf has minus its neighbours here, or 0 at either end
    high: i32  # in a free node, the next free one


@struct(32)
class CurvePoint(Struct):
    """A limit price in an auction."""

    price: i64
    demand: i64  # the lots bid at this price or higher
    supply: i64  # the lots asked at this price or lower
    leaf: i32


@struct(64)
class BookOrder(Struct):
    """What matching touches, in one cache line. Its symbol and price are its level's."""

    id: i64
    shown: i64
    hidden: i64
    filled: i64
    reference: i64
    next: i32
    previous: i32
    level: i32
    same_bucket: i32  # in a free order, the next free one
    account: i32
    side: u8
    time_in_force: u8
    self_trade: u8
    traits: u8


@struct(32)
class Extra(Struct):
    """What only icebergs and waiting orders need, kept aside under the order's slot."""

    display: i64
    price: i64
    stop_price: i64  # of a trailing stop, only while it is detached
    trail: i64


@struct(24)
class HeapItem(Struct):
    key: i64
    rank: i64
    slot: i32


@struct(64)
class TrailNode(Struct):
    """A trailing stop, and a summary of it and the nodes under it."""

    stop_price: i64
    nearest: i64  # the highest stop price
    untold: i64  # the highest trade that the children have yet to hear of
    distance: i64
    least_distance: i64
    share: i32
    least_share: i32
    slot: i32
    children: Annotated[list[int], ctypes.c_int32 * 2]  # in a free node, the first is the next free one


@struct(96)
class Entry(Struct):
    """An order whole: as it enters the book, and as a snapshot stores it."""

    id: i64
    price: i64  # of a market order, 0 or the ceiling of its Bound
    stop_price: i64
    remaining: i64
    filled: i64
    display: i64
    shown: i64
    reference: i64  # gives the age of a waiting order: see `Books.park`
    symbol: i32
    account: i32
    side: u8
    time_in_force: u8
    self_trade: u8
    traits: u8
    expire_time: i64  # this and the next mean something only with their traits
    trail: i64


@struct(32)
class TapeRow(Struct):
    """A trade as a replay returns it. Traders' IDs are negated, to keep them apart from those in the columns."""

    order_ids: Annotated[list[int], ctypes.c_int64 * 2]  # the buyer's and the seller's
    price: i64
    lots: i64


@struct(16)
class TradeCause(Struct):
    """What a replay can tell of a trade besides its TapeRow."""

    row: i64
    aggressor: i64


@struct(448)
class Book(Struct):
    """A symbol's state apart from its orders. Snapshots store it as it is."""

    book_seq: i64
    trade_seq: i64
    status_seq: i64  # 0 unless this engine holds the symbol
    indicative_price: i64
    rules: Listing
    extension: ListingExtension
    indicative_volume: i64
    surplus: i64  # negative on the sell side
    stop_seq: i64  # counts the stops that have waited


@struct(24)
class Counters(Struct):
    """A group's state apart from its books, as a snapshot stores it."""

    public_seq: i64
    limit: i64
    rules_version: i64


@struct(16)
class Buckets(Struct):
    """How far an index has grown."""

    mask: u32
    split: u32  # while it grows, the buckets before this one have been split
    crowded: i64  # with more entries, it grows


@struct(12)
class ChainLink(Struct):
    next: i32
    previous: i32
    hash: u32


@struct(40)
class Limits(Struct):
    """Those of an Account's risk limits that the engine applies. Snapshots store them as they are."""

    max_quantity: i64
    max_notional: i64
    max_position: i64
    collar: i64
    max_quantity_places: u8
    max_notional_places: u8
    max_position_places: u8


@struct(32)
class Exposure(Struct):
    """An account's lots in one symbol. Snapshots store it without `open`, which follows from the orders."""

    account: i32
    symbol: i32
    net: i64
    open: Annotated[list[int], ctypes.c_int64 * 2]  # to buy, and to sell
