"""The routes of public market data."""

import asyncio
from typing import Annotated

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.routing import Route

from tradex_web.board import Board
from tradex_web.candles import INTERVALS_S
from tradex_web.markets import Market, Markets
from tradex_web.messages import Json, read_query

UNREACHABLE = "Market data cannot be reached"


class Query(msgspec.Struct):
    symbol: str
    levels: Annotated[int, msgspec.Meta(ge=1, le=1000)] = 20
    interval: int = 60


def check_interval(interval: int) -> None:
    if interval not in INTERVALS_S:
        raise HTTPException(400, f"`interval` must be one of {', '.join(map(str, INTERVALS_S))}")


class MarketApi:
    def __init__(self, board: Board, markets: Markets) -> None:
        self.board, self.markets = board, markets
        self.routes = [
            Route("/api/instruments", self.instruments),
            Route("/api/depth", self.depth),
            Route("/api/trades", self.trades),
            Route("/api/candles", self.candles),
        ]

    async def refresh_board(self, *, now: bool) -> None:
        if not await asyncio.shield(self.board.refresh(now=now)):
            raise HTTPException(503, UNREACHABLE)

    async def market(self, request: Request) -> tuple[Market, Query]:
        query = read_query(request.query_params, Query)
        check_interval(query.interval)
        if query.symbol not in self.board.rows:
            await self.refresh_board(now=True)
        if query.symbol not in self.board.rows:
            raise HTTPException(404, f"{query.symbol[:40]!r} is not listed")
        market = self.markets.use(query.symbol)
        await market.settled.wait()
        if not market.data or not market.data.connected:
            raise HTTPException(503, UNREACHABLE)
        return market, query

    async def instruments(self, _request: Request) -> Json:
        await self.refresh_board(now=False)
        return Json({"instruments": list(self.board.rows.values())})

    async def depth(self, request: Request) -> Json:
        market, query = await self.market(request)
        return Json(market.book(query.levels))

    async def trades(self, request: Request) -> Json:
        market, _ = await self.market(request)
        return Json({"trades": market.trades()})

    async def candles(self, request: Request) -> Json:
        market, query = await self.market(request)
        return Json({"candles": market.candles.rows(query.interval)})
