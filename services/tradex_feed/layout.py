"""The feed's working memory. Records point at each other by slot, and slot 0 means none."""

from tradex_core.records import Event
from tradex_core.structs import Struct, i32, struct, u8

BATCH_EVENTS = 250  # read before anything is sent: ten full datagrams, or a frame of about 40 KB
BATCH_PACKETS = 10
MAX_TARGETS = 64


@struct(8)
class SymbolQueue(Struct):
    """A symbol's part of the batch. The masks have a bit for each Topic."""

    tail: i32
    topics: u8  # have a message waiting
    wanted: u8  # have a subscriber


@struct(144)
class QueuedMessage(Struct):
    symbol: i32
    next: i32  # of the same symbol
    topics: u8
    record: Event  # or a Quote
