"""The messages of the JSON order door, to and from records. docs/orders-zmq.md describes them.

A request of the wrong shape is refused here. A wrong value is passed on, for the exchange to reject by its rules.
"""

import hashlib
import re
import secrets
from typing import Annotated, Any

import msgspec
from msgspec import UNSET, Meta, UnsetType

from tradex_core.errors import InputError
from tradex_core.records import INT64_MAX, Option, Report, Request
from tradex_core.trading.requests import amend_request, cancel_all_request, cancel_request, new_request
from tradex_core.trading.statements import asset_of, balance_of, describe, describe_order, net_of, pnl_of
from tradex_core.trading.terms import MARKET
from tradex_core.wire import soup
from tradex_core.wire.extended import symbol_in
from tradex_core.wire.json_requests import decode, exact_decoder, recover
from tradex_gateway.layout import MAX_BATCH, MAX_JSON_REQUEST_BYTES

BATCH_START = re.compile(rb"[ \n\r\t]*\[")
Counted = Annotated[int, Meta(ge=1, le=INT64_MAX)]


class Message(msgspec.Struct, kw_only=True, forbid_unknown_fields=True): ...


class Login(Message, tag="login"):
    key: str
    session: Annotated[str, Meta(pattern=r"\A([A-Z0-9]{10})?\Z")] = ""
    next_seq: Annotated[int, Meta(ge=0, le=INT64_MAX)] = 0
    sender: Annotated[str, Meta(min_length=1, max_length=64)] | None = None
    cancel_on_disconnect: bool = False
    allow_repeats: bool = False
    heartbeats: bool = False
    batch: bool = False

    def __repr__(self) -> str:
        return "Login(...)"

    def sender_id(self) -> int:
        name = secrets.token_bytes() if self.sender is None else self.sender.encode()
        return int.from_bytes(hashlib.sha256(name).digest()[:8]) or 1

    def options(self) -> int:
        return Option.CANCEL_ON_DISCONNECT * self.cancel_on_disconnect | Option.ALLOW_REPEAT * self.allow_repeats


class Numbered(Message, kw_only=True):
    """Only an order request is checked for repeats. In any other message the number just labels the answer."""

    number: Counted | None = None

    def label(self) -> dict[str, int]:
        return {"number": self.number} if self.number else {}


class Logout(Numbered, tag="logout"): ...


class Heartbeat(Numbered, tag="heartbeat"): ...


class Question(Numbered):
    @property
    def subject(self) -> str:
        return str(self.__struct_config__.tag)

    def packets(self, key: str) -> bytes:
        raise NotImplementedError

    def entry(self, report: Report) -> dict[str, Any]:
        """What the answer says of one report of the statement."""
        raise NotImplementedError


class OpenOrders(Question, tag="open_orders"):
    def packets(self, key: str) -> bytes:
        return soup.login_packet(key, "ORDERS", 0)

    def entry(self, report: Report) -> dict[str, Any]:
        return describe_order(report)


class Positions(Question, tag="positions"):
    def packets(self, key: str) -> bytes:
        return soup.login_packet(key, "POSITIONS", 0)

    def entry(self, report: Report) -> dict[str, Any]:
        return {"symbol": symbol_in(report), "quantity": f"{net_of(report):f}"}


class Balances(Question, tag="balances"):
    def packets(self, key: str) -> bytes:
        return soup.login_packet(key, "BALANCES", 0)

    def entry(self, report: Report) -> dict[str, Any]:
        return {"asset": asset_of(report), **describe(balance_of(report))}


class Pnl(Question, tag="pnl"):
    def packets(self, key: str) -> bytes:
        return soup.login_packet(key, "PNL", 0)

    def entry(self, report: Report) -> dict[str, Any]:
        return {"symbol": symbol_in(report), **describe(pnl_of(report))}


class FindOrder(Question, tag="find_order"):
    order_id: Counted | None = None
    client_order_id: str = ""

    def packets(self, key: str) -> bytes:
        return soup.login_packet(key, "ORDER", 0) + soup.question_packet(self.order_id or 0, self.client_order_id)

    def entry(self, report: Report) -> dict[str, Any]:
        return describe_order(report, "reason", "time_ns")


class OrderRequest(Numbered):
    def record(self) -> Request:
        raise NotImplementedError


class New(OrderRequest, tag="new"):
    client_order_id: str = ""
    symbol: str = ""
    side: str = ""
    quantity: Any = None
    price: Any = None
    tif: str | None = None
    stop_price: Any = None
    display_quantity: Any = None
    post_only: bool = False
    self_trade: str | None = None
    expire_time: Any = None
    trail: Any = None

    def record(self) -> Request:
        return new_request(
            self.side,
            self.symbol,
            amount(self.quantity),
            price_of(self.price),
            tif=self.tif,
            stop_price=amount(self.stop_price),
            display_quantity=amount(self.display_quantity),
            post_only=self.post_only,
            self_trade=self.self_trade,
            client_order_id=self.client_order_id,
            expire_time=self.expire_time,
            trail=amount(self.trail),
        )


class Cancel(OrderRequest, tag="cancel"):
    order_id: int | None = None
    client_order_id: str = ""
    symbol: str | None = None

    def record(self) -> Request:
        return cancel_request(order_id=self.order_id, client_order_id=self.client_order_id, symbol=self.symbol)


class Amend(Cancel, tag="amend"):
    quantity: Any = None
    price: Any = None
    stop_price: Any = None

    def record(self) -> Request:
        return amend_request(
            order_id=self.order_id,
            client_order_id=self.client_order_id,
            symbol=self.symbol,
            quantity=amount(self.quantity),
            price=price_of(self.price),
            stop_price=amount(self.stop_price),
        )


class CancelAll(OrderRequest, tag="cancel_all"):
    symbol: str | UnsetType = UNSET  # null, as from a variable that was never set, must not mean every order
    side: str | UnsetType = UNSET

    def record(self) -> Request:
        return cancel_all_request(*(None if scope is UNSET else scope for scope in (self.symbol, self.side)))


DECODER = exact_decoder(
    Login | Logout | Heartbeat | OpenOrders | Positions | Balances | Pnl | FindOrder | New | Cancel | Amend | CancelAll
)
# Unlike a list with a longest length, this stops at the first request too many.
Batch = msgspec.defstruct(
    "Batch",
    [(f"at_{index}", msgspec.Raw, None) for index in range(MAX_BATCH)],
    array_like=True,
    forbid_unknown_fields=True,
)
BATCH_DECODER = msgspec.json.Decoder(Batch)


def parse_message(message: bytes) -> Message | Request:
    """An order request comes as its record. Raises InputError, and nothing else, if it is no message."""
    if len(message) > MAX_JSON_REQUEST_BYTES:
        raise InputError(f"Bad request: it has {len(message):,} bytes, and the most is {MAX_JSON_REQUEST_BYTES:,}")
    parsed: Message = decode(DECODER, message)
    if not isinstance(parsed, OrderRequest):
        return parsed
    if isinstance(parsed, Cancel) and parsed.order_id is None and not parsed.client_order_id:
        raise InputError("Bad request: it needs `order_id` or `client_order_id`")
    try:
        request = parsed.record()
    except InputError as error:
        raise InputError(f"Bad request: {error}") from None
    request.number = parsed.number or 0
    return request


def is_batch(message: bytes) -> bool:
    return bool(BATCH_START.match(message))


def split_batch(message: bytes) -> list[bytes]:
    """The text of each request. Raises InputError if it is no array, or an empty or too long one."""
    try:
        batch = BATCH_DECODER.decode(message)
    except msgspec.ValidationError:
        raise InputError(f"Bad request: a batch has at most {MAX_BATCH:,} requests") from None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise InputError(f"Bad request: {error}") from None
    except RecursionError:
        raise InputError("Bad request: it is nested too deeply") from None
    if texts := [bytes(request) for request in msgspec.structs.astuple(batch) if request is not None]:
        return texts
    raise InputError("Bad request: Expected `object`, got an empty batch")


def names_in(message: bytes) -> dict[str, str | int]:
    """What a refusal says of the request that it is about."""
    return recover(message, "client_order_id", "number") if len(message) <= MAX_JSON_REQUEST_BYTES else {}


def amount(value: object) -> str | int | None:
    return value if value is None or isinstance(value, str | int) else "not a number"


def price_of(value: object) -> Any:
    return MARKET if isinstance(value, str) and value.lower() == "market" else amount(value)
