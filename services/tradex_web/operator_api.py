"""The routes of the operator's page. Each request goes to the control socket, with the key that the page was given."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.routing import Route

from tradex_client.control import Controller, Unanswered
from tradex_client.ranking import rank_accounts
from tradex_core.errors import TradexError
from tradex_core.runtime.addresses import local_address
from tradex_core.runtime.status import read_status
from tradex_core.runtime.zeromq import local_curve
from tradex_core.streams.layout import Role
from tradex_web.access import Access
from tradex_web.health import Health
from tradex_web.idempotency import idempotency_key
from tradex_web.messages import Json, NoParameters, decode_unambiguous, read_json_text, read_parameters

# Keys, listings and the standby stay with `tradex ctl`, whose port can be kept from the public.
ACTIONS = (
    *("halt", "auction", "open", "close", "end_of_day", "delist"),
    *("cancel", "kill", "revive", "deposit", "withdraw"),
)
CONNECT_TIMEOUT_S = 2
MAX_ROWS = 20_000  # of balances, and of profit
SHOWN_ORDERS = 200

Answer = dict[str, Any]


class OverviewQuery(msgspec.Struct):
    funded: bool = False  # only funded accounts are ranked
    account: str | None = None  # whose open orders are wanted


class Terms(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    symbol: str | msgspec.UnsetType = msgspec.UNSET
    account: str | msgspec.UnsetType = msgspec.UNSET
    asset: str | msgspec.UnsetType = msgspec.UNSET
    amount: str | msgspec.UnsetType = msgspec.UNSET
    reference: str | msgspec.UnsetType = msgspec.UNSET


class OperatorApi:
    def __init__(self, access: Access, health: Health) -> None:
        self.access = access
        self.health = health
        # Threads of their own, so that no visitor's request, and no query, holds up a halt.
        self.queries = ThreadPoolExecutor(2)
        self.changes = ThreadPoolExecutor(2)
        self.routes = [
            Route("/api/operator/status", self.status),
            Route("/api/operator/overview", self.overview),
            *(Route(f"/api/operator/{kind}", partial(self.act, kind), methods=["POST"]) for kind in ACTIONS),
        ]

    async def controller(self, request: Request) -> Controller:
        key = await self.access.require_operator(request)
        settings = self.access.settings
        return Controller(local_address(settings, "control"), key, local_curve(settings, "control"), CONNECT_TIMEOUT_S)

    async def status(self, request: Request) -> Json:
        """From the segment, so that it comes while the OMS is down."""
        await self.access.require_operator(request)
        await read_parameters(request, NoParameters)
        status = read_status(self.access.segment, {}, Role.WEB)
        status |= {"latency": self.health.latency(), "stages": self.health.stage_latencies()}
        return Json(status | {"schedule": self.health.schedule()})

    async def overview(self, request: Request) -> Json:
        control = await self.controller(request)
        query = await read_parameters(request, OverviewQuery)
        return await answer_from(self.queries, partial(fetch_overview, control, query))

    async def act(self, kind: str, request: Request) -> Json:
        control = replace(await self.controller(request), request_id=idempotency_key(request.headers))
        terms = msgspec.to_builtins(decode_unambiguous(await read_json_text(request), Terms))
        return await answer_from(self.changes, partial(control.ask, kind, **terms))


async def answer_from(threads: ThreadPoolExecutor, ask: Callable[[], Answer]) -> Json:
    try:
        return Json(await asyncio.get_running_loop().run_in_executor(threads, ask))
    except Unanswered:
        raise HTTPException(504, "The OMS does not answer") from None
    except TradexError as error:
        raise HTTPException(400, str(error)) from None


def fetch_overview(control: Controller, query: OverviewQuery) -> Answer:
    accounts = control.ask("accounts")["accounts"]
    balances = control.sorted_rows("balances", "asset", MAX_ROWS)
    pnl = control.sorted_rows("pnl", "symbol", MAX_ROWS)
    is_complete = max(len(balances), len(pnl)) < MAX_ROWS
    ranked = [each["account"] for each in accounts if each["funded"] or not query.funded]
    orders = control.rows("orders", account=query.account) if query.account else iter(())
    return {
        "instruments": control.ask("instruments")["instruments"],
        "accounts": accounts,
        "balances": balances,
        "pnl": pnl,
        "complete": is_complete,
        "ranking": rank_accounts(ranked, pnl) if is_complete else [],
        "fees": control.ask("fees")["fees"],
        "orders": list(islice(orders, SHOWN_ORDERS)),
    }
