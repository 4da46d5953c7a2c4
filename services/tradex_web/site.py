"""The application: the pages, the API and the WebSockets, behind the guard."""

from functools import cache
from pathlib import Path
from typing import Any

import msgspec
from prometheus_client import CollectorRegistry
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Match, Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles

from tradex_core.runtime.addresses import local_address
from tradex_core.runtime.settings import Settings
from tradex_core.streams.copies import Copies
from tradex_core.streams.layout import Role
from tradex_core.streams.segment import Segment
from tradex_web.access import Access
from tradex_web.account_api import AccountApi
from tradex_web.accounts import Accounts
from tradex_web.board import Board
from tradex_web.file_api import FileApi
from tradex_web.guard import Guard
from tradex_web.health import Health
from tradex_web.idempotency import Idempotency
from tradex_web.live import Live
from tradex_web.market_api import MarketApi
from tradex_web.markets import Markets
from tradex_web.messages import Json, NoParameters, read_parameters, refusal_of
from tradex_web.metrics import Metrics
from tradex_web.operator_api import OperatorApi
from tradex_web.order_api import OrderApi
from tradex_web.request_store import RequestStore
from tradex_web.sockets import OpenSockets
from tradex_web.stream.connection import Streams
from tradex_web.stream.topics import Retransmitter

STATIC = Path(__file__).with_name("static")


async def show_page(_request: Request) -> Response:
    return FileResponse(STATIC / "index.html")


async def show_operator_page(_request: Request) -> Response:
    return FileResponse(STATIC / "operator.html")


@cache
def read_description() -> Any:
    return msgspec.yaml.decode((STATIC / "openapi.yaml").read_bytes())


async def show_description(request: Request) -> Json:
    await read_parameters(request, NoParameters)
    return Json(read_description())


async def refuse(_request: Request, error: Any) -> Response:
    return refusal_of(error)


class Site:
    def __init__(self, settings: Settings, segment: Segment, registry: CollectorRegistry) -> None:
        self.access = Access(settings, segment)
        self.health = Health(segment, settings)
        accounts = Accounts(local_address(settings, "orders"))
        metrics = Metrics(registry)
        board = Board(settings, segment.listings)
        markets = Markets(settings)
        request_store = RequestStore(settings.data, Copies(segment, Role.WEB))
        programs = OpenSockets("streams", metrics.streams)
        streams = Streams(self.access, board, markets, Retransmitter(settings), accounts.address, programs)
        live = Live(self.access, accounts, board, markets, self.health, OpenSockets("open pages", metrics.viewers))
        self.routes = [
            Route("/", show_page),
            Route("/files", show_page),
            Route("/operator", show_operator_page),
            Mount("/static", StaticFiles(directory=STATIC)),
            Route("/api/status", self.status),
            Route("/api/openapi.json", show_description),
            WebSocketRoute("/api/stream", streams.serve),
            WebSocketRoute("/api/live", live.serve),
            *MarketApi(board, markets).routes,
            *AccountApi(self.access, accounts, segment).routes,
            *OrderApi(self.access, accounts, Idempotency(request_store, segment.session)).routes,
            *FileApi(self.access, metrics).routes,
            *OperatorApi(self.access, self.health).routes,
        ]
        app = Starlette(routes=self.routes, exception_handlers={HTTPException: refuse, 405: self.refuse_method})
        app.router.redirect_slashes = False  # or deleting an order with an empty ID would lead to deleting them all
        self.app = Guard(app, settings, metrics)

    async def status(self, request: Request) -> Json:
        await read_parameters(request, NoParameters)
        return Json(self.health.status() | self.access.terms(request))

    async def refuse_method(self, request: Request, _error: Any) -> Response:
        """A path has a route for each of its methods, and Starlette would name only the first one's."""
        routes = [route for route in self.routes if route.matches(request.scope)[0] != Match.NONE]
        methods = {method for route in routes for method in getattr(route, "methods", ())}
        allowed = ", ".join(sorted(methods)) or "GET, HEAD"  # which the static files take
        return refusal_of(HTTPException(405, f"This path takes {allowed}", {"allow": allowed}))
