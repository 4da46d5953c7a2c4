"""The instrument list: each symbol's rules, phase, last price, and the price that its change is counted from."""

import asyncio
import contextlib
import time
import zoneinfo
from collections.abc import Callable, Sequence
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from tradex_client.market.requester import Requester
from tradex_core.errors import TradexError
from tradex_core.instruments import assets_of, bps_of, listing_extension, symbol_of
from tradex_core.records import Listing
from tradex_core.runtime.addresses import local_address
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.zeromq import local_curve
from tradex_web.auctions import Auctions
from tradex_web.day import day_bounds_ns
from tradex_web.markets import UNREACHABLE
from tradex_web.messages import not_listed
from tradex_web.past import ANSWER_TIMEOUT_S, listed_price, trades_around

REFRESH_S = 0.5
REFRESH_S_PER_SYMBOL = 0.001  # a long list is fetched less often
SEARCH_S = 0.1  # for reference prices in one refresh, and as long for auctions
FIELDS = (
    *("symbol", "phase", "last_price", "tick_size", "lot_size", "min_quantity", "max_quantity"),
    *("lower_limit", "upper_limit", "allocation"),
)
OCCASIONAL_FIELDS = ("volatility_percent", "volatility_seconds")


class Board:
    """Asks the retransmitter only while somebody wants the list. `rows` is replaced whole, never changed."""

    def __init__(self, settings: Settings, listings: Callable[[], Sequence[Listing]] = list) -> None:
        self.listings = listings  # which have the assets and the fees, as market data does not
        self.address = local_address(settings, "retransmit")
        self.zone = zoneinfo.ZoneInfo(settings.time_zone)
        self.curve = local_curve(settings, "retransmit")
        self.rows: dict[str, dict[str, Any]] = {}
        self.references: dict[str, str | None] = {}
        self.auctions = Auctions()
        self.day_start_ns = 0
        self.due_at = 0.0
        self.task: asyncio.Task[bool] | None = None

    def refresh(self, *, now: bool = False) -> asyncio.Task[bool]:
        """The latest refresh, which tells whether the retransmitter answered."""
        if not self.task or (self.task.done() and (now or time.monotonic() >= self.due_at)):
            self.task = asyncio.create_task(run_in_threadpool(self.fetch))
        return self.task

    async def load(self, *, now: bool) -> None:
        if not await asyncio.shield(self.refresh(now=now)):
            raise HTTPException(503, UNREACHABLE)

    async def check_listed(self, symbol: str) -> None:
        if symbol not in self.rows:
            await self.load(now=True)
        if symbol not in self.rows:
            raise not_listed(symbol)

    def fetch(self) -> bool:
        try:
            with contextlib.closing(Requester(self.address, self.curve)) as requester:
                listed = requester.call({"type": "instruments"}, ANSWER_TIMEOUT_S)["instruments"]
                self.find_references(requester, listed)
                self.find_auctions(requester, listed)
        except (OSError, TradexError):
            return False
        money_terms = {symbol_of(listing): money_terms_of(listing) for listing in self.listings()}
        self.rows = {
            each["symbol"]: {name: each[name] for name in FIELDS}
            | {name: each[name] for name in OCCASIONAL_FIELDS if name in each}
            | money_terms.get(each["symbol"], {})
            | {"reference_price": self.references.get(each["symbol"])}
            for each in listed
        }
        self.due_at = time.monotonic() + max(REFRESH_S, len(listed) * REFRESH_S_PER_SYMBOL)
        return True

    def midnight_ns(self) -> int:
        return day_bounds_ns(self.zone, time.time_ns())[0]

    def find_auctions(self, requester: Requester, listed: list[dict[str, Any]]) -> None:
        deadline = time.monotonic() + SEARCH_S
        for each in listed:
            self.auctions.catch_up(requester, each, deadline)

    def find_references(self, requester: Requester, listed: list[dict[str, Any]]) -> None:
        if (day_start_ns := self.midnight_ns()) != self.day_start_ns:
            self.day_start_ns = day_start_ns
            self.references = {}
        deadline = time.monotonic() + SEARCH_S
        for each in listed:
            symbol = each["symbol"]
            if each["seq"]["trades"] and symbol not in self.references and time.monotonic() < deadline:
                self.references[symbol] = find_reference(requester, symbol, each["seq"]["trades"], day_start_ns)


def money_terms_of(listing: Listing) -> dict[str, str]:
    base, quote = assets_of(listing)
    fees = listing_extension(listing)
    rates = {"maker_fee_bps": f"{bps_of(fees.maker_fee):f}", "taker_fee_bps": f"{bps_of(fees.taker_fee):f}"}
    return {"base": base, "quote": quote, **rates}


def find_reference(requester: Requester, symbol: str, trades: int, day_start_ns: int) -> str | None:
    """The price of the last trade before today, or else the listing's `ltp`, or else that of the oldest trade held."""
    before, after = trades_around(requester, symbol, trades, day_start_ns)
    if before:
        return str(before["price"])
    if not after:
        return None
    is_first_ever = after["seq"] == 1
    return (listed_price(requester, symbol) if is_first_ever else None) or str(after["price"])
