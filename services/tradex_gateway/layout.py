"""The gateway's working memory. Connections point at each other by slot, and slot 0 means none."""

import ctypes
from enum import IntEnum, IntFlag
from typing import Annotated

from tradex_core.records import EXTENSION_BYTES, Extension, RequestKind
from tradex_core.structs import At, Struct, i32, i64, struct, text64, u8

MAX_PACKET_BYTES = 1024
INPUT_BYTES = 32 << 10
OUTPUT_BYTES = 256 << 10
NOTICE_BYTES = 256  # of the output, kept for the packets that end a connection
QUEUE_BYTES = 64 << 10  # small, so that the gateway sees a slow reader's progress
MAX_BATCH = 1000  # requests or reports in one JSON message
MAX_JSON_REQUEST_BYTES = 4096
SLOT_BITS = 16
ONE_ORDER = RequestKind.LATEST_REPORT.value  # as a statement: one order's reports, which the gateway finds by itself
STATEMENTS = {  # by the session that a login names
    b"ORDERS": RequestKind.LIST_ORDERS,
    b"POSITIONS": RequestKind.LIST_POSITIONS,
    b"BALANCES": RequestKind.LIST_BALANCES,
    b"PNL": RequestKind.LIST_PNL,
    b"ORDER": ONE_ORDER,
}


class Stage(IntEnum):
    FREE = 0
    CLOSED = 1  # the socket is, but the OMS has yet to be told
    CLOSING = 2  # once its output is sent
    LOGGING_IN = 3  # the OMS has yet to answer
    SEEKING = 4  # the report that it wants first has yet to be found
    BEHIND = 5  # it reads the report stream for itself, from `position`
    LIVE = 6


@struct(168)
class Arrival(Struct):
    """A socket that has shown a key, on its way from the lobby to the loop."""

    fd: i32
    account: i32
    channel: i64  # the address of its ChannelState, if it came by the JSON door. Then `fd` is only a bell
    next_seq: i64
    key_hash: text64
    order_id: i64  # with `client_order_id`, the order that ONE_ORDER asks about
    client_order_id: text64
    format_version: u8
    statement: u8  # the RequestKind of its question, if that is all it wants


@struct(264 + EXTENSION_BYTES + INPUT_BYTES + OUTPUT_BYTES)
class Connection(Struct):
    login: Arrival  # its `next_seq` rises as reports are sent
    id: i64  # the slot, under a serial number
    position: i64
    heard_ns: i64
    sent_ns: i64  # when the socket last took any output
    rows: i64  # the address of its statement's Report records, until they have all been offered
    row_count: i64
    next_row: i64
    latest_seq: i64  # of its account, as its login was answered
    slot: i32
    next_of_account: i32
    input_start: i32
    input_end: i32
    output_start: i32
    output_end: i32
    stage: u8
    pending_request: u8  # the kind of a request that the gateway has yet to make for it
    readable: u8
    writable: u8
    hung_up: u8
    busy: u8
    cancels: u8  # it has entered an order with CANCEL_ON_DISCONNECT
    unused: Annotated[list[int], ctypes.c_uint8 * 1]
    extension: Extension  # the newest in its account's reports, which belongs to the report after it
    input: Annotated[bytes, ctypes.c_char * INPUT_BYTES]
    output: Annotated[bytes, ctypes.c_char * OUTPUT_BYTES]


@struct(48)
class AccountLoad(Struct):
    """What an account is asking of the exchange."""

    in_flight: i64  # requests whose answers have not been routed
    repeats: i64  # of those that the OMS has dropped, how many have been taken off `in_flight`
    questions_paid_ns: i64  # when its allowance of statements is whole again
    logins_paid_ns: i64  # likewise
    traders: i32  # its connections that may send requests
    unsent_statements: i32
    is_asking: u8  # a question of its is with the OMS


@struct(128 + QUEUE_BYTES)
class ByteQueue(Struct):
    """From one thread to another. The writer's counts and the reader's have a cache line each."""

    written: i64
    short_writes: i64
    reader_bell: i32
    taken: Annotated[i64, At(64)]
    answered_short_writes: i64
    writer_bell: i32
    data: Annotated[bytes, ctypes.c_char * QUEUE_BYTES, At(128)]


@struct(64 + 2 * (128 + QUEUE_BYTES))
class ChannelState(Struct):
    requests: ByteQueue
    reports: ByteQueue
    is_closed: i64  # the gateway's end has written its last
    is_released: i64  # and will not touch the channel or its bells again


class JsonField(IntFlag):
    TYPE = 1
    NUMBER = 2
    ORDER_ID = 4
    CLIENT_ORDER_ID = 8
    SYMBOL = 16
    SIDE = 32
    QUANTITY = 64
    PRICE = 128
    STOP_PRICE = 256
    DISPLAY_QUANTITY = 512
    TIF = 1024
    POST_ONLY = 2048
    SELF_TRADE = 4096
    EXPIRE_TIME = 8192
    TRAIL = 16384


class JsonToken(IntEnum):
    TEXT = 1
    INTEGER = 2
    FRACTION = 3
    YES = 4
    NO = 5
    NOTHING = 6
