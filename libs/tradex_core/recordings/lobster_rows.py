"""Turns the rows of a LOBSTER file into Messages, in one pass."""

from __future__ import annotations

from typing import Any

import cython
from cython import unlikely
from cython.cimports.libc.string import memset
from cython.cimports.tradex_core.recordings.layout import LOBSTER_UNIT, Act, Flag, Message
from cython.cimports.tradex_core.records import INT64_MAX, Phase, Side

if not cython.compiled:
    from tradex_core.memory import address_of
    from tradex_core.recordings.book import BadMessage

LOBSTER_ACTS = bytes([0, Act.ADD, Act.CANCEL, Act.DELETE, Act.EXECUTE, Act.HIDDEN, Act.CROSS, Act.SET_PHASE])  # by type
DAY_NS = 86_400_000_000_000


class LobsterConverter:
    """The file's times count from `midnight_ns`, and the market closes `close_ns` after that."""

    columns: list[cython.Pointer[int]]

    def __init__(self, symbol: int, midnight_ns: int, close_ns: int) -> None:
        self.symbol = symbol
        self.midnight_ns = midnight_ns
        self.close_ns = close_ns

    def convert(self, columns: list[Any], batch: Any) -> None:
        """Fill a batch from the six columns, each an int64 array of its length. Raises BadMessage."""
        for column in range(6):
            if len(columns[column]) != len(batch):
                raise ValueError("a column is not as long as the batch")
            self.columns[column] = cython.cast("int64_t*", address_of(columns[column]))
        messages = cython.cast("Message*", address_of(batch.view("u1")))
        for row in range(cython.cast("int64_t", len(batch))):
            self.convert_row(row, cython.address(messages[row]))

    def convert_row(self, row: int, message: Message) -> int:
        time_ns, kind = self.columns[0][row], self.columns[1][row]
        price, direction = self.columns[4][row], self.columns[5][row]
        if unlikely(not 0 <= time_ns <= DAY_NS):
            raise BadMessage(row, "the time must be seconds after midnight")
        if unlikely(not 1 <= kind <= 7):
            raise BadMessage(row, "the type must be from 1 to 7")
        if unlikely((direction + 1) & ~2):  # as comparisons it would be a branch that cannot be predicted
            raise BadMessage(row, "the direction must be 1 or -1")
        if unlikely(max(price, -price) > INT64_MAX // LOBSTER_UNIT):
            raise BadMessage(row, "the price is too large")
        memset(message, 0, cython.sizeof(Message))
        message.time_ns = self.midnight_ns + time_ns
        message.order_id = self.columns[2][row]
        message.quantity = self.columns[3][row]
        message.price = price * LOBSTER_UNIT
        message.symbol = self.symbol
        message.action = cython.cast("char*", LOBSTER_ACTS)[kind]
        message.side = Side.BUY if direction == 1 else Side.SELL
        message.flags = Flag.LAST
        if unlikely(message.action == Act.CROSS):
            message.order_id = 0
            message.phase = Phase.CLOSED if time_ns >= self.close_ns else Phase.OPEN
        elif unlikely(message.action == Act.SET_PHASE):
            if not -1 <= price <= 1:
                raise BadMessage(row, "the price of a halt message must be -1, 0 or 1")
            message.order_id = 0
            message.phase = Phase.HALTED if price < 0 else Phase.OPEN if price else Phase.AUCTION
        return 0
