"""The journal's streams and headers. All numbers are little-endian."""

import ctypes
from enum import IntEnum
from typing import Annotated

from tradex_core.structs import Struct, i64, struct, text16, text32, u16, u32

JOURNAL_VERSION = 2
MAX_STREAMS = 18
HEADER_BYTES = 4096  # a page of its own, so that syncing batches does not also write the header
BATCH_MAGIC = 0x48435442  # "BTCH"
MAX_BATCH_RECORDS = 256
MAX_BATCH_BYTES = 32 + MAX_BATCH_RECORDS * (4 + 32 * 9) + 16


class Stream(IntEnum):
    """The journaled streams. Group g's events are `EVENTS + g`."""

    COMMANDS = 0
    REPORTS = 1
    EVENTS = 2


@struct(248)
class FileHeader(Struct):
    magic: text16
    version: u32
    checksum: u32  # CRC-32 of `exchange` to `positions`, and of `epoch` unless it is 0. From the version less 1
    exchange: text32
    number: i64
    groups: i64
    positions: Annotated[list[int], ctypes.c_int64 * MAX_STREAMS]  # each stream's last record before this file
    # These change as the file fills. After a host is lost, they can be older than its batches.
    synced: i64  # batches before this offset are on the disk
    written: i64
    sealed: i64  # 1 once the next file exists
    epoch: i64  # whose primary wrote this file. 0 until there has been a standby


@struct(32)
class BatchHeader(Struct):
    """Followed by consecutive records of one stream, packed."""

    checksum: u32  # CRC-32 of the rest of the batch, started from the file's checksum plus the batch's offset
    magic: u32
    size: u32  # with this header, and a multiple of 8
    stream: u16
    count: u16
    first: i64
    synced: i64  # the file's `synced` when this batch was written
