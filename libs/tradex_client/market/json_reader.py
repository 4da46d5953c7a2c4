"""Reads the ZeroMQ feed's arrays of messages: directly if they are spelled as usual, and otherwise by msgspec."""

from __future__ import annotations

from decimal import Decimal

import cython
import msgspec
from cython.cimports.libc.string import memcmp, strlen

from tradex_client.market.updates import READERS, Numbered, OrderUpdate
from tradex_core.embedded.views import BookUpdate, Trade

if not cython.compiled:
    from tradex_client.market.values import named, price_of, quantity_of

INTEGER_DIGITS = 19  # any such number fits 64 bits without a sign
DECIMAL_DIGITS = 18  # and any such with one


def read_messages(topic: str, frame: bytes) -> list[Numbered]:
    messages = read_directly(topic, frame)
    return list(map(READERS[topic], msgspec.json.decode(frame))) if messages is None else messages


def read_directly(topic: str, frame: bytes) -> list[Numbered] | None:
    """None for anything unusual, valid or not: spaces, escapes, other fields, long numbers or several symbols."""
    return Scanner(frame).array(topic)


class Scanner:
    """Moves `at` towards `end`, and never past it. After `has_failed` is set, what it returns means nothing."""

    def __init__(self, frame: bytes) -> None:
        """The caller keeps `frame` alive."""
        self.at = cython.cast("const char*", frame)
        self.end = self.at + len(frame)
        self.digits = 0
        self.has_failed = False

    def array(self, topic: str) -> list[Numbered] | None:
        is_depth = topic == "depth"
        is_trades = topic == "trades"
        if not (is_depth or is_trades or topic == "orders") or not self.skip(b"["):
            return None
        opening = self.at
        symbol = self.symbol()
        opening_size = self.at - opening
        messages: list[Numbered] = []
        while not self.has_failed:
            self.expect(b'","time_ns":')
            time_ns = self.integer()
            self.expect(b',"seq":')
            seq = self.integer()
            if is_depth:
                messages.append(self.level(symbol, seq, time_ns))
            elif is_trades:
                messages.append(self.trade(symbol, seq, time_ns))
            else:
                messages.append(self.order(symbol, seq, time_ns))
            if self.skip(b"}]"):
                return messages if self.at == self.end and not self.has_failed else None
            self.expect(b"},")
            self.has_failed |= not self.skip_bytes(opening, opening_size)
        return None

    def level(self, symbol: str, seq: int, time_ns: int) -> BookUpdate:
        self.expect(b',"side":')
        side = self.side()
        price = self.price()
        quantity = self.quantity()
        self.expect(b',"orders":')
        return named(BookUpdate, (symbol, seq, side, price, quantity, self.integer(), time_ns))

    def trade(self, symbol: str, seq: int, time_ns: int) -> Trade:
        price = self.price()
        quantity = self.quantity()
        self.expect(b',"aggressor":')
        aggressor = None if self.skip(b"null") else self.side()
        return named(Trade, (symbol, seq, price, quantity, aggressor, time_ns))

    def order(self, symbol: str, seq: int, time_ns: int) -> OrderUpdate:
        self.expect(b',"side":')
        side = self.side()
        price = self.price()
        quantity = self.quantity()
        self.expect(b',"reference":')
        reference = self.integer()
        self.expect(b',"action":')
        return named(OrderUpdate, (symbol, seq, self.action(), reference, side, price, quantity, time_ns))

    def symbol(self) -> str:
        self.expect(b'{"symbol":"')
        start = self.at
        while self.at < self.end and ord("#") <= self.at[0] <= ord("~") and self.at[0] != ord("\\"):
            self.at += 1
        symbol: str = start[: self.at - start].decode("ascii")
        return symbol

    def side(self) -> str:
        if self.skip(b'"buy"'):
            return "buy"
        self.expect(b'"sell"')
        return "sell"

    def action(self) -> str:
        if self.skip(b'"add"'):
            return "add"
        if self.skip(b'"execute"'):
            return "execute"
        if self.skip(b'"change"'):
            return "change"
        self.expect(b'"delete"')
        return "delete"

    def price(self) -> Decimal:
        self.expect(b',"price":"')
        places = self.decimal()
        return price_of(self.digits, places)

    def quantity(self) -> Decimal:
        self.expect(b',"quantity":"')
        places = self.decimal()
        return quantity_of(self.digits, places)

    def decimal(self) -> int:
        """Reads up to the closing quote into `digits`, and returns the places."""
        self.digits = 0
        whole = self.add_digits(DECIMAL_DIGITS)
        places = self.add_digits(DECIMAL_DIGITS - whole) if self.skip(b".") else 0
        self.expect(b'"')
        return places

    def integer(self) -> int:
        self.digits = 0
        count = self.add_digits(INTEGER_DIGITS)
        self.has_failed |= count > 1 and self.at[-count] == ord("0")  # which JSON forbids
        return self.digits

    def add_digits(self, most: int) -> int:
        """Appends from 1 to `most` digits to `digits`, and returns how many. Any more fail what is expected next."""
        most = min(most, self.end - self.at)
        digits = self.digits
        count = 0
        while count < most and ord("0") <= self.at[count] <= ord("9"):
            digits = digits * 10 + (self.at[count] - ord("0"))
            count += 1
        self.at += count
        self.digits = digits
        self.has_failed |= count == 0
        return count

    def expect(self, text: cython.Address) -> None:
        self.has_failed |= not self.skip(text)

    def skip(self, text: cython.Address) -> bool:
        return self.skip_bytes(text, strlen(text))

    def skip_bytes(self, text: cython.Address, size: int) -> bool:
        """Moves past them if they come next, and returns whether they did."""
        if self.end - self.at < size or memcmp(self.at, text, size):
            return False
        self.at += size
        return True
