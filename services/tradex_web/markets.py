"""The symbols that somebody is looking at. Only those are subscribed to, so a page that is closed costs no encoding."""

import asyncio
import contextlib
import time
from collections import deque
from decimal import Decimal
from itertools import islice
from typing import Any
from zoneinfo import ZoneInfo

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from tradex_client import Gap, MarketData
from tradex_core import BookUpdate, StatusUpdate, Trade
from tradex_core.errors import TradexError
from tradex_core.runtime.addresses import local_address
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.zeromq import local_curve
from tradex_web.candles import Candles
from tradex_web.day import Day

MAX_MARKETS = 64
MAX_TAPE = 100
HISTORY_TRADES = 20_000
HISTORY_SLICE = 500  # trades that are summed up between two turns of the other tasks
RECENT_UPDATES = 2048  # of each topic, for the streams
LOAD_TIMEOUT_S = 5
IDLE_S = 300
UNREACHABLE = "Market data cannot be reached"
TOPICS = {Trade: "trades", BookUpdate: "depth", StatusUpdate: "status"}

Numbered = Trade | BookUpdate | StatusUpdate


def text(value: Decimal | None) -> str | None:
    return None if value is None else f"{value:f}"


def describe_trade(trade: Trade) -> dict[str, Any]:
    return trade._asdict() | {"price": text(trade.price), "quantity": text(trade.quantity)}


def describe_auction(status: StatusUpdate) -> dict[str, Any]:
    amounts = {"indicative_volume": text(status.indicative_volume), "surplus": text(status.surplus)}
    return amounts | {name: getattr(status, name) for name in ("surplus_side", "auction_ends_ns", "is_closing")}


def describe_day(day: Day) -> dict[str, Any]:
    return {"high": text(day.high), "low": text(day.low), "volume": text(day.volume), "complete": day.is_complete}


class Market:
    """One symbol's book, tape and candles. `version` rises with each change. Once `task` is done it is stale."""

    def __init__(self, settings: Settings, symbol: str) -> None:
        self.settings = settings
        self.symbol = symbol
        self.data: MarketData | None = None
        self.tape: deque[Trade] = deque(maxlen=MAX_TAPE)
        self.candles = Candles()
        self.zone = ZoneInfo(settings.time_zone)
        self.day = Day(self.zone, time.time_ns(), is_complete=False)
        self.recent: dict[str, deque[Numbered]] = {topic: deque(maxlen=RECENT_UPDATES) for topic in TOPICS.values()}
        self.updated = asyncio.Event()
        self.version = 0
        self.used_at = time.monotonic()
        self.settled = asyncio.Event()  # it is loaded, or has failed to
        self.task = asyncio.create_task(self.follow())

    def subscribe(self) -> MarketData:
        addresses = {name: local_address(self.settings, name) for name in ("market_data", "retransmit")}
        curves = {address: curve for name, address in addresses.items() if (curve := local_curve(self.settings, name))}
        feed, retransmit = addresses.values()
        return MarketData(feed, retransmit, self.symbol, curve=curves, timeout=LOAD_TIMEOUT_S)

    async def follow(self) -> None:
        try:
            with await run_in_threadpool(self.subscribe) as data:
                oldest = await self.recall_trades(data)
                self.data = data
                self.settled.set()
                async with asyncio.TaskGroup() as tasks:
                    if oldest and not self.day.is_complete:
                        tasks.create_task(self.recall_day(oldest.seq))
                    async for update in data:
                        self.take(update)
        except* (OSError, TradexError):
            pass
        finally:
            self.data = None
            self.settled.set()
        await asyncio.sleep(1)  # whoever still wants the symbol then loads it afresh

    async def recall_trades(self, data: MarketData) -> Trade | None:
        """Returns the oldest."""
        trades = await run_in_threadpool(data.recent_trades, self.symbol, HISTORY_TRADES)
        self.day.is_complete = not trades or trades[0].seq == 1 or trades[0].time_ns < self.day.start_ns
        for count, trade in enumerate(trades):
            self.add_trade(trade)
            if count % HISTORY_SLICE == 0:
                await asyncio.sleep(0)
        return trades[0] if trades else None

    async def recall_day(self, oldest_seq: int) -> None:
        await self.day.recall(self.settings, self.symbol, oldest_seq)
        self.version += 1

    def take(self, update: object) -> None:
        self.version += 1
        if isinstance(update, Trade):
            self.add_trade(update)
        if isinstance(update, Numbered):
            self.recent[TOPICS[type(update)]].append(update)
        elif isinstance(update, Gap):
            self.recent[update.topic].clear()
            self.day.is_complete &= update.topic != "trades"
        self.updated.set()

    def add_trade(self, trade: Trade) -> None:
        self.tape.append(trade)
        self.candles.add(trade)
        self.turn_day(trade.time_ns)
        self.day.add(trade.price, trade.quantity, trade.time_ns)

    def turn_day(self, time_ns: int) -> None:
        if time_ns >= self.day.end_ns:
            self.day = Day(self.zone, time_ns, is_complete=True)
            self.version += 1

    def last_seq(self, topic: str) -> int:
        """Of the updates since the load, or 0."""
        return self.recent[topic][-1].seq if self.recent[topic] else 0

    def updates(self, topic: str, first_seq: int) -> list[Numbered]:
        newest_first = islice(reversed(self.recent[topic]), max(self.last_seq(topic) - first_seq + 1, 0))
        return list(newest_first)[::-1]

    async def wait_for_update(self, timeout_s: float) -> None:
        self.updated.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                await self.updated.wait()

    def book(self, levels: int) -> dict[str, Any]:
        assert self.data
        depth = self.data.depth(self.symbol, levels)
        status = self.data.status(self.symbol)
        sides = {
            name: [[text(level.price), text(level.quantity), level.orders] for level in side]
            for name, side in depth._asdict().items()
        }
        prices = ("last_price", "indicative_price", "lower_limit", "upper_limit")
        book = {"symbol": self.symbol, "phase": status.phase, **{n: text(getattr(status, n)) for n in prices}, **sides}
        return {
            **book,
            "day": describe_day(self.day),
            **(describe_auction(status) if status.phase == "auction" else {}),
        }

    def trades(self, after_seq: int = 0) -> list[dict[str, Any]]:
        return [describe_trade(trade) for trade in self.tape if trade.seq > after_seq]


class Markets:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.open: dict[str, Market] = {}

    def use(self, symbol: str) -> Market:
        market = self.open.get(symbol)
        if not market or market.task.done():
            if not market and len(self.open) >= MAX_MARKETS:
                self.close_least_used()
            market = self.open[symbol] = Market(self.settings, symbol)
            asyncio.get_running_loop().call_later(IDLE_S, self.close_if_idle, market)
        market.used_at = time.monotonic()
        market.turn_day(time.time_ns())
        return market

    async def load(self, symbol: str) -> Market:
        market = self.use(symbol)
        await market.settled.wait()
        if not market.data or not market.data.connected:
            raise HTTPException(503, UNREACHABLE)
        return market

    def close_least_used(self) -> None:
        least_used = min(self.open.values(), key=lambda market: market.used_at)
        if time.monotonic() - least_used.used_at < 2 * LOAD_TIMEOUT_S:
            raise HTTPException(503, f"The web service already shows its limit of {MAX_MARKETS} instruments")
        self.open.pop(least_used.symbol).task.cancel()

    def close_if_idle(self, market: Market) -> None:
        if self.open.get(market.symbol) is not market:
            return
        if time.monotonic() - market.used_at < IDLE_S:
            asyncio.get_running_loop().call_later(IDLE_S / 4, self.close_if_idle, market)
        else:
            self.open.pop(market.symbol).task.cancel()
