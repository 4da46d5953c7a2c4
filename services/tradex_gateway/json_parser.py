"""Reads ordinary JSON order requests, alone or in a batch, into the records that the gateway takes.

It never refuses anything. What it is not sure of, such as an escape in a text or a word in capitals, it leaves whole to
json_protocol.py, which either makes the same record or words the error.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcmp, memcpy, memset, strlen
from cython.cimports.tradex_core.linux import strnlen
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    EXTENSION_BYTES,
    LONG_SYMBOL_BYTES,
    MAX_PLACES,
    NOT_GIVEN,
    REQUEST_WIRE_OFFSET,
    SYMBOL_BYTES,
    Extension,
    Option,
    Request,
    RequestKind,
    SelfTrade,
    Side,
    TimeInForce,
)
from cython.cimports.tradex_gateway.layout import MAX_BATCH, MAX_JSON_REQUEST_BYTES, JsonField, JsonToken

from tradex_core.memory import Slab
from tradex_core.times import TimeScanner
from tradex_core.trading.requests import short_name_of

if not cython.compiled:
    from tradex_core.decimals import parse_number
    from tradex_core.trading.requests import parse_trail
    from tradex_core.wire.codec import put_request as put_extended_request

LONGEST_NUMBER = 40  # characters
PACKET_HEADER_BYTES = 3
SHORTEST_REQUEST = cython.sizeof(Request) - REQUEST_WIRE_OFFSET - CLIENT_ORDER_ID_BYTES

CANCEL_ALL_FIELDS = JsonField.TYPE | JsonField.NUMBER | JsonField.SYMBOL | JsonField.SIDE
CANCEL_FIELDS = JsonField.TYPE | JsonField.NUMBER | JsonField.SYMBOL | JsonField.ORDER_ID | JsonField.CLIENT_ORDER_ID
AMEND_FIELDS = CANCEL_FIELDS | JsonField.QUANTITY | JsonField.PRICE | JsonField.STOP_PRICE


class JsonParser:
    """One serves every client of a thread: `begin`, `read` any number of messages, and `take_packets`."""

    def __init__(self) -> None:
        self.slab = Slab(MAX_BATCH * (cython.sizeof(Request) + EXTENSION_BYTES))
        self.request: Request
        self.extension: Extension  # it counts only if the request is `extended`
        self.times = TimeScanner()
        self.at: cython.Address  # in a message, which Python ends with a zero byte. No rule here reads past one
        self.token: cython.Address
        self.token_size: int = 0
        self.token_kind = 0
        self.begin(0, 0, False)

    def begin(self, sender: int, options: int, allows_numbers: bool) -> None:
        self.sender = sender
        self.options = options
        self.allows_numbers = allows_numbers
        self.packets = bytearray()
        self.first_number = 0  # of the requests read
        self.batch_count = 0

    def take_packets(self) -> bytearray:
        packets = self.packets
        self.packets = bytearray()
        return packets

    def read(self, messages: list[list[bytes]], start: int) -> int:
        """Read messages from `start` on. Returns the index of the first that is not ordinary, of which none is kept."""
        index = start
        while index < len(messages):
            frames = messages[index]
            if len(frames) != 1 or not self.read_message(frames[0]):
                break
            index += 1
        return index

    def read_message(self, message: bytes) -> bool:
        self.at = cython.cast("const char*", message)
        end = self.at + len(message)
        self.written = 0
        self.message_number = 0
        is_batch = self.skip(ord("["))
        is_read = self.read_batch() if is_batch else len(message) <= MAX_JSON_REQUEST_BYTES and self.read_request()
        self.skip_space()
        if not is_read or self.at != end:
            return False
        self.packets += self.slab.start[: self.written]
        self.first_number = self.first_number or self.message_number
        self.batch_count += is_batch
        return True

    def read_batch(self) -> bool:
        for _ in range(MAX_BATCH):
            start = self.at
            if not self.read_request() or self.at - start > MAX_JSON_REQUEST_BYTES:
                return False
            if not self.skip(ord(",")):
                return self.skip(ord("]"))
        return False

    def read_request(self) -> bool:
        if not self.skip(ord("{")):
            return False
        self.clear_request()
        fields = 0
        while not fields or self.skip(ord(",")):
            field = self.read_name()
            if not field or fields & field or not self.read_token() or not self.set_field(field):
                return False
            fields |= field
        if not self.skip(ord("}")) or not self.is_complete(fields):
            return False
        self.put_request()
        return True

    def clear_request(self) -> None:
        memset(cython.address(self.request), 0, cython.sizeof(Request))
        self.request.sender = self.sender
        self.request.options = self.options
        self.request.quantity_places = self.request.display_quantity_places = NOT_GIVEN
        self.request.price_places = self.request.stop_price_places = NOT_GIVEN

    def is_complete(self, fields: int) -> bool:
        """Whether the request has what its type needs, and no field of another type."""
        if self.request.kind == RequestKind.NEW:
            return not fields & JsonField.ORDER_ID and self.request.side != 0 and self.has_symbol()
        if self.request.kind == RequestKind.CANCEL_ALL:
            return not fields & ~CANCEL_ALL_FIELDS and (self.has_symbol() or not fields & JsonField.SYMBOL)
        if not self.request.order_id and not self.request.client_order_id[0]:
            return False
        if self.request.kind == RequestKind.CANCEL:
            return not fields & ~CANCEL_FIELDS
        return self.request.kind == RequestKind.AMEND and not fields & ~AMEND_FIELDS

    def has_symbol(self) -> bool:
        return self.request.symbol[0] != 0

    def put_request(self) -> None:
        self.message_number = self.message_number or self.request.number
        if self.request.extended:
            fields = cython.cast("char*", cython.address(self.extension))
            self.written += put_extended_request(self.slab.start + self.written, cython.address(self.request), fields)
            return
        size = SHORTEST_REQUEST + strnlen(self.request.client_order_id, CLIENT_ORDER_ID_BYTES)
        packet = self.slab.start + self.written
        packet[0] = 0
        packet[1] = size + 1
        packet[2] = ord("U")
        memcpy(packet + PACKET_HEADER_BYTES, cython.address(self.request.kind), size)
        self.written += PACKET_HEADER_BYTES + size

    def read_name(self) -> int:
        """The field whose name and colon come next, or 0."""
        if not self.read_token() or self.token_kind != JsonToken.TEXT or not self.skip(ord(":")):
            return 0
        return (
            self.code(b"type", JsonField.TYPE)
            or self.code(b"client_order_id", JsonField.CLIENT_ORDER_ID)
            or self.code(b"symbol", JsonField.SYMBOL)
            or self.code(b"side", JsonField.SIDE)
            or self.code(b"quantity", JsonField.QUANTITY)
            or self.code(b"price", JsonField.PRICE)
            or self.code(b"number", JsonField.NUMBER)
            or self.code(b"order_id", JsonField.ORDER_ID)
            or self.code(b"tif", JsonField.TIF)
            or self.code(b"stop_price", JsonField.STOP_PRICE)
            or self.code(b"display_quantity", JsonField.DISPLAY_QUANTITY)
            or self.code(b"post_only", JsonField.POST_ONLY)
            or self.code(b"self_trade", JsonField.SELF_TRADE)
            or self.code(b"expire_time", JsonField.EXPIRE_TIME)
            or self.code(b"trail", JsonField.TRAIL)
        )

    def set_field(self, field: int) -> bool:
        """Give a field the value of the token, and say whether that is an ordinary one."""
        request: Request = cython.address(self.request)
        if self.token_kind == JsonToken.NOTHING:
            return not field & (JsonField.TYPE | JsonField.CLIENT_ORDER_ID | JsonField.SIDE | JsonField.POST_ONLY)
        if field == JsonField.CLIENT_ORDER_ID:
            return self.set_text(request.client_order_id, CLIENT_ORDER_ID_BYTES)
        if field == JsonField.SYMBOL:
            return self.token_size > 0 and (self.set_text(request.symbol, SYMBOL_BYTES) or self.set_long_symbol())
        if field == JsonField.PRICE and self.code(b"market", Option.MARKET):
            request.options |= Option.MARKET
            return True
        if field == JsonField.POST_ONLY:
            request.options |= Option.POST_ONLY if self.token_kind == JsonToken.YES else 0
            return self.token_kind == JsonToken.YES or self.token_kind == JsonToken.NO
        if field & (JsonField.TYPE | JsonField.SIDE | JsonField.TIF | JsonField.SELF_TRADE):
            return self.set_word(field)
        if field == JsonField.EXPIRE_TIME:
            return self.set_expiry()
        if field == JsonField.TRAIL:
            parse_trail(self.extend(), self.token, self.token_size)
            return self.extension.trail_places <= MAX_PLACES
        return self.set_number(field)

    def set_word(self, field: int) -> bool:
        request: Request = cython.address(self.request)
        if field == JsonField.TYPE:
            request.kind = (
                self.code(b"new", RequestKind.NEW)
                or self.code(b"cancel", RequestKind.CANCEL)
                or self.code(b"amend", RequestKind.AMEND)
                or self.code(b"cancel_all", RequestKind.CANCEL_ALL)
            )
            return request.kind != 0
        if field == JsonField.SIDE:
            request.side = self.code(b"buy", Side.BUY) or self.code(b"sell", Side.SELL)
            return request.side != 0
        if field == JsonField.TIF:
            request.time_in_force = (
                self.code(b"gtc", TimeInForce.GTC)
                or self.code(b"day", TimeInForce.DAY)
                or self.code(b"ioc", TimeInForce.IOC)
                or self.code(b"fok", TimeInForce.FOK)
                or self.code(b"gtd", TimeInForce.GTD)
                or self.code(b"opg", TimeInForce.OPG)
                or self.code(b"cls", TimeInForce.CLS)
            )
            return request.time_in_force != 0
        request.self_trade = (
            self.code(b"allow", SelfTrade.ALLOW)
            or self.code(b"cancel_newest", SelfTrade.CANCEL_NEWEST)
            or self.code(b"cancel_oldest", SelfTrade.CANCEL_OLDEST)
            or self.code(b"cancel_both", SelfTrade.CANCEL_BOTH)
        )
        return request.self_trade != 0

    def extend(self) -> Extension:
        if not self.request.extended:
            self.request.extended = True
            memset(cython.address(self.extension), 0, EXTENSION_BYTES)
        fields: Extension = cython.address(self.extension)
        return fields

    def set_long_symbol(self) -> bool:
        if not self.set_text(self.extend().long_symbol, LONG_SYMBOL_BYTES):
            return False
        name = short_name_of(self.token[: self.token_size])
        memcpy(self.request.symbol, cython.cast("char*", name), SYMBOL_BYTES)
        return True

    def set_expiry(self) -> bool:
        time_ns = 0
        if self.token_kind == JsonToken.INTEGER:
            parse_number(self.token, self.token_size, cython.address(time_ns))
        elif self.token_kind == JsonToken.TEXT and self.times.read(self.token, self.token_size):
            time_ns = self.times.time_ns if self.times.has_date and self.times.has_zone else 0
        self.extend().expire_time = time_ns
        return time_ns > 0

    def set_number(self, field: int) -> bool:
        request: Request = cython.address(self.request)
        digits = 0
        places = parse_number(self.token, self.token_size, cython.address(digits))
        if places > MAX_PLACES:
            return False
        if field == JsonField.QUANTITY:
            request.quantity, request.quantity_places = digits, places
        elif field == JsonField.PRICE:
            request.price, request.price_places = digits, places
        elif field == JsonField.STOP_PRICE:
            request.stop_price, request.stop_price_places = digits, places
        elif field == JsonField.DISPLAY_QUANTITY:
            request.display_quantity, request.display_quantity_places = digits, places
        elif self.token_kind != JsonToken.INTEGER or not digits:
            return False
        elif field == JsonField.ORDER_ID:
            request.order_id = digits
        else:
            request.number = digits
            return self.allows_numbers
        return True

    def set_text(self, field: cython.Address, size: int) -> bool:
        if self.token_kind != JsonToken.TEXT or self.token_size > size:
            return False
        memcpy(field, self.token, self.token_size)
        return True

    def code(self, word: cython.Address, code: int) -> int:
        """`code` if the token is this word, and else 0."""
        size = strlen(word)
        return code if self.token_size == size and memcmp(self.token, word, size) == 0 else 0

    def read_token(self) -> bool:
        self.skip_space()
        self.token = self.at
        if self.at[0] == ord('"'):
            return self.read_text()
        if is_digit(self.at[0]):
            return self.read_number()
        while ord("a") <= self.at[0] <= ord("z"):
            self.at += 1
        self.token_size = self.at - self.token
        self.token_kind = (
            self.code(b"null", JsonToken.NOTHING)
            or self.code(b"true", JsonToken.YES)
            or self.code(b"false", JsonToken.NO)
        )
        return self.token_kind != 0

    def read_text(self) -> bool:
        """Printable ASCII, without an escape."""
        self.token += 1
        end = self.token
        while ord(" ") <= end[0] <= ord("~") and end[0] != ord('"') and end[0] != ord("\\"):
            end += 1
        if end[0] != ord('"'):
            return False
        self.token_kind = JsonToken.TEXT
        self.token_size = end - self.token
        self.at = end + 1
        return True

    def read_number(self) -> bool:
        """Without a sign or an exponent."""
        self.token_kind = JsonToken.INTEGER
        if self.skip_digits() > 1 and self.token[0] == ord("0"):
            return False
        if self.at[0] == ord("."):
            self.token_kind = JsonToken.FRACTION
            self.at += 1
            if not self.skip_digits():
                return False
        size: int = self.at - self.token
        self.token_size = size
        return size <= LONGEST_NUMBER

    def skip_digits(self) -> int:
        count = 0
        while is_digit(self.at[count]):
            count += 1
        self.at += count
        return count

    def skip(self, character: int) -> bool:
        """Pass over white space, and then over this character if it comes next. Says whether it did."""
        self.skip_space()
        if self.at[0] != character:
            return False
        self.at += 1
        return True

    def skip_space(self) -> None:
        while self.at[0] in b" \n\r\t":
            self.at += 1


def is_digit(character: int) -> bool:
    return ord("0") <= character <= ord("9")
