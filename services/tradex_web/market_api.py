"""The routes of public market data."""

from typing import Annotated

import msgspec
from starlette.requests import Request
from starlette.routing import Route

from tradex_web.board import Board
from tradex_web.candles import INTERVALS_S, MAX_CANDLES
from tradex_web.markets import MAX_TAPE, Market, Markets
from tradex_web.messages import Json, check_choice, read_parameters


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

    async def market(self, symbol: str) -> Market:
        await self.board.check_listed(symbol)
        return await self.markets.load(symbol)

    async def instruments(self, request: Request) -> Json:
        symbol = (await read_parameters(request, InstrumentQuery)).symbol
        await self.board.load(now=False)
        if symbol is None:
            return Json({"instruments": list(self.board.rows.values())})
        await self.board.check_listed(symbol)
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
