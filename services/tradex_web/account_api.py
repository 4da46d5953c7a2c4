"""The routes that read an account: its orders, fills, positions, balances and profit."""

from collections.abc import Iterable
from typing import Annotated

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.routing import Route

from tradex_core.instruments import symbol_of
from tradex_core.streams.segment import Segment
from tradex_core.trading.orders import ExecutionReport
from tradex_core.trading.terms import SIDE_CODES, STATUS_NAMES
from tradex_web.access import Access
from tradex_web.accounts import SHOWN, Account, Accounts, describe_order
from tradex_web.messages import Json, NoParameters, check_choice, not_listed, order_id_of, read_parameters

MAX_LISTED = 10_000
ANY_ID = -1  # 0 is that of a rejection that found no order
STATUSES = (*STATUS_NAMES.values(), "all")

Limit = Annotated[int, msgspec.Meta(ge=0, le=MAX_LISTED)]


class PositionQuery(msgspec.Struct):
    symbol: str | None = None


class ReportQuery(PositionQuery):
    """Each of these is a field that a report must have."""

    side: str | None = None
    order_id: Annotated[int, msgspec.Meta(ge=0)] = ANY_ID
    client_order_id: Annotated[str, msgspec.Meta(min_length=1)] | None = None

    def __post_init__(self) -> None:
        if self.side is not None:
            self.side = self.side.lower()
            check_choice("side", self.side, SIDE_CODES)

    def select(self, reports: Iterable[ExecutionReport]) -> list[ExecutionReport]:
        selected = list(reports)
        for name in ReportQuery.__struct_fields__:
            if (wanted := getattr(self, name)) not in (None, ANY_ID):
                selected = [report for report in selected if getattr(report, name) == wanted]
        return selected


class FillQuery(ReportQuery):
    limit: Limit = SHOWN


class OrderQuery(ReportQuery):
    status: str | None = None
    limit: Limit = 1000

    def names_an_order(self) -> bool:
        return self.order_id != ANY_ID or bool(self.client_order_id)

    def wanted_status(self) -> str:
        if self.status is None:
            return "all" if self.names_an_order() else "open"
        check_choice("status", self.status.lower(), STATUSES)
        return self.status.lower()


class AccountApi:
    def __init__(self, access: Access, accounts: Accounts, segment: Segment) -> None:
        self.access = access
        self.accounts = accounts
        self.segment = segment
        self.routes = [
            Route("/api/orders", self.list_orders),
            Route("/api/orders/{id}", self.show_order),
            Route("/api/fills", self.list_fills),
            Route("/api/positions", self.list_positions),
            Route("/api/balances", self.list_balances),
            Route("/api/pnl", self.list_pnl),
        ]

    async def account(self, request: Request) -> Account:
        account = self.accounts.use(await self.access.require_key(request))
        await account.wait_until_loaded()
        return account

    def check_listed(self, symbol: str | None) -> None:
        """An empty list for a misspelt symbol would read as having no orders."""
        if symbol is not None and all(symbol_of(listing) != symbol for listing in self.segment.listings()):
            raise not_listed(symbol)

    async def list_orders(self, request: Request) -> Json:
        account = await self.account(request)
        query = await read_parameters(request, OrderQuery)
        self.check_listed(query.symbol)
        status = query.wanted_status()
        if status == "open":
            return Json(order_list(query.select(reversed(account.orders.values())), query.limit))
        if query.names_an_order():
            orders = await named_orders(account, query.order_id, query.client_order_id)
            coverage = {}
        else:
            await account.wait_until_recalled()
            orders = account.known_orders()
            coverage = {"complete": account.history.has_every_finished_order()}
        orders = [order for order in query.select(orders) if status in ("all", order.status)]
        orders.sort(key=lambda order: order.order_id, reverse=True)
        return Json(order_list(orders, query.limit) | coverage)

    async def show_order(self, request: Request) -> Json:
        account = await self.account(request)
        await read_parameters(request, NoParameters)
        order_id = order_id_of(request)
        orders = await named_orders(account, order_id, None) if order_id > 0 else []
        if not orders:
            raise HTTPException(404, f"This account has no order {order_id}")
        return Json({"order": describe_order(orders[0])})

    async def list_fills(self, request: Request) -> Json:
        account = await self.account(request)
        query = await read_parameters(request, FillQuery)
        self.check_listed(query.symbol)
        await account.wait_until_recalled()
        fills = query.select(reversed(account.history.fills))
        shown = [fill.as_dict(wide=True) for fill in fills[: query.limit]]
        return Json({"fills": shown, "total": len(fills), "complete": account.history.has_every_fill()})

    async def list_positions(self, request: Request) -> Json:
        account = await self.account(request)
        wanted = (await read_parameters(request, PositionQuery)).symbol
        self.check_listed(wanted)
        positions = account.position_texts()
        return Json({"positions": {symbol: net for symbol, net in positions.items() if wanted in (None, symbol)}})

    async def list_balances(self, request: Request) -> Json:
        account = await self.account(request)
        await read_parameters(request, NoParameters)
        return Json({"balances": await account.money.balances()})

    async def list_pnl(self, request: Request) -> Json:
        account = await self.account(request)
        wanted = (await read_parameters(request, PositionQuery)).symbol
        self.check_listed(wanted)
        pnl = await account.money.pnl()
        return Json({"pnl": {symbol: entry for symbol, entry in pnl.items() if wanted in (None, symbol)}})


async def named_orders(account: Account, order_id: int, client_order_id: str | None) -> list[ExecutionReport]:
    """Those in memory, if that is up to date, or else the newest that the exchange finds."""
    known = ReportQuery(order_id=order_id, client_order_id=client_order_id).select(account.known_orders())
    if not order_id or (known and account.session and account.session.connected):
        return known
    found = await account.find_order(max(order_id, 0), client_order_id or "")
    return [found] if found else []


def order_list(orders: list[ExecutionReport], limit: int) -> dict[str, object]:
    return {"orders": [describe_order(order) for order in orders[:limit]], "total": len(orders)}
