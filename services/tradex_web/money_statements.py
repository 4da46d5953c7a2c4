"""An account's balances and profit. The exchange keeps them, and the web service only fetches its statements."""

import asyncio
import contextlib
import time
from typing import Any

from starlette.exceptions import HTTPException

from tradex_client.awaiting import until_ready
from tradex_client.statements import BALANCES, PNL, StatementFetch
from tradex_core.errors import TradexError
from tradex_core.trading.statements import describe, read_balances, read_pnl

MAX_FETCHES = 4  # of one account at once. Each takes a connection to the gateway
TIMEOUT_S = 5
REFRESH_S = 1.0  # neither a deposit nor another account's trade brings a report
PAUSE_S = 0.2  # between two refreshes of an account that keeps changing

Entries = dict[str, dict[str, Any]]


class MoneyStatements:
    """`shown` is for the account's pages. It is replaced whole, and only when it differs."""

    def __init__(self, address: str, key: str) -> None:
        self.address = address
        self.key = key
        self.fetches = asyncio.Semaphore(MAX_FETCHES)
        self.shown: dict[str, Entries] | None = None
        self.account_version = 0  # when the last refresh began
        self.refreshed_at = 0.0
        self.task: asyncio.Task[None] | None = None

    async def balances(self) -> Entries:
        return {asset: describe(balance) for asset, balance in read_balances(await self.fetch(BALANCES)).items()}

    async def pnl(self) -> Entries:
        return {symbol: describe(pnl) for symbol, pnl in read_pnl(await self.fetch(PNL)).items()}

    async def fetch(self, subject: str) -> bytes:
        try:
            async with asyncio.timeout(TIMEOUT_S), self.fetches:
                with contextlib.closing(StatementFetch(self.address, self.key, subject, TIMEOUT_S, b"", 2)) as fetch:
                    while not (statement := fetch.step()):
                        await until_ready(fetch.interest())
                    return statement
        except (OSError, TradexError):
            raise HTTPException(503, f"The exchange gave no statement within {TIMEOUT_S} s") from None

    def refresh(self, account_version: int) -> None:
        pause_s = REFRESH_S if account_version == self.account_version else PAUSE_S
        if (not self.task or self.task.done()) and time.monotonic() - self.refreshed_at >= pause_s:
            self.account_version = account_version
            self.task = asyncio.create_task(self.fetch_shown())

    async def fetch_shown(self) -> None:
        with contextlib.suppress(HTTPException):  # the page already says which service is down
            if (shown := {"balances": await self.balances(), "pnl": await self.pnl()}) != self.shown:
                self.shown = shown
        self.refreshed_at = time.monotonic()
