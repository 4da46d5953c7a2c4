"""The simulated traders of `tradex up --demo`: one quotes every instrument, and the other trades with it."""

import contextlib
import itertools
import math
import os
import random
import sys
import time
from collections.abc import Iterator
from decimal import Decimal

from tradex_cli.controlling.client import find_local
from tradex_client.control import Controller
from tradex_client.session import Session
from tradex_core.errors import TradexError
from tradex_core.records import Listing, Option, Phase, Report, ReportKind, Request, RequestKind, Side, Status
from tradex_core.runtime import addresses
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.keys import FIRST_ACCOUNTS, hash_key, new_key
from tradex_core.runtime.settings import Settings, load_settings
from tradex_core.streams.segment import Segment
from tradex_core.trading.orders import ExecutionReport
from tradex_core.trading.requests import cancel_request, new_request
from tradex_core.trading.terms import SIDE_NAMES
from tradex_core.wire.codec import split_reports

MAKER, TAKER = "demo-maker", "demo-taker"
TURN_S = 0.25
VISITS = 2  # instruments that move in one turn
OPENINGS = 16  # instruments that get their first quotes in one turn
PRINT_S = 3.0
LEVELS = 10  # on each side
SPARE_LEVELS = 3  # a quote that the price has left this far behind is cancelled
TYPICAL_NOTIONAL = 4000
CASH = "1000000"  # of each quote asset
PAUSE_S = 3.0  # after a rejection

Quote = tuple[int, int]  # side and price in ticks


class Market:
    """One instrument. Its fair price, in ticks, walks at random, follows trades and leans back to where it began."""

    def __init__(self, listing: Listing, names: Iterator[str]) -> None:
        self.listing = listing  # the listing is in the segment, so it stays up to date
        self.names = names
        self.symbol = listing.symbol.decode()
        self.quotes: dict[bytes, Quote] = {}  # by client order ID
        self.paused_until = 0.0
        self.read_terms()

    def read_terms(self) -> None:
        listing = self.listing
        self.revision = listing.revision
        self.tick = Decimal(listing.tick_digits).scaleb(-listing.tick_places)
        self.lot = Decimal(listing.lot_digits).scaleb(-listing.lot_places)
        self.first_fair = self.fair = float(listing.last_price or self.first_price())
        self.step: int = 10 ** max(int(math.log10(self.first_fair / 2000)), 0)  # ticks between two levels
        self.step += -self.step % (listing.tick_step or 1)
        lots = max(TYPICAL_NOTIONAL / (self.first_fair * float(self.tick * self.lot)), 1)
        self.typical_lots = int(round(lots, -int(math.log10(lots))))

    def first_price(self) -> int:
        low, high = self.listing.lower_limit, self.listing.upper_limit
        return (low + high) // 2 if high else 2 * low or max(int(random.randint(20, 80) / self.tick), 1000)

    def bounds(self) -> tuple[int, int]:
        return self.listing.lower_limit or 1, self.listing.upper_limit or self.listing.max_ticks

    def is_active(self) -> bool:
        return self.listing.phase in (Phase.OPEN, Phase.AUCTION) and time.monotonic() >= self.paused_until

    def move(self, ticks: float) -> None:
        low, high = self.bounds()
        self.fair = min(max(self.fair + ticks, low + self.step), high - self.step)

    def move_at_random(self) -> Side:
        """Returns the side of whoever would have moved the price that way."""
        change = random.gauss(0, 0.9 * self.step)
        self.move(change + 0.002 * (self.first_fair - self.fair))
        return Side.BUY if change + random.gauss(0, self.step) > 0 else Side.SELL

    def level(self, side: int, depth: int) -> int:
        """Depth 1 is the best quote on that side."""
        below = int(self.fair // self.step)
        return (below + 1 - depth if side == Side.BUY else below + depth) * self.step

    def requote(self) -> Iterator[Request]:
        kept = {(side, self.level(side, depth)) for side in Side for depth in range(1, LEVELS + SPARE_LEVELS + 1)}
        for name, quote in self.quotes.items():
            if quote not in kept:
                yield cancel_request(client_order_id=name.decode())
        low, high = self.bounds()
        standing = set(self.quotes.values())
        for depth, side in itertools.product(range(1, LEVELS + 1), Side):
            if low <= (price := self.level(side, depth)) <= high and (side, price) not in standing:
                request = self.order(side, price, random.randint(1, 3 + depth // 2))
                self.quotes[request.client_order_id] = side, price
                yield request

    def take(self, side: Side) -> Request:
        low, high = self.bounds()
        reach = self.level(Side.SELL if side == Side.BUY else Side.BUY, 3)
        return self.order(side, min(max(reach, low), high), random.lognormvariate(0, 0.8), "ioc")

    def order(self, side: int, price: int, size: float, tif: str = "gtc") -> Request:
        lots = min(max(round(size * self.typical_lots), self.listing.min_lots), self.listing.max_lots)
        lots -= lots % (self.listing.lot_step or 1)
        terms = SIDE_NAMES[side], self.symbol, lots * self.lot, price * self.tick
        return new_request(*terms, tif=tif, self_trade="cancel_oldest", client_order_id=next(self.names))

    def apply_report(self, report: Report) -> None:
        if report.kind == ReportKind.FILL:
            gap = report.last_price / self.listing.tick_digits - self.fair
            self.move(0.3 * min(max(gap, -10 * self.step), 10 * self.step))
        if report.kind == ReportKind.REJECTED and report.request_kind == RequestKind.NEW:
            self.paused_until = time.monotonic() + PAUSE_S
        if report.status != Status.OPEN:
            self.quotes.pop(report.client_order_id, None)


class Demo:
    def __init__(self, segment: Segment, maker: Session, taker: Session) -> None:
        self.segment = segment
        self.maker = maker
        self.taker = taker
        self.names = (f"{maker.sender:x}-{number}" for number in itertools.count(1))
        self.markets: dict[bytes, Market] = {}
        self.unvisited: list[Market] = []
        self.printed_at = 0.0

    def turn(self) -> None:
        for report in split_reports(self.maker.step()):
            if market := self.markets.get(report.symbol):
                market.apply_report(report)
        for report in split_reports(self.taker.step()):
            if report.kind == ReportKind.FILL and time.monotonic() - self.printed_at >= PRINT_S:
                self.show(ExecutionReport(report))
        if all(session.connected and not session.in_flight for session in (self.maker, self.taker)):
            self.trade()

    def trade(self) -> None:
        known = len(self.markets)
        for listing in self.segment.market[known : min(known + OPENINGS, self.segment.header.symbols)]:
            market = self.markets[listing.symbol] = Market(listing, self.names)
            self.maker.submit_many(b"".join(map(bytes, market.requote())))
        if len(self.markets) > known:
            return
        self.unvisited = self.unvisited or random.sample(list(self.markets.values()), known)
        visited, self.unvisited = self.unvisited[:VISITS], self.unvisited[VISITS:]
        for market in filter(Market.is_active, visited):
            if market.revision != market.listing.revision:
                market.read_terms()
            side = market.move_at_random()
            self.maker.submit_many(b"".join(map(bytes, market.requote())))
            if market.listing.phase == Phase.OPEN and random.random() < 0.7:
                self.taker.submit(market.take(side))

    def show(self, fill: ExecutionReport) -> None:
        self.printed_at = time.monotonic()
        line = f"{time.strftime('%H:%M:%S')}  trade  {fill.symbol:<9} {fill.last_quantity:>6f} at {fill.last_price:f}"
        with contextlib.suppress(OSError):  # the traders go on when nobody reads
            print(line, flush=True)


def log_in(control: Controller, settings: Settings, account: str) -> Session:
    """Each run has a new key, of which the exchange learns only the hash. Its orders end with its connection."""
    key = new_key()
    exists = any(each["account"] == account for each in control.ask("accounts")["accounts"])
    control.ask("rotate_key" if exists else "add_account", account=account, new_key=f"sha256:{hash_key(key).decode()}")
    return Session(addresses.local_address(settings, "orders"), key, options=Option.CANCEL_ON_DISCONNECT, timeout=None)


def give_cash(control: Controller) -> None:
    """Once for each account and asset, however often the demo starts. They stay on credit, so may sell short."""
    accounts = {each["account"] for each in control.ask("accounts")["accounts"]} & {*FIRST_ACCOUNTS, MAKER, TAKER}
    assets = {each["quote"] for each in control.ask("instruments")["instruments"]}
    for account, asset in itertools.product(sorted(accounts), sorted(assets)):
        control.ask("deposit", account=account, asset=asset, amount=CASH, reference=f"demo:{account}:{asset}")


def main() -> None:
    """`tradex up` starts it again if it ends."""
    try:
        settings = load_settings()
        control = find_local(settings, os.environ.get("TRADEX_OPERATOR_KEY"))
        maker, taker = log_in(control, settings, MAKER), log_in(control, settings, TAKER)
        give_cash(control)
        if segment := DataDirectory(settings.data).find_segment(settings):
            demo = Demo(segment, maker, taker)
            while not segment.is_replaced():
                demo.turn()
                time.sleep(TURN_S)
    except (TradexError, PermissionError) as error:
        sys.exit(f"tradex: demo: {error}")


if __name__ == "__main__":
    main()
