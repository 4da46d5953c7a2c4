"""The routes that place, amend and cancel orders."""

import secrets
from typing import Annotated, Any

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.routing import Route

from tradex_core import records
from tradex_core.errors import InputError
from tradex_core.trading import requests
from tradex_core.trading.orders import ExecutionReport
from tradex_core.trading.terms import MARKET
from tradex_core.wire.extended import extension_of
from tradex_web.access import Access, Login
from tradex_web.accounts import Accounts, describe_order
from tradex_web.idempotency import Idempotency, idempotency_key
from tradex_web.messages import (
    Json,
    NoParameters,
    decode,
    decode_unambiguous,
    order_id_of,
    read_json_text,
    read_parameters,
    repeated_field,
)


class Amendment(msgspec.Struct, forbid_unknown_fields=True):
    """A number is a JSON string or a JSON number, and either way is read from its text, never through a float."""

    quantity: msgspec.Raw = msgspec.Raw(b"null")
    price: msgspec.Raw = msgspec.Raw(b"null")
    stop_price: msgspec.Raw = msgspec.Raw(b"null")

    def record_for(self, order_id: int | None, client_order_id: str = "") -> records.Request:
        return requests.amend_request(
            order_id=order_id,
            client_order_id=client_order_id,
            quantity=number_of(self.quantity),
            price=number_of(self.price),
            stop_price=number_of(self.stop_price),
        )


class NewOrder(Amendment, kw_only=True):
    symbol: str
    side: str
    display_quantity: msgspec.Raw = msgspec.Raw(b"null")
    tif: str | None = None
    post_only: bool = False
    self_trade: str | None = None
    client_order_id: str = ""
    expire_time: int | str | None = None
    trail: msgspec.Raw = msgspec.Raw(b"null")

    def record(self) -> records.Request:
        price = number_of(self.price)
        return requests.new_request(
            self.side,
            self.symbol,
            number_of(self.quantity),
            MARKET if price and price.lower() == "market" else price,
            tif=self.tif,
            stop_price=number_of(self.stop_price),
            display_quantity=number_of(self.display_quantity),
            post_only=self.post_only,
            self_trade=self.self_trade,
            client_order_id=self.client_order_id,
            expire_time=self.expire_time,
            trail=number_of(self.trail),
        )


class Scope(msgspec.Struct):
    symbol: str | None = None
    side: str | None = None
    client_order_id: Annotated[str, msgspec.Meta(min_length=1)] | None = None

    def conflict(self) -> str:
        has_both = self.client_order_id is not None and self.side is not None
        return "`client_order_id` names one order, so it takes no `side`" * has_both

    def record(self) -> records.Request:
        if self.client_order_id is not None and not self.conflict():
            return requests.cancel_request(client_order_id=self.client_order_id, symbol=self.symbol)
        record = requests.cancel_all_request(self.symbol, self.side)
        if self.conflict():
            record.options |= records.Option.MALFORMED  # rejected, like a cancel-all that names an order at any door
        return record


def number_of(raw: msgspec.Raw) -> str | None:
    text = bytes(raw).decode(errors="replace")
    return None if text == "null" else text.strip('"')


def outcome(reports: list[ExecutionReport]) -> dict[str, Any]:
    """The order's last state. The reports may also tell of older orders of the account, which it met or triggered."""
    first = reports[0]
    order_id = max(report.order_id for report in reports) if first.request == "new" else first.order_id
    last = next(report for report in reversed(reports) if report.order_id == order_id)
    return {"order": describe_order(last), "reports": [report.as_dict(wide=True) for report in reports]}


class OrderApi:
    def __init__(self, access: Access, accounts: Accounts, idempotency: Idempotency) -> None:
        self.access = access
        self.accounts = accounts
        self.idempotency = idempotency
        self.routes = [
            Route("/api/orders", self.place, methods=["POST"]),
            Route("/api/orders", self.cancel_scope, methods=["DELETE"]),
            Route("/api/orders/{id}", self.amend, methods=["PATCH"]),
            Route("/api/orders/{id}", self.cancel, methods=["DELETE"]),
        ]

    async def send(self, request: Request, login: Login, record: records.Request) -> list[ExecutionReport]:
        key = idempotency_key(request.headers)
        given = bytes(record) + extension_of(record)  # before it is named, or no repeat would be the same request
        if record.kind == records.RequestKind.NEW and not record.client_order_id:
            record.client_order_id = f"web-{secrets.token_hex(6)}".encode()
        account = self.accounts.use(login)
        return await (self.idempotency.ask(account, key, given, record) if key else account.ask(record))

    async def place(self, request: Request) -> Json:
        login = await self.access.require_key(request)
        body = await read_json_text(request)
        try:
            record = decode(body, NewOrder).record()
        except InputError as error:
            raise HTTPException(400, f"Cannot read the request: {error}") from None
        if hint := repeated_field(body):
            record.options |= records.Option.MALFORMED  # so that the rulebook's earlier reasons still come first
        answer = outcome(await self.send(request, login, record))
        return Json(answer | {"hint": hint} if hint else answer)

    async def amend(self, request: Request) -> Json:
        login = await self.access.require_key(request)
        change = decode_unambiguous(await read_json_text(request), Amendment)
        return Json(outcome(await self.send(request, login, change.record_for(order_id_of(request)))))

    async def cancel(self, request: Request) -> Json:
        login = await self.access.require_key(request)
        await read_parameters(request, NoParameters)
        record = requests.cancel_request(order_id=order_id_of(request))
        return Json(outcome(await self.send(request, login, record)))

    async def cancel_scope(self, request: Request) -> Json:
        login = await self.access.require_key(request)
        scope = await read_parameters(request, Scope)
        reports = await self.send(request, login, scope.record())
        reason = next((report.reason for report in reports if report.kind == "reject"), "")
        answer = {"cancelled": [report.order_id for report in reports if report.kind == "cancel"], "reason": reason}
        if hint := scope.conflict():
            return Json(answer | {"hint": hint})
        return Json(answer | outcome(reports) if scope.client_order_id else answer)
