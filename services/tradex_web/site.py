"""The application: the page, the API and the live stream, behind the guard."""

from pathlib import Path
from typing import Any

from prometheus_client import CollectorRegistry
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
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
from tradex_web.order_api import OrderApi
from tradex_web.request_store import RequestStore

STATIC = Path(__file__).with_name("static")


async def show_page(_request: Request) -> Response:
    return FileResponse(STATIC / "index.html")


async def refuse(_request: Request, error: Any) -> Response:
    return refusal_of(error)


class Site:
    def __init__(self, settings: Settings, segment: Segment, registry: CollectorRegistry) -> None:
        self.access = Access(settings, segment)
        self.health = Health(segment, settings)
        accounts = Accounts(local_address(settings, "orders"))
        metrics = Metrics(registry)
        board = Board(settings)
        markets = Markets(settings)
        request_store = RequestStore(settings.data, Copies(segment, Role.WEB))
        routes = [
            Route("/", show_page),
            Route("/files", show_page),
            Mount("/static", StaticFiles(directory=STATIC)),
            Route("/api/status", self.status),
            WebSocketRoute("/api/live", Live(self.access, accounts, board, markets, self.health, metrics).serve),
            *MarketApi(board, markets).routes,
            *AccountApi(self.access, accounts, segment).routes,
            *OrderApi(self.access, accounts, Idempotency(request_store, segment.session)).routes,
            *FileApi(self.access, metrics).routes,
        ]
        app = Starlette(routes=routes, exception_handlers={HTTPException: refuse})
        app.router.redirect_slashes = False  # or deleting an order with an empty ID would lead to deleting them all
        self.app = Guard(app, settings, metrics)

    async def status(self, request: Request) -> Json:
        await read_parameters(request, NoParameters)
        return Json(self.health.status() | self.access.terms(request))
