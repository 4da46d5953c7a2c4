"""The page's WebSocket. Each frame holds what has changed since the last, so a slow page gets fewer, not a queue."""

import asyncio
import contextlib
import time
from dataclasses import dataclass
from typing import Any

import msgspec
from starlette.exceptions import HTTPException
from starlette.websockets import WebSocket, WebSocketDisconnect

from tradex_web.access import Access, Login
from tradex_web.accounts import Accounts
from tradex_web.board import Board
from tradex_web.candles import INTERVALS_S
from tradex_web.health import Health
from tradex_web.markets import Market, Markets
from tradex_web.messages import NoParameters, check_choice, decode_unambiguous, not_listed, read_query
from tradex_web.metrics import Metrics

MAX_VIEWERS = 256
FRAME_S = 0.1
STATUS_S = 1.0
WISH_PAUSE_S = 0.02  # after each message from the page
LEVELS = 24
TRY_AGAIN_LATER = 1013
POLICY_VIOLATION = 1008
MAX_REASON_BYTES = 123  # of a close frame


class Watch(msgspec.Struct, tag="watch", forbid_unknown_fields=True):
    symbol: str
    interval: int


class SignIn(msgspec.Struct, tag="sign_in", forbid_unknown_fields=True):
    key: str  # empty to sign out
    attempt: int = 0  # comes back in the answer


@dataclass
class Live:
    """What all viewers share."""

    access: Access
    accounts: Accounts
    board: Board
    markets: Markets
    health: Health
    metrics: Metrics
    viewers: int = 0

    async def serve(self, socket: WebSocket) -> None:
        await socket.accept()
        if self.viewers >= MAX_VIEWERS:
            await socket.close(TRY_AGAIN_LATER, f"The limit of {MAX_VIEWERS} open pages is reached")
            return
        self.viewers += 1
        try:
            with self.metrics.viewers.track_inprogress():
                await Viewer(self, socket).run()
        finally:
            self.viewers -= 1


class Viewer:
    def __init__(self, live: Live, socket: WebSocket) -> None:
        self.live, self.socket = live, socket
        self.news: dict[str, Any] = {"terms": live.access.terms(socket)}  # for the next frame
        self.watch: Watch | None = None
        self.login: Login | None = None
        self.attempt = 0
        self.status_at = 0.0
        self.first_list = live.board.refresh(now=True)  # the one at hand is as old as the last visit
        # What the page already has.
        self.rows: dict[str, dict[str, Any]] = {}
        self.market: Market | None = None
        self.market_version = self.trade_seq = self.candle_time = 0
        self.overview: msgspec.Raw | None = None

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self.listen())
                tasks.create_task(self.show())
        except* WebSocketDisconnect:
            pass
        except* HTTPException as refusals:
            [refusal] = refusals.exceptions  # only `listen` lets one out
            assert isinstance(refusal, HTTPException)
            reason = refusal.detail.encode()[:MAX_REASON_BYTES].decode(errors="ignore")
            with contextlib.suppress(WebSocketDisconnect):
                await self.socket.close(POLICY_VIOLATION, reason)

    async def listen(self) -> None:
        read_query(self.socket.query_params, NoParameters)
        while (message := await self.socket.receive())["type"] == "websocket.receive":
            if (text := message.get("text")) is None:
                raise HTTPException(400, "A message must be text, not binary")
            wish: Watch | SignIn = decode_unambiguous(text, Watch | SignIn)  # type: ignore[arg-type]
            if isinstance(wish, Watch):
                check_choice("interval", wish.interval, INTERVALS_S)
                self.watch, self.market = wish, None
            else:
                await self.sign_in(wish)
            await asyncio.sleep(WISH_PAUSE_S)
        raise WebSocketDisconnect

    async def sign_in(self, wish: SignIn) -> None:
        self.login, self.attempt = None, wish.attempt
        try:
            self.become(await self.live.access.log_in(self.socket, wish.key) if wish.key else None)
        except HTTPException as error:
            self.become(None, error.detail)

    def become(self, login: Login | None, error: str = "") -> None:
        self.login = login
        self.overview = None
        self.news["login"] = {"account": login and login.account, "error": error, "attempt": self.attempt}

    async def show(self) -> None:
        while True:
            for add in (self.add_status, self.add_instruments, self.add_market, self.add_account):
                try:
                    add()
                except HTTPException as error:
                    self.news["trouble"] = error.detail
            if self.news:
                frame, self.news = msgspec.json.encode(self.news).decode(), {}
                await self.socket.send_text(frame)
            await asyncio.sleep(FRAME_S)

    def add_status(self) -> None:
        if time.monotonic() - self.status_at < STATUS_S:
            return
        self.status_at, self.news["status"] = time.monotonic(), self.live.health.status()
        if self.login and self.live.access.account_of(self.login.key) != self.login.account:
            self.become(None, "The account's key was changed")

    def add_instruments(self) -> None:
        self.live.board.refresh()
        if self.first_list.done() and (rows := self.live.board.rows) is not self.rows:
            if changed := [row for symbol, row in rows.items() if row != self.rows.get(symbol)]:
                self.news["instruments"] = changed
            self.rows = rows

    def add_market(self) -> None:
        if not self.watch or not self.rows:
            return
        if self.watch.symbol not in self.rows:
            raise not_listed(self.watch.symbol)
        market = self.live.markets.use(self.watch.symbol)
        is_fresh = market is not self.market
        if not market.data or (not is_fresh and market.version == self.market_version):
            return
        if is_fresh:
            self.market, self.trade_seq, self.candle_time = market, 0, 0
        self.market_version, trades = market.version, market.trades(self.trade_seq)
        candles = market.candles.rows(self.watch.interval, self.candle_time) if trades else []
        if trades:
            self.trade_seq, self.candle_time = trades[-1]["seq"], int(candles[-1][0])
        changes = {"fresh": is_fresh, "interval": self.watch.interval, "trades": trades, "candles": candles}
        self.news["market"] = market.book(LEVELS) | changes

    def add_account(self) -> None:
        if not self.login:
            return
        account = self.live.accounts.use(self.login)
        if account.loaded.is_set() and (overview := account.overview(self.live.board.auctions)) is not self.overview:
            self.overview = self.news["account"] = overview
