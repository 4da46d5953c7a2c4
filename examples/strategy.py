"""A market maker that runs unchanged on the embedded exchange, on a running one, and in a backtest.

python examples/strategy.py                          in this process
python examples/strategy.py data/connection.json     against `tradex up`, without the traders of --demo

docs/backtesting.md runs it against a recorded market.
"""

import queue
import sys
from decimal import Decimal

from tradex_client import Client
from tradex_core import MARKET, Exchange, ExecutionReport, Trade, Trader

SYMBOL = "AAPL"
SIZE = 100
HALF_SPREAD = Decimal("0.05")


class MarketMaker:
    """Quotes both sides, and moves both quotes to around the price at which one of them was used up.

    Where others trade too, give it the market's updates, and call `refresh` now and then.
    """

    def __init__(self, trader: Trader, middle: Decimal = Decimal("190.00")) -> None:
        self.trader = trader
        self.middle = self.last_price = middle
        self.refusal = ""  # why a side has no quote
        self.quoted: queue.SimpleQueue[Decimal] = queue.SimpleQueue()
        trader.on_report = self.on_report
        self.quote(middle)

    def on_report(self, report: ExecutionReport) -> None:
        if report.status == "filled" and report.last_price is not None:
            self.quote(report.last_price)

    def on_update(self, update: object) -> None:
        if isinstance(update, Trade) and update.symbol == SYMBOL:
            self.last_price = update.price

    def refresh(self) -> None:
        if self.refusal or abs(self.last_price - self.middle) > HALF_SPREAD:
            self.quote(self.last_price)

    def quote(self, middle: Decimal) -> None:
        self.middle = middle
        self.refusal = ""
        self.trader.cancel_all(SYMBOL)
        for place, price in ((self.trader.buy, middle - HALF_SPREAD), (self.trader.sell, middle + HALF_SPREAD)):
            order = place(SYMBOL, SIZE, price, post_only=True)
            if order.status == "rejected":
                self.refusal = f"no quote at {price}: {order.reason}"
        self.quoted.put(middle)


def play(alice: Trader, bob: Trader) -> None:
    """Alice makes the market, and Bob takes her quotes. Nobody else should be trading the symbol."""
    maker = MarketMaker(alice)
    for take in (bob.buy, bob.buy, bob.sell, bob.buy):
        middle = maker.quoted.get(timeout=10)  # over the network, Alice hears of a fill a moment after Bob
        if maker.refusal:
            print(maker.refusal)
        order = take(SYMBOL, SIZE, MARKET)
        print(f"around {middle}: bob's {order.side} is {order.status}")
    maker.quoted.get(timeout=10)
    print(f"alice holds {alice.positions().get(SYMBOL, 0)} and cancels {len(alice.cancel_all(SYMBOL))} quotes")


def main() -> None:
    if len(sys.argv) > 1:
        with Client.from_file(sys.argv[1], "alice") as alice, Client.from_file(sys.argv[1], "bob") as bob:
            try:
                play(alice, bob)
            except queue.Empty:
                sys.exit(f"Bob did not meet Alice's quote. Is somebody else trading {SYMBOL}, as with --demo?")
    else:
        exchange = Exchange([SYMBOL])
        play(exchange.trader("alice"), exchange.trader("bob"))


if __name__ == "__main__":
    main()
