"""What `tradex watch` shows."""

import time
from collections import deque
from collections.abc import Sequence
from decimal import Decimal
from itertools import zip_longest

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from tradex_client import Gap, MarketData
from tradex_core.embedded.views import Depth, Level, StatusUpdate, Trade

REFRESH_S = 0.1
FRAME_LINES = 5  # of the screen that are not rows
COLOURS = {"buy": "green", "sell": "red", None: "yellow"}


def show_once(console: Console, market: MarketData, symbol: str, levels: int) -> None:
    console.print(draw(market, symbol, market.recent_trades(symbol, levels), levels))


def show_plain(console: Console, market: MarketData, symbol: str, levels: int) -> None:
    show_once(console, market, symbol, levels)
    for update in market:
        if isinstance(update, Trade):
            print(f"{clock(update)} {describe(update)}", flush=True)
        elif isinstance(update, StatusUpdate):
            print(f"{clock(update)} {headline(update).plain}", flush=True)
        elif isinstance(update, Gap):
            print(f"{update.topic} {update.first} to {update.last} are no longer held", flush=True)


def show_live(console: Console, market: MarketData, symbol: str, levels: int) -> None:
    trades = deque(market.recent_trades(symbol, levels), maxlen=levels)
    with Live(console=console, screen=True, auto_refresh=False) as live:
        is_stale = True
        drawn_for = None
        while True:
            if drawn_for != (drawn_for := (console.size, market.connected)) or is_stale:
                rows = max(min(levels, console.height - FRAME_LINES), 1)
                live.update(draw(market, symbol, trades, rows), refresh=True)
            is_stale = False
            deadline = time.monotonic() + REFRESH_S
            while (left_s := deadline - time.monotonic()) > 0:
                updates = market.poll(left_s)
                trades += (update for update in updates if isinstance(update, Trade))
                is_stale |= bool(updates)


def draw(market: MarketData, symbol: str, trades: Sequence[Trade], rows: int) -> Group:
    title = headline(market.status(symbol))
    if not market.connected:
        title.append("  no feed: reconnecting", "bold red")
    return Group(title, tabulate(market.depth(symbol, rows), list(reversed(trades))[:rows]))


def headline(status: StatusUpdate) -> Text:
    title = Text.assemble((status.symbol, "bold"), "  ", (status.phase, "" if status.phase == "open" else "yellow"))
    prices = {"last": status.last_price, "indicative": status.indicative_price, "volume": status.indicative_volume}
    prices[f"{status.surplus_side} surplus"] = status.surplus or None
    for name, price in (prices | {"lower limit": status.lower_limit, "upper limit": status.upper_limit}).items():
        if price is not None:
            title.append(f"  {name} {price:f}")
    return title


def tabulate(depth: Depth, trades: list[Trade]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in ("Orders", "Size", "Bid", "Ask", "Size", "Orders"):
        table.add_column(name, justify="right", style={"Bid": "green", "Ask": "red"}.get(name), overflow="fold")
    table.add_column("  Trades (UTC)", overflow="fold")
    for bid, ask, trade in zip_longest(depth.bids, depth.asks, trades):
        tape = Text.assemble(f"  {clock(trade)} ", (describe(trade), COLOURS[trade.aggressor])) if trade else ""
        table.add_row(*reversed(cells(bid)), *cells(ask), tape)
    return table


def cells(level: Level | None) -> list[str]:
    return [f"{Decimal(value):f}" for value in level] if level else ["", "", ""]


def describe(trade: Trade) -> str:
    return f"{trade.aggressor or 'auction':<4} {trade.quantity:f} at {trade.price:f}"


def clock(update: Trade | StatusUpdate) -> str:
    return time.strftime("%H:%M:%S", time.gmtime(update.time_ns // 10**9))
