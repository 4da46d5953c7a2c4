"""The page's WebSocket. Each frame holds what has changed since the last, so a slow page gets fewer, not a queue."""

import asyncio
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
from tradex_web.sockets import OpenSockets

MAX_VIEWERS = 256
FRAME_S = 0.1
STATUS_S = 1.0
MESSAGE_PAUSE_S = 0.02  # after each message from the page
LEVELS = 24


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
    sockets: OpenSockets

    async def serve(self, socket: WebSocket) -> None:
        await self.sockets.serve(socket, MAX_VIEWERS, lambda: Viewer(self, socket).run())


class Viewer:
    def __init__(self, live: Live, socket: WebSocket) -> None:
        self.live = live
        self.socket = socket
        self.next_frame: dict[str, Any] = {"terms": live.access.terms(socket)}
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
        self.money: object = None

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.read_messages())
            tasks.create_task(self.send_frames())

    async def read_messages(self) -> None:
        read_query(self.socket.query_params, NoParameters)
        while (event := await self.socket.receive())["type"] == "websocket.receive":
            if (text := event.get("text")) is None:
                raise HTTPException(400, "A message must be text, not binary")
            message: Watch | SignIn = decode_unambiguous(text, Watch | SignIn)  # type: ignore[arg-type]
            if isinstance(message, Watch):
                check_choice("interval", message.interval, INTERVALS_S)
                self.watch = message
                self.market = None
            else:
                await self.sign_in(message)
            await asyncio.sleep(MESSAGE_PAUSE_S)
        raise WebSocketDisconnect

    async def sign_in(self, message: SignIn) -> None:
        self.login = None
        self.attempt = message.attempt
        try:
            self.set_login(await self.live.access.log_in(self.socket, message.key) if message.key else None)
        except HTTPException as error:
            self.set_login(None, error.detail)

    def set_login(self, login: Login | None, error: str = "") -> None:
        self.login = login
        self.overview = self.money = None
        self.next_frame["login"] = {"account": login and login.account, "error": error, "attempt": self.attempt}

    async def send_frames(self) -> None:
        while True:
            for add in (self.add_status, self.add_instruments, self.add_market, self.add_account):
                try:
                    add()
                except HTTPException as error:
                    self.next_frame["trouble"] = error.detail
            if self.next_frame:
                frame = msgspec.json.encode(self.next_frame).decode()
                self.next_frame = {}
                await self.socket.send_text(frame)
            await asyncio.sleep(FRAME_S)

    def add_status(self) -> None:
        if time.monotonic() - self.status_at < STATUS_S:
            return
        self.status_at = time.monotonic()
        self.next_frame["status"] = self.live.health.status()
        if self.login and self.live.access.account_of(self.login.key) != self.login.account:
            self.set_login(None, "The account's key was changed")

    def add_instruments(self) -> None:
        self.live.board.refresh()
        if self.first_list.done() and (rows := self.live.board.rows) is not self.rows:
            if changed := [row for symbol, row in rows.items() if row != self.rows.get(symbol)]:
                self.next_frame["instruments"] = changed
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
            self.market = market
            self.trade_seq = 0
            self.candle_time = 0
        self.market_version = market.version
        trades = market.trades(self.trade_seq)
        candles = market.candles.rows(self.watch.interval, self.candle_time) if trades else []
        if trades:
            self.trade_seq = trades[-1]["seq"]
            self.candle_time = int(candles[-1][0])
        changes = {"fresh": is_fresh, "interval": self.watch.interval, "trades": trades, "candles": candles}
        self.next_frame["market"] = market.book(LEVELS) | changes

    def add_account(self) -> None:
        if not self.login:
            return
        account = self.live.accounts.use(self.login)
        if account.loaded.is_set() and (overview := account.overview(self.live.board.auctions)) is not self.overview:
            self.overview = self.next_frame["account"] = overview
        account.money.refresh(account.version)
        if account.money.shown is not self.money:
            self.money = self.next_frame["money"] = account.money.shown
