"""Turns DBN's order records into Messages in one pass, where NumPy would take one for each field and each check."""

from __future__ import annotations

from typing import Any

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.recordings.layout import BAD, LEVEL_BITS, MBO, MboRecord, Message

if not cython.compiled:
    from tradex_core.memory import address_of


class MboReader:
    """Its tables give the Act, the Side and the Flags for each value of a byte. `size` is that of a record."""

    def __init__(self, size: int, acts: bytes, sides: bytes, flags: bytes) -> None:
        if size < cython.sizeof(MboRecord) or not len(acts) == len(sides) == len(flags) == 256:
            raise ValueError("the records are too short, or a table is not 256 bytes long")
        self.size = size
        self.acts, self.sides, self.flags = acts, sides, flags

    def read(self, content: Any, batch: Any) -> bool:
        """Fill a batch, but for its symbols. Says whether every record was a sound one of an order."""
        count = cython.cast("int64_t", len(batch))
        if not 0 < count * self.size <= len(content):
            raise ValueError("the batch is empty, or has more messages than there are records")
        records = address_of(content)
        messages = cython.cast("Message*", address_of(batch.view("u1")))
        record = cython.declare(MboRecord)  # a copy, since the content need not be aligned
        for index in range(count):
            memcpy(cython.address(record), records + index * self.size, cython.sizeof(MboRecord))
            if not self.convert(cython.address(record), cython.address(messages[index])):
                return False
        return True

    def convert(self, record: MboRecord, message: Message) -> bool:
        message.time_ns = record.ts_recv
        message.order_id = record.order_id
        message.quantity = record.size
        message.price = record.price
        message.action = cython.cast("char*", self.acts)[record.action]
        message.side = cython.cast("char*", self.sides)[record.side]
        message.flags = cython.cast("char*", self.flags)[record.flags]
        message.other_id = message.unseen = message.symbol = message.phase = 0
        if record.length * 4 != self.size or record.rtype != MBO or record.flags & LEVEL_BITS:
            return False
        is_known: bool = message.action != BAD and message.side != BAD
        return is_known
