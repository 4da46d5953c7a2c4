"""Python values as Request records.

Nothing is judged here. A value that cannot be right is passed on in a form that the exchange is sure to reject, so
every order door gives the same reason. Only a symbol or an ID that is not text, or a flag that is neither
true nor false, raises TypeError, and an expiry that is no time raises InputError.
"""

from __future__ import annotations

from functools import lru_cache

import cython
from cython.cimports.cpython.unicode import PyUnicode_AsUTF8AndSize
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    INT64_MAX,
    INVALID,
    LONG_SYMBOL_BYTES,
    MAX_SYMBOLS,
    NOT_A_NUMBER,
    NOT_GIVEN,
    SYMBOL_BYTES,
    Extension,
    Option,
    Request,
    RequestKind,
)

from tradex_core import records
from tradex_core.instruments import short_name
from tradex_core.times import to_time_ns
from tradex_core.trading.terms import MARKET, SELF_TRADE_CODES, SIDE_CODES, TIF_CODES, Number, Price, Time, check_flag
from tradex_core.wire.extended import with_extension

if not cython.compiled:
    from tradex_core.decimals import parse_number

    rint = round

MARKET_PRICE = MARKET
UNKNOWN_CODE = 255
NOT_TEXT = 0xFF  # in no UTF-8 text, so a field that holds it names nothing
SHORT_DIGITS = 1e15  # two decimals of up to 15 digits are never the same float
SHORT_PLACES = 8
short_name_of = lru_cache(MAX_SYMBOLS)(short_name)
BLANK = bytes(
    records.Request(
        quantity_places=NOT_GIVEN,
        price_places=NOT_GIVEN,
        stop_price_places=NOT_GIVEN,
        display_quantity_places=NOT_GIVEN,
    )
)


def new_request(
    side: str,
    symbol: str,
    quantity: Number | None,
    price: Price | None,
    *,
    tif: str | None = None,
    stop_price: Number | None = None,
    display_quantity: Number | None = None,
    post_only: bool = False,
    self_trade: str | None = None,
    client_order_id: str = "",
    expire_time: Time | None = None,
    trail: Number | None = None,
) -> records.Request:
    """Here and below, the record is an ExtendedRequest where it needs an extension."""
    request = cython.declare(Request)
    begin(cython.address(request), RequestKind.NEW)
    request.side = code_of(side, SIDE_CODES)
    set_order(cython.address(request), symbol, quantity, price, stop_price)
    set_terms(cython.address(request), tif, display_quantity, post_only, self_trade)
    set_client_order_id(cython.address(request), client_order_id)
    return to_record(cython.address(request), make_extension(symbol, expire_time, trail))


def amend_request(
    *,
    order_id: int | None = None,
    client_order_id: str = "",
    symbol: str | None = None,
    quantity: Number | None = None,
    price: Price | None = None,
    stop_price: Number | None = None,
) -> records.Request:
    request = cython.declare(Request)
    begin(cython.address(request), RequestKind.AMEND)
    set_target(cython.address(request), order_id, client_order_id)
    set_order(cython.address(request), symbol, quantity, price, stop_price)
    return to_record(cython.address(request), make_extension(symbol, None, None))


def cancel_request(
    *, order_id: int | None = None, client_order_id: str = "", symbol: str | None = None
) -> records.Request:
    request = cython.declare(Request)
    begin(cython.address(request), RequestKind.CANCEL)
    set_target(cython.address(request), order_id, client_order_id)
    set_symbol(cython.address(request), symbol)
    return to_record(cython.address(request), make_extension(symbol, None, None))


def cancel_all_request(symbol: str | None = None, side: str | None = None) -> records.Request:
    request = cython.declare(Request)
    begin(cython.address(request), RequestKind.CANCEL_ALL)
    set_scope(cython.address(request), symbol, side)
    return to_record(cython.address(request), make_extension(symbol, None, None))


def to_record(request: Request, extension: bytes) -> records.Request:
    record = records.Request.from_buffer_copy(cython.cast("char*", request)[: cython.sizeof(Request)])
    return with_extension(record, extension) if extension else record


def begin(request: Request, kind: int) -> None:
    memcpy(request, cython.cast("char*", BLANK), cython.sizeof(Request))
    request.kind = kind


def set_order(
    request: Request, symbol: str | None, quantity: Number | None, price: Price | None, stop_price: Number | None
) -> int:
    request.quantity_places = read_number(quantity, cython.address(request.quantity))
    if stop_price is not None:
        request.stop_price_places = read_number(stop_price, cython.address(request.stop_price))
    if price is MARKET_PRICE:
        request.options |= Option.MARKET
    else:
        request.price_places = read_number(price, cython.address(request.price))
    return set_symbol(request, symbol)


def set_terms(
    request: Request, tif: str | None, display_quantity: Number | None, post_only: bool, self_trade: str | None
) -> int:
    if tif is not None:
        request.time_in_force = code_of(tif, TIF_CODES)
    if self_trade is not None:
        request.self_trade = code_of(self_trade, SELF_TRADE_CODES)
    if post_only is not False:
        check_flag("post_only", post_only)
        request.options |= Option.POST_ONLY if post_only else 0
    if display_quantity is not None:
        request.display_quantity_places = read_number(display_quantity, cython.address(request.display_quantity))
    return 0


def make_extension(symbol: str | None, expire_time: Time | None, trail: Number | None) -> bytes:
    """The bytes of the Extension that a request with these needs, or none."""
    is_long = is_long_symbol(symbol)
    if expire_time is None and trail is None and not is_long:
        return b""
    fields = cython.declare(Extension)
    memset(cython.address(fields), 0, cython.sizeof(Extension))
    if expire_time is not None:
        time_ns = to_time_ns("expire_time", expire_time)
        fields.expire_time = time_ns if 0 < time_ns <= INT64_MAX else INVALID
    if trail is not None:
        read_trail(cython.address(fields), trail)
    if is_long:
        whole = symbol.encode()  # type: ignore[union-attr]
        memcpy(fields.long_symbol, cython.cast("char*", whole), len(whole))
    extension: bytes = cython.cast("char*", cython.address(fields))[: cython.sizeof(Extension)]
    return extension


def is_long_symbol(symbol: object) -> bool:
    if not isinstance(symbol, str) or not SYMBOL_BYTES < len(cython.cast(str, symbol)) <= LONG_SYMBOL_BYTES:
        return False  # the cast makes the length need no call
    return symbol.isascii() and "\0" not in symbol


def read_trail(fields: Extension, trail: object) -> int:
    text = str(trail)
    length = 0
    source = PyUnicode_AsUTF8AndSize(text, cython.address(length))
    parse_trail(fields, source, length)
    return 0


def parse_trail(fields: Extension, text: cython.Address, length: int) -> None:
    """A trail that was given, such as `0.50` or `2%`. One of 0 must not read as none."""
    fields.trail_is_percent = length > 0 and text[length - 1] == ord("%")
    length -= fields.trail_is_percent
    if fields.trail_is_percent and length and text[length - 1] == ord(" "):
        length -= 1
    fields.trail_places = parse_number(text, length, cython.address(fields.trail))
    if not fields.trail:
        fields.trail_places = NOT_A_NUMBER


def set_target(request: Request, order_id: int | None, client_order_id: str) -> int:
    if order_id is not None:
        request.order_id = order_id if 0 < order_id <= INT64_MAX else INVALID
    return set_client_order_id(request, client_order_id)


def set_scope(request: Request, symbol: str | None, side: str | None) -> int:
    if side is not None:
        request.side = code_of(side, SIDE_CODES)
    return set_symbol(request, symbol)


def set_symbol(request: Request, symbol: str | None) -> int:
    if symbol is None:
        return 0
    if is_long_symbol(symbol):
        symbol = short_name_of(symbol.encode()).decode()
    copy_text(request.symbol, SYMBOL_BYTES, symbol, "symbol")
    if not request.symbol[0]:  # an empty field would mean every symbol
        memset(request.symbol, NOT_TEXT, 1)
    return 0


def set_client_order_id(request: Request, client_order_id: str) -> int:
    if not copy_text(request.client_order_id, CLIENT_ORDER_ID_BYTES, client_order_id, "client_order_id"):
        request.options |= Option.MALFORMED
    return 0


def copy_text(field: cython.Address, size: int, text: object, name: str) -> bool:
    """Fill a zeroed field, and say whether the text is whole. If not, the field is marked so as to match nothing."""
    if not isinstance(text, str):
        raise TypeError(f"{name} must be a str, not {type(text).__name__}")
    length = 0
    source = PyUnicode_AsUTF8AndSize(text, cython.address(length))
    whole = length <= size
    for at in range(min(length, size)):
        field[at] = source[at]
        if not source[at]:
            field[at] = NOT_TEXT
            whole = False
    if length > size:
        field[size - 1] = NOT_TEXT
    return whole


def code_of(word: object, codes: dict[str, int]) -> int:
    return codes.get(word) or codes.get(word.lower(), UNKNOWN_CODE) if isinstance(word, str) else UNKNOWN_CODE


def read_number(value: object, digits: cython.Pointer[int]) -> int:
    """Read a number exactly into `digits`. Returns its places, NOT_GIVEN for None, or NOT_A_NUMBER."""
    if value is None:
        return NOT_GIVEN
    if type(value) is int:
        try:
            digits[0] = value
        except OverflowError:
            return NOT_A_NUMBER
        return 0
    if type(value) is float:
        places = read_short_float(value, digits)
        if places != NOT_A_NUMBER:
            return places
    text = value if type(value) is str else str(value)
    length = 0
    source = PyUnicode_AsUTF8AndSize(text, cython.address(length))
    return parse_number(source, length, digits) if length else NOT_A_NUMBER


def read_short_float(value: float, digits: cython.Pointer[int]) -> int:
    """The shortest repr of an everyday float, found without the cost of printing it. NOT_A_NUMBER for any other.

    Division rounds correctly, so it gives the float that the decimal would be parsed as.
    """
    scale = 1.0
    for places in range(SHORT_PLACES + 1):
        scaled = rint(value * scale)
        if 0 < scaled < SHORT_DIGITS and scaled / scale == value:
            digits[0] = cython.cast("int64_t", scaled)
            return places
        scale *= 10
    return NOT_A_NUMBER
