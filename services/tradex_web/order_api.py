"""The routes of an account: orders, fills and positions."""

import secrets
from typing import Annotated, Any

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.routing import Route

from tradex_core.trading import requests
from tradex_core.trading.orders import ExecutionReport
from tradex_core.trading.terms import MARKET
from tradex_web.access import Access
from tradex_web.accounts import Account, Accounts, describe_order
from tradex_web.messages import Json, read_json, read_query

MAX_LISTED = 10_000


class Amendment(msgspec.Struct, forbid_unknown_fields=True):
    """A number is a JSON string or a JSON number, and either way is read from its text, never through a float."""

    quantity: msgspec.Raw = msgspec.Raw(b"null")
    price: msgspec.Raw = msgspec.Raw(b"null")
    stop_price: msgspec.Raw = msgspec.Raw(b"null")


class NewOrder(Amendment, kw_only=True):
    symbol: str
    side: str
    display_quantity: msgspec.Raw = msgspec.Raw(b"null")
    tif: str | None = None
    post_only: bool = False
    self_trade: str | None = None
    client_order_id: str = ""


class Scope(msgspec.Struct, forbid_unknown_fields=True):
    """A misspelt name is refused, or else it would widen a cancel to every order."""

    symbol: str | None = None
    side: str | None = None


class Target(msgspec.Struct):
    id: int


class Listed(msgspec.Struct):
    limit: Annotated[int, msgspec.Meta(ge=0, le=MAX_LISTED)] = 1000


def number_of(raw: msgspec.Raw) -> str | None:
    text = bytes(raw).decode(errors="replace")
    return None if text == "null" else text.strip('"')


def outcome(reports: list[ExecutionReport]) -> dict[str, Any]:
    """The order's last state. The reports may also tell of older orders of the account, which it met or triggered."""
    first = reports[0]
    order_id = max(report.order_id for report in reports) if first.request == "new" else first.order_id
    last = next(report for report in reversed(reports) if report.order_id == order_id)
    return {"order": describe_order(last), "reports": [report.as_dict() for report in reports]}


class OrderApi:
    def __init__(self, access: Access, accounts: Accounts) -> None:
        self.access, self.accounts = access, accounts
        self.routes = [
            Route("/api/orders", self.list_orders),
            Route("/api/orders", self.place, methods=["POST"]),
            Route("/api/orders", self.cancel_all, methods=["DELETE"]),
            Route("/api/orders/{id}", self.amend, methods=["PATCH"]),
            Route("/api/orders/{id}", self.cancel, methods=["DELETE"]),
            Route("/api/fills", self.list_fills),
            Route("/api/positions", self.list_positions),
        ]

    async def account(self, request: Request) -> Account:
        account = self.accounts.use(await self.access.require_key(request))
        await account.wait_until_loaded()
        return account

    async def place(self, request: Request) -> Json:
        account = await self.account(request)
        order = await read_json(request, NewOrder)
        price = number_of(order.price)
        record = requests.new_request(
            order.side,
            order.symbol,
            number_of(order.quantity),
            MARKET if price and price.lower() == "market" else price,
            tif=order.tif,
            stop_price=number_of(order.stop_price),
            display_quantity=number_of(order.display_quantity),
            post_only=order.post_only,
            self_trade=order.self_trade,
            client_order_id=order.client_order_id or f"web-{secrets.token_hex(6)}",
        )
        return Json(outcome(await account.ask(record)))

    async def amend(self, request: Request) -> Json:
        account = await self.account(request)
        change = await read_json(request, Amendment)
        record = requests.amend_request(
            order_id=read_query(request.path_params, Target).id,
            quantity=number_of(change.quantity),
            price=number_of(change.price),
            stop_price=number_of(change.stop_price),
        )
        return Json(outcome(await account.ask(record)))

    async def cancel(self, request: Request) -> Json:
        account = await self.account(request)
        return Json(
            outcome(await account.ask(requests.cancel_request(order_id=read_query(request.path_params, Target).id)))
        )

    async def cancel_all(self, request: Request) -> Json:
        account = await self.account(request)
        if request.headers.get("content-length", "0") != "0" or "transfer-encoding" in request.headers:
            raise HTTPException(400, "Nothing was cancelled: give symbol and side in the query, not in a body")
        scope = read_query(request.query_params, Scope)
        reports = await account.ask(requests.cancel_all_request(scope.symbol, scope.side))
        reason = next((report.reason for report in reports if report.kind == "reject"), "")
        return Json({"cancelled": [report.order_id for report in reports if report.kind == "cancel"], "reason": reason})

    async def list_orders(self, request: Request) -> Json:
        account = await self.account(request)
        limit = read_query(request.query_params, Listed).limit
        return Json({"orders": account.newest_orders(limit), "total": len(account.orders)})

    async def list_fills(self, request: Request) -> Json:
        return Json({"fills": (await self.account(request)).newest_fills()})

    async def list_positions(self, request: Request) -> Json:
        return Json({"positions": (await self.account(request)).position_texts()})
