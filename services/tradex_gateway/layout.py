"""The gateway's working memory. Connections point at each other by slot, and slot 0 means none."""

import ctypes
from enum import IntEnum
from typing import Annotated

from tradex_core.records import EXTENSION_BYTES, Extension, RequestKind
from tradex_core.structs import Struct, i32, i64, struct, text64, u8

MAX_PACKET_BYTES = 1024
INPUT_BYTES = 32 << 10
OUTPUT_BYTES = 256 << 10
NOTICE_BYTES = 256  # of the output, kept for the packets that end a connection
SLOT_BITS = 16
ONE_ORDER = RequestKind.LATEST_REPORT.value  # as a statement: one order's reports, which the gateway finds by itself


class Stage(IntEnum):
    FREE = 0
    CLOSED = 1  # the socket is, but the OMS has yet to be told
    CLOSING = 2  # once its output is sent
    LOGGING_IN = 3  # the OMS has yet to answer
    SEEKING = 4  # the report that it wants first has yet to be found
    BEHIND = 5  # it reads the report stream for itself, from `position`
    LIVE = 6


@struct(160)
class Arrival(Struct):
    """A socket that has shown a key, on its way from the lobby to the loop."""

    fd: i32
    account: i32
    next_seq: i64
    key_hash: text64
    order_id: i64  # with `client_order_id`, the order that ONE_ORDER asks about
    client_order_id: text64
    format_version: u8
    statement: u8  # the RequestKind of its question, if that is all it wants


@struct(256 + EXTENSION_BYTES + INPUT_BYTES + OUTPUT_BYTES)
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
