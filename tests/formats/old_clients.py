"""Run by an earlier release's Python, in its checkout: that release's clients, which outlive its exchange.

Each line of standard input names a step, and a line of JSON on standard output answers it.
"""

import json
import random
import sys

from tests.fix.initiator import Initiator
from tests.support.waiting import wait_for
from tradex_client import Client, MarketData
from tradex_core import MARKET, Trade

SYMBOLS = ("AAPL", "MSFT")


class Clients:
    def __init__(self, connection_file):
        self.chance, self.reports, self.trades = random.Random(7), {"alice": [], "bob": []}, []
        self.traders = {
            name: Client.from_file(connection_file, name, on_report=heard.append)
            for name, heard in self.reports.items()
        }
        self.market = MarketData.from_file(connection_file, SYMBOLS, timeout=60)
        with open(connection_file) as file:  # noqa: PTH123
            connection = json.load(file)
        host, _, port = connection["endpoints"]["fix"].partition("://")[2].rpartition(":")
        self.firm = Initiator(lambda: (host, int(port)), "bob", connection["keys"]["bob"], "GOOG")

    def trade(self):
        """Resting, crossing, hidden and waiting orders, cancels and amends, and some that are rejected."""
        for _ in range(300):
            trader, symbol = self.traders[self.chance.choice(["alice", "bob"])], self.chance.choice(SYMBOLS)
            place, price = self.chance.choice([trader.buy, trader.sell]), self.chance.randint(95, 105)
            terms = self.chance.choice([{}, {}, {"display_quantity": 2}, {"stop_price": price}, {"tif": "ioc"}])
            order = place(
                symbol, self.chance.randint(0, 30), self.chance.choice([price] * 8 + [MARKET, "0.001"]), **terms
            )
            if order.status == "open" and self.chance.random() < 0.2:
                trader.cancel(order) if self.chance.random() < 0.5 else trader.amend(order, quantity=40)

    def state(self):
        """What the exchange says now. It must agree with what these clients have heard all along."""
        state = {}
        for name, trader in self.traders.items():
            orders = [repr(order) for order in trader.open_orders()]
            positions = {symbol: str(net) for symbol, net in trader.positions().items()}
            last = trader.cancel("none").time_ns
            wait_for(lambda heard=self.reports[name], last=last: heard and heard[-1].time_ns == last)
            seqs = [report.seq for report in self.reports[name]]
            assert seqs == list(range(1, len(seqs) + 1)), f"{name} missed or repeated a report"
            state[name] = {"orders": orders, "positions": positions}
        self.trades += [update for update in self.market.catch_up() if isinstance(update, Trade)]
        return state | {symbol: repr(self.market.depth(symbol)) for symbol in SYMBOLS}

    def numbers(self):
        fills = [report for heard in self.reports.values() for report in heard if report.aggressor]
        return {
            "trade_ids": sorted(report.trade_id for report in fills),
            "order_ids": sorted({report.order_id for heard in self.reports.values() for report in heard} - {0}),
            "tape": {symbol: [trade.seq for trade in self.trades if trade.symbol == symbol] for symbol in SYMBOLS},
            "rejections": sum(report.status == "rejected" for heard in self.reports.values() for report in heard),
        }

    def fix_before(self):
        self.firm.log_on()
        self.firm.order("11=before|38=10|44=100")
        return self.firm.expect("35=8|11=before|150=0")

    def fix_after(self):
        """The same session goes on, hears of a fill, and can have its old messages again."""
        logon = self.firm.log_on()
        self.traders["alice"].sell("GOOG", 4, "100")
        fill = self.firm.expect("35=8|11=before|150=F|14=4|151=6")
        self.firm.send("2", "7=2|16=2")
        return {"logon": logon, "fill": fill, "resent": self.firm.expect("35=8|34=2|43=Y|11=before|150=0")}


clients = Clients(sys.argv[1])
for line in sys.stdin:
    print(json.dumps(getattr(clients, line.strip())()), flush=True)
