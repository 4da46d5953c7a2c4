"""The topics, and the binary feed's messages. Those are little-endian, and their offsets never change."""

from enum import IntEnum
from typing import Annotated

from tradex_core.records import ListingExtension
from tradex_core.structs import At, Struct, i32, i64, struct, text16, text32, u8

TOPICS = 6
MAX_JSON_MESSAGES = 1000  # in one array
MESSAGE_BYTES = 56  # of every message in format 1, and of the shortest in format 2
LONGEST_MESSAGE_BYTES = 352
LONGEST_BLOCK_BYTES = 2 + LONGEST_MESSAGE_BYTES
HEADER_BYTES = 20  # of a MoldUDP64 packet
BLOCK_BYTES = 2 + MESSAGE_BYTES
PACKET_MESSAGES = 25
PACKET_BYTES = HEADER_BYTES + PACKET_MESSAGES * BLOCK_BYTES  # Ethernet carries 1,472 without fragments
END_OF_SESSION = 0xFFFF  # as a packet's count


class Topic(IntEnum):
    """Each symbol has the first TOPICS of these, named like `trades:AAPL:`."""

    TRADES = 0
    DEPTH = 1
    STATUS = 2
    ORDERS = 3  # numbered like DEPTH: both have a message for each change of the book
    QUOTES = 4
    HEARTBEAT = 5
    CHANNEL = 6  # all of a group's public events, as MoldUDP64 numbers them


class MessageKind(IntEnum):
    ADD = ord("A")
    EXECUTE = ord("E")
    CHANGE = ord("U")
    DELETE = ord("D")
    AUCTION_TRADE = ord("C")
    LISTING = ord("L")
    STATUS = ord("S")


@struct(MESSAGE_BYTES)
class OrderMessage(Struct):
    kind: u8
    side: u8
    price_places: u8
    quantity_places: u8
    instrument: i32
    time_ns: i64
    book_seq: i64
    reference: i64
    price: i64
    quantity: i64  # what traded, or else what the order shows now
    trade_seq: i64


@struct(MESSAGE_BYTES)
class StatusMessage(Struct):
    kind: u8
    phase: u8
    price_places: u8
    quantity_places: u8
    instrument: i32
    time_ns: i64
    last_price: i64
    lower_limit: i64
    upper_limit: i64
    indicative_price: i64
    status_seq: i64


@struct(MESSAGE_BYTES)
class ListingMessage(Struct):
    """A symbol's first status, which has no indicative price, and so has room to name the symbol."""

    kind: u8
    phase: u8
    price_places: u8
    quantity_places: u8
    instrument: i32
    time_ns: i64
    last_price: i64
    lower_limit: i64
    upper_limit: i64
    symbol: text16


@struct(LONGEST_MESSAGE_BYTES)
class LongStatusMessage(Struct):
    """Format 2. Each new field goes last. The zero bytes at the end are not sent."""

    head: StatusMessage
    full_phase: u8  # CLOSED or DELISTED, which `head` gives as HALTED
    surplus_side: u8
    is_closing: u8
    revision: Annotated[i32, At(60)]
    indicative_volume: i64
    surplus: i64
    auction_ends_ns: i64
    tick_size: i64  # this and the next are 0 until the terms are first changed
    lot_size: i64


@struct(LONGEST_MESSAGE_BYTES)
class LongListingMessage(Struct):
    """Likewise. The gap before `extension` has room for whatever a Listing's padding may come to hold."""

    head: ListingMessage
    tick_size: i64
    lot_size: i64
    min_quantity: i64
    max_quantity: i64
    max_price: i64
    band: i64
    protection_ticks: i64
    allocation: u8
    group: u8
    full_phase: u8
    volatility: Annotated[i32, At(116)]
    volatility_ms: i32
    long_symbol: Annotated[text32, At(128)]
    extension: Annotated[ListingExtension, At(208)]


@struct(24)
class Top(Struct):
    """The best level of one side, in ticks and lots. All zero if the side is empty."""

    price: i64
    quantity: i64
    orders: i64


@struct(64)
class Quote(Struct):
    time_ns: i64
    bid: Top
    ask: Top
    units: i32
