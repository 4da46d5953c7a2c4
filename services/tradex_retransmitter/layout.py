"""The retransmitter's working memory."""

import ctypes
from typing import Annotated

from tradex_core.records import Event
from tradex_core.structs import Struct, i64, struct

SERIES = 3  # a symbol numbers its messages in this many ways, which the first topics stand for
MARK_MESSAGES = 1024  # a series gets a mark at least this often,
MARK_EVENTS = 65_536  # and whenever its last one lies this far back in the stream


@struct(152)
class Cached(Struct):
    event: Event
    earlier: Annotated[list[int], ctypes.c_int64 * SERIES]  # the `public_seq` of the message before, in each series


@struct(16)
class Mark(Struct):
    seq: i64
    position: i64  # of that message's event in its stream
