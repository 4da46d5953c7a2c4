"""The simulated traders of `tradex up --demo`."""

from tests.control.doors import operator_of
from tests.support.live import LiveExchange
from tests.support.waiting import wait_for
from tests.web.visitors import Visitor
from tradex_cli.launching.demo import LEVELS, SPARE_LEVELS
from tradex_client import MarketData
from tradex_core import MARKET
from tradex_core.records import Reason
from tradex_core.telemetry.layout import Count

LIST = """symbol,tick_size,lot_size,min_quantity,max_quantity,ltp,lower_limit,upper_limit
AAPL,0.01,1,,,190,,
Rose,0.0001,10,10,1000,,,
BTC-USD,0.5,0.001,0.01,2,60000,,
PENNY,0.01,100,,,0.03,,
NARROW,5,1,,,,95,110
"""


def check_lively(exchange):
    counts = exchange.meter("oms").counts
    before = counts[Count.TRADES]
    wait_for(lambda: counts[Count.TRADES] >= before + 5, "trades")
    with MarketData.from_file(exchange.data) as market:

        def is_quoted():
            market.poll(0.05)
            return all(market.depth(symbol).bids and market.depth(symbol).asks for symbol in market.symbols)

        wait_for(is_quoted, "quotes")
        assert min(len(market.depth("Rose").bids), len(market.depth("Rose").asks)) >= LEVELS // 2
        open_orders = sum(each["open_orders"] for each in operator_of(exchange).ask("accounts")["accounts"])
        assert open_orders <= len(market.symbols) * 2 * (LEVELS + SPARE_LEVELS)
    rejections = exchange.meter("oms").rejections
    assert not [reason for reason in Reason if rejections[reason] and reason != Reason.UNKNOWN_ORDER]


def test_the_demo_quotes_and_trades_through_restarts(tmp_path):
    (tmp_path / "list.csv").write_text(LIST)
    with LiveExchange(tmp_path, "--demo", "--instruments", tmp_path / "list.csv") as exchange:
        check_lively(exchange)
        wait_for(lambda: "  trade  " in exchange.log, "a printed trade")
        operator_of(exchange).ask("add_instrument", symbol="LATE")
        exchange.kill("gateway")
        exchange.kill("oms")
        check_lively(exchange)
        exchange.crash()
        check_lively(exchange.start())
        assert Visitor(exchange.endpoints["web"], "demo:alice").get("/api/orders").status == 200
        assert exchange.keys.keys() == {"alice", "bob"}
        with exchange.client("alice") as alice:
            assert alice.balances()["USD"].total == 1_000_000  # though the demo has started twice
            assert not alice.positions() and alice.buy("AAPL", 1, MARKET).status == "filled"
    assert "Traceback" not in exchange.log
