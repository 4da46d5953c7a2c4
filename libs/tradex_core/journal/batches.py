"""Packs records into checksummed batches, and back.

A record is stored as its difference from the one before it in the batch, which makes the journal about a fifth of the
size: a 32-bit mask of the 8-byte words that changed, then for each a length and that many low bytes of the XOR.
"""

from __future__ import annotations

import ctypes

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.journal.layout import (
    BATCH_MAGIC,
    MAX_BATCH_BYTES,
    MAX_BATCH_RECORDS,
    BatchHeader,
    Stream,
)
from cython.cimports.tradex_core.native import highest_bit, lowest_bit
from cython.cimports.tradex_core.records import Command, Event, Report

# zlib's own function, since the zlib module would need the GIL.
ZLIB = ctypes.CDLL("libz.so.1")
crc32 = cython.cast("Crc32", cython.cast("size_t", ctypes.cast(ZLIB.crc32, ctypes.c_void_p).value))


def checksum(batch: BatchHeader, seed: int) -> int:
    value: int = crc32(seed, cython.cast("char*", batch) + 4, batch.size - 4)
    return value


def pack_batch(batch: BatchHeader, records: cython.Address, record_size: int, seed: int) -> int:
    """Finish a batch whose `stream`, `count`, `first` and `synced` are set, in zeroed memory. Returns its size."""
    zeros = cython.declare(Command)  # no record is larger
    memset(cython.address(zeros), 0, cython.sizeof(Command))
    before = cython.cast("const uint64_t*", cython.address(zeros))
    at = cython.cast("char*", batch) + cython.sizeof(BatchHeader)
    for index in range(batch.count):
        record = cython.cast("const uint64_t*", records + index * record_size)
        at = pack_record(at, record, before, record_size // 8)
        before = record
    size: int = at - cython.cast("char*", batch) + 7 & ~7
    batch.magic = BATCH_MAGIC
    batch.size = size
    batch.checksum = checksum(batch, seed)
    return size


def pack_record(
    target: cython.Address, record: cython.Pointer[int], before: cython.Pointer[int], words: int
) -> cython.Address:
    changed = 0
    at = target + 4
    for word in range(words):
        changed |= cython.cast("uint32_t", record[word] != before[word]) << word
    memcpy(target, cython.address(changed), 4)
    while changed:
        difference = record[lowest_bit(changed)] ^ before[lowest_bit(changed)]
        length = (highest_bit(difference) >> 3) + 1
        at[0] = length
        memcpy(at + 1, cython.address(difference), 8)  # what goes past `length` is zero
        at += 1 + length
        changed &= changed - 1
    return at


def unpack_batch(batch: BatchHeader, records: cython.Address, record_size: int) -> bool:
    """False if the batch, whatever its checksum, does not hold `count` records."""
    at = cython.cast("char*", batch) + cython.sizeof(BatchHeader)
    end = cython.cast("char*", batch) + batch.size
    memset(records, 0, record_size)
    changed = 0
    for index in range(batch.count):
        record = records + index * record_size
        if index:
            memcpy(record, record - record_size, record_size)
        if end - at < 4:
            return False
        memcpy(cython.address(changed), at, 4)
        at += 4
        while changed:
            length = at[0] if at < end else 0
            if not 1 <= length <= 8 or length >= end - at or lowest_bit(changed) * 8 >= record_size:
                return False
            difference = 0
            if end - at > 8:
                memcpy(cython.address(difference), at + 1, 8)
                difference = difference << 64 - 8 * length >> 64 - 8 * length
            else:
                memcpy(cython.address(difference), at + 1, length)
            cython.cast("uint64_t*", record)[lowest_bit(changed)] ^= difference
            at += 1 + length
            changed &= changed - 1
    return True


def is_whole(batch: BatchHeader, room: int, seed: int) -> bool:
    return (
        room >= cython.cast("int64_t", cython.sizeof(BatchHeader))
        and batch.magic == BATCH_MAGIC
        and cython.sizeof(BatchHeader) < batch.size <= min(room, MAX_BATCH_BYTES)
        and batch.size % 8 == 0
        and 0 < batch.count <= MAX_BATCH_RECORDS
        and batch.checksum == checksum(batch, seed)
    )


def record_size_of(stream: int) -> int:
    if stream >= Stream.EVENTS:
        return cython.sizeof(Event)
    return cython.sizeof(Command) if stream == Stream.COMMANDS else cython.sizeof(Report)


def read_batches(
    chunk: bytes, seed: int, positions: list[int], wanted: int = 0, first: int = 0
) -> tuple[int, list[bytes]]:
    """Walk the good batches at the start of `chunk`, moving each stream's entry in `positions`.

    `seed` is the file's checksum plus the chunk's offset. Returns the bytes walked, and for each stream its records
    from sequence `first` on: none unless its bit is set in `wanted`.
    """
    at = 0
    start = cython.cast("char*", chunk)
    found: list[list[bytes]] = [[] for _ in positions]
    while True:
        batch: BatchHeader = cython.cast("BatchHeader*", start + at)
        if not is_whole(batch, len(chunk) - at, seed + at):
            break
        if batch.stream >= len(positions) or batch.first != positions[batch.stream] + 1:
            break
        if wanted >> batch.stream & 1 and batch.first + batch.count > first:
            records = bytes(batch.count * record_size_of(batch.stream))
            if not unpack_batch(batch, cython.cast("char*", records), record_size_of(batch.stream)):
                break
            found[batch.stream].append(records[max(first - batch.first, 0) * record_size_of(batch.stream) :])
        positions[batch.stream] += batch.count
        at += batch.size
    return at, [b"".join(parts) for parts in found]


def furthest_synced(chunk: bytes, seed: int) -> int:
    """The highest `synced` of any good batch anywhere in `chunk`."""
    furthest = 0
    start = cython.cast("char*", chunk)
    for at in range(0, len(chunk), 8):
        batch: BatchHeader = cython.cast("BatchHeader*", start + at)
        if is_whole(batch, len(chunk) - at, seed + at):
            furthest = max(furthest, batch.synced)
    return furthest
