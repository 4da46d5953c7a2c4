"""Numbered messages that stay in the store's files. Memory holds only where each block of them lies."""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections.abc import Iterator
from typing import TYPE_CHECKING

import cython
from cython.cimports.tradex_fix.layout import NUMBERS_ROOM

from tradex_fix.codec import Buffer, Scanner

if TYPE_CHECKING:
    from tradex_fix.log import Log

BLOCK_BYTES = 32 << 10  # with one more message it still fits a row
FORGET_AT_ONCE = 64


class KeptMessages:
    """Their numbers rise, and may skip. `generation` tells them from those that `clear` has dropped."""

    def __init__(self, log: Log, row_kind: int, session: int) -> None:
        self.log = log
        self.row_kind = row_kind
        self.session = session
        self.block = Buffer()
        self.clear(0)

    def clear(self, generation: int) -> None:
        self.generation = generation
        self.block.size = 0
        self.last = self.last_ms = 0  # in the block that is being filled
        self.stored_bytes = 0
        self.lasts, self.positions, self.sizes = array("q"), array("q"), array("q")

    def add(self, number: int, kind: int, time_ns: int, body: cython.Address, size: int) -> int:
        self.block.reserve(size + NUMBERS_ROOM)
        self.block.put_number(number - self.last)
        self.block.put_number(kind)
        self.block.put_number(time_ns // 1_000_000 - self.last_ms)
        self.block.put_number(size)
        self.block.add(body, size)
        self.last, self.last_ms = number, time_ns // 1_000_000
        if self.block.size >= BLOCK_BYTES:
            self.seal()
        return 0

    def append(self, number: int, kind: int, time_ns: int, body: bytes) -> None:
        self.add(number, kind, time_ns, body, len(body))

    def seal(self) -> None:
        if self.block.size:
            self.note(self.last, self.write(self.last, self.block.start, self.block.size), self.block.size)
            self.block.size = self.last = self.last_ms = 0

    def write(self, last: int, block: cython.Address, size: int) -> int:
        rows: Buffer = self.log.rows
        began = rows.begin_row(self.row_kind, self.session)
        rows.put_number(self.generation)
        rows.put_number(last)
        position = self.log.next_position()
        rows.extend(block, size)
        rows.end_row(began)
        return position

    def note(self, last: int, position: int, size: int) -> None:
        self.lasts.append(last)
        self.positions.append(position)
        self.sizes.append(size)
        self.stored_bytes += size

    def read(self, first: int, last: int, most: int) -> list[tuple[int, int, int, bytes]]:
        """The number, type, time and fields of each."""
        self.seal()
        messages: list[tuple[int, int, int, bytes]] = []
        for at in range(bisect_left(self.lasts, first), len(self.lasts)):
            block = Scanner(self.log.read(self.positions[at], self.sizes[at]))
            number = time_ms = 0
            while block.at < block.end:
                number += block.number()
                kind = block.number()
                time_ms += block.number()
                body = block.chunk()
                if number > last or len(messages) == most:
                    return messages
                if number >= first:
                    messages.append((number, kind, time_ms * 1_000_000, body))
        return messages

    def forget_before(self, first: int, least: int = FORGET_AT_ONCE) -> None:
        """Unless that is under `least` blocks."""
        count = bisect_left(self.lasts, first)
        if count and (count >= least or count == len(self.lasts)):
            self.stored_bytes -= sum(self.sizes[:count])
            del self.lasts[:count], self.positions[:count], self.sizes[:count]

    def move_from_before(self, position: int) -> Iterator[int]:
        """Write each older block again. Yields the bytes of each step."""
        last = 0
        while (at := bisect_left(self.lasts, last + 1)) < len(self.lasts):
            last = self.lasts[at]
            generation = self.generation
            block = self.log.read(self.positions[at], self.sizes[at]) if self.positions[at] < position else b""
            if block:
                self.positions[at] = self.write(last, block, len(block))
            yield len(block)
            if generation != self.generation:
                return
