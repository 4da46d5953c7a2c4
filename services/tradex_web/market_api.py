"""The routes of public market data."""

import asyncio
from typing import Annotated

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.routing import Route

from tradex_web.board import Board
from tradex_web.candles import INTERVALS_S, MAX_CANDLES
from tradex_web.markets import MAX_TAPE, Market, Markets
from tradex_web.messages import Json, check_choice, not_listed, read_parameters

UNREACHABLE = "Market data cannot be reached"


class InstrumentQuery(msgspec.Struct):
    symbol: str | None = None


class DepthQuery(msgspec.Struct):
    symbol: str
    levels: Annotated[int, msgspec.Meta(ge=1, le=1000)] = 20


class TradeQuery(msgspec.Struct):
    symbol: str
    limit: Annotated[int, msgspec.Meta(ge=1)] = MAX_TAPE


class CandleQuery(msgspec.Struct):
    symbol: str
    interval: int = 60
    limit: Annotated[int, msgspec.Meta(ge=1)] = MAX_CANDLES


class MarketApi:
    def __init__(self, board: Board, markets: Markets) -> None:
        self.board = board
        self.markets = markets
        self.routes = [
            Route("/api/instruments", self.instruments),
            Route("/api/depth", self.depth),
            Route("/api/trades", self.trades),
            Route("/api/candles", self.candles),
        ]

    async def refresh_board(self, *, now: bool) -> None:
        if not await asyncio.shield(self.board.refresh(now=now)):
            raise HTTPException(503, UNREACHABLE)

    async def check_listed(self, symbol: str) -> None:
        if symbol not in self.board.rows:
            await self.refresh_board(now=True)
        if symbol not in self.board.rows:
            raise not_listed(symbol)

    async def market(self, symbol: str) -> Market:
        await self.check_listed(symbol)
        market = self.markets.use(symbol)
        await market.settled.wait()
        if not market.data or not market.data.connected:
            raise HTTPException(503, UNREACHABLE)
        return market

    async def instruments(self, request: Request) -> Json:
        symbol = (await read_parameters(request, InstrumentQuery)).symbol
        await self.refresh_board(now=False)
        if symbol is None:
            return Json({"instruments": list(self.board.rows.values())})
        await self.check_listed(symbol)
        return Json({"instruments": [self.board.rows[symbol]]})

    async def depth(self, request: Request) -> Json:
        query = await read_parameters(request, DepthQuery)
        market = await self.market(query.symbol)
        return Json(market.book(query.levels))

    async def trades(self, request: Request) -> Json:
        query = await read_parameters(request, TradeQuery)
        market = await self.market(query.symbol)
        return Json({"trades": market.trades()[-query.limit :]})

    async def candles(self, request: Request) -> Json:
        query = await read_parameters(request, CandleQuery)
        check_choice("interval", query.interval, INTERVALS_S)
        market = await self.market(query.symbol)
        return Json({"candles": market.candles.rows(query.interval)[-query.limit :]})
