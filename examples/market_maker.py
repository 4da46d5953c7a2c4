"""An asyncio market maker. It quotes five symbols, and moves a symbol's quotes to around each of its trades.

python examples/market_maker.py data/connection.json     against `tradex up`, until Ctrl-C
"""

import asyncio
import contextlib
import sys
from decimal import Decimal

from tradex_client import AsyncClient, MarketData
from tradex_core import ExecutionReport, Instrument, Trade

SYMBOLS = 5
LEVELS = 10  # of quotes on each side
LOTS = 100
FIRST_MIDDLE_TICKS = 10_000  # for a symbol that has never traded


class Quoter:
    """Keeps one symbol's quotes around its last price. Of the trades that come while it is busy, the last counts."""

    def __init__(self, client: AsyncClient, instrument: Instrument) -> None:
        self.client = client
        self.symbol = instrument.symbol
        self.tick = instrument.tick_size
        self.size = LOTS * instrument.lot_size
        self.middle = instrument.ltp or FIRST_MIDDLE_TICKS * self.tick
        self.moved = asyncio.Event()

    def follow(self, trade: Trade) -> None:
        self.middle = trade.price
        self.moved.set()

    async def run(self) -> None:
        while True:
            self.moved.clear()
            await self.quote(self.middle)
            await self.moved.wait()

    async def quote(self, middle: Decimal) -> None:
        """The cancel and the new quotes leave in one write, and the exchange takes them in this order."""
        offsets = [level * self.tick for level in range(1, LEVELS + 1)]
        _, *quotes = await asyncio.gather(
            self.client.cancel_all(self.symbol),
            *(self.client.buy(self.symbol, self.size, middle - offset, post_only=True) for offset in offsets),
            *(self.client.sell(self.symbol, self.size, middle + offset, post_only=True) for offset in offsets),
        )
        accepted = sum(quote.status != "rejected" for quote in quotes)
        print(f"{self.symbol}: {accepted} quotes around {middle}", flush=True)


def show_fill(report: ExecutionReport) -> None:
    if report.kind == "fill":
        print(f"{report.symbol}: {report.side} {report.last_quantity} at {report.last_price}", flush=True)


async def make_markets(path: str) -> None:
    async with (
        MarketData.from_file(path, topics="trades") as market,
        AsyncClient.from_file(path, "alice", on_report=show_fill, cancel_on_disconnect=True) as alice,
        asyncio.TaskGroup() as tasks,
    ):
        instruments = await market.ainstruments()
        quoters = {instrument.symbol: Quoter(alice, instrument) for instrument in instruments[:SYMBOLS]}
        for quoter in quoters.values():
            tasks.create_task(quoter.run())
        async for update in market:
            if isinstance(update, Trade) and update.symbol in quoters:
                quoters[update.symbol].follow(update)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):  # the exchange cancels the quotes once the connection ends
        asyncio.run(make_markets(sys.argv[1] if len(sys.argv) > 1 else "data"))
