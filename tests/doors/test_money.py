"""Fees, average prices, balances and profit, out of each order door and in the files."""

import asyncio
import csv
import socket
from decimal import Decimal
from functools import partial

import pytest

from tests.control.doors import Dealer, new_account
from tests.files.running import table, tradex
from tests.support.waiting import wait_for
from tradex_client import AsyncClient, Balance, Client, MarketData, Pnl
from tradex_client.statements import BALANCES, fetch_statement
from tradex_core import MARKET, TradexError
from tradex_core.files.cells import from_text
from tradex_core.files.instruments import load_instruments, write_instruments
from tradex_core.wire import soup


@pytest.fixture
def funded(exchange, symbol, bob):
    """The name and the key of an account with 1,000 EUR, beside offers of 1 at 10 and 2 at 11."""
    exchange.operator.ask("change_instrument", symbol=symbol, quote="EUR", maker_fee_bps=-5, taker_fee_bps=10)
    name, key = new_account(exchange, funded=True)
    exchange.operator.ask("deposit", account=name, asset="EUR", amount=1000, reference=f"={name}")
    bob.sell(symbol, 1, 10), bob.sell(symbol, 2, 11)
    return name, key


def test_the_clients_and_the_exports(exchange, symbol, funded, bob):
    async def ask_again():
        async with AsyncClient(exchange.endpoints["orders"], key=funded[1]) as client:
            return await client.balances(), await client.pnl()

    reports, average = [], Decimal("10.6666666667")
    with Client(exchange.endpoints["orders"], key=funded[1], on_report=reports.append) as client:
        order = client.buy(symbol, 4, 12)
        assert client.buy(symbol, 80, 12).reason == "Insufficient funds"
        balances, pnl = client.balances(), client.pnl()
        assert [(report.fee, report.average_price) for report in reports[:2]] == [
            (Decimal("0.01"), 10),
            (Decimal("0.022"), average),
        ]
        assert balances == {symbol: Balance(3, 0, 3), "EUR": Balance(*map(Decimal, ("967.968", "12.012", "955.956")))}
        assert pnl == {symbol: Pnl(3, average, 0, 1, Decimal("0.032"))}
        assert asyncio.run(ask_again()) == (balances, pnl)
        assert client.cancel(order).average_price == client.find_order(order_id=order.id).average_price == average
    assert bob.pnl()[symbol].fees == Decimal("-0.016")
    trade = list(csv.DictReader(exchange.tradex("export", "trades", "--wide").splitlines()))[-1]
    assert list(trade.values())[7:] == ["buy", funded[0], "bob", "0.022", "-0.011"]
    rows = table(exchange.tradex("export", "statements", "--account", funded[0]).encode())
    assert [(row[2], from_text(row[3]), *row[4:6]) for row in rows[:4]] == [
        ("deposit", "EUR", "1000", "1000"),
        ("buy", symbol, "1", "1"),
        ("buy", "EUR", "-10", "990"),
        ("fee", "EUR", "-0.01", "989.99"),
    ]
    assert (rows[0][-1], rows[-1][5]) == (f"'={funded[0]}", "967.968")


def test_json(exchange, symbol, funded):
    with Dealer(exchange.endpoints["orders_zmq"]) as dealer:
        fills = dealer.log_in(funded[1]).answer("new", symbol=symbol, side="buy", quantity=3, price="market")
        assert [(fill["fee"], fill["average_price"]) for fill in fills] == [
            ("0.01", "10.00"),
            ("0.022", "10.6666666667"),
        ]
        assert {"asset": "EUR", "total": "967.968", "held": "0", "available": "967.968"} in dealer.statement("balances")
        figures = {
            "position": "3",
            "average_price": "10.6666666667",
            "realized": "0",
            "unrealized": "1",
            "fees": "0.032",
        }
        assert dealer.statement("pnl") == [{"symbol": symbol, **figures}]


def test_a_connection_of_format_1_has_no_statement_of_money(exchange):
    with pytest.raises(TradexError, match="it needs format 2"):
        fetch_statement(exchange.endpoints["orders"], exchange.keys["alice"], BALANCES)


def test_figures_too_large_for_a_report_cross_the_wire(exchange, symbol, alice, bob):
    exchange.operator.ask("change_instrument", symbol=symbol, maker_fee_bps=-10_000, taker_fee_bps=10_000)
    reports = []
    alice.on_report = bob.on_report = reports.append
    bob.sell(symbol, 10**15 - 1, 10**12), bob.sell(symbol, 1, 10**13)
    assert alice.buy(symbol, 10**15, MARKET).average_price == Decimal("1000000000000.009")
    bob.positions()
    assert sorted(report.fee for report in reports if report.kind == "fill") == [
        -(10**27) + 10**12,
        -(10**13),
        10**13,
        10**27 - 10**12,
    ]


def test_match_writes_the_wide_columns_from_an_instruments_file(tmp_path):
    (listed := tmp_path / "list.csv").write_text(
        "symbol,base,quote,maker_fee_bps,taker_fee_bps\nB-E,B,E,-1,2.5\nX,,,,\n"
    )
    rows = [
        "Account,Instrument,Side,Quantity,Price,Time",
        "=a,B-E,buy,2,10,2026-01-05T10:00:00Z",
        "b,B-E,sell,1,9,2026-01-05T10:00:01Z",
    ]
    (orders := tmp_path / "orders.csv").write_text("\n".join(rows))
    result = tradex(
        "match", orders, tmp_path / "report.csv", "--instruments", listed, "--clock", "Time", "--trades", "-", "--wide"
    )
    assert result.stdout.decode().splitlines() == [
        "TradeID,Instrument,Price,Quantity,BuyOrder,SellOrder,Time,Aggressor,BuyAccount,SellAccount,BuyFee,SellFee",
        "1,B-E,10.00,1,1,2,20260105-100001.000,sell,'=a,b,-0.001,0.0025",
    ]
    write_instruments(tmp_path / "again.csv", instruments := load_instruments(listed))
    assert load_instruments(tmp_path / "again.csv") == instruments
    assert [(each.base, each.quote) for each in instruments] == [("B", "E"), ("X", "USD")]


def test_market_data_lists_the_assets_and_the_fees(exchange, symbol, funded):
    with MarketData.from_file(exchange.data) as market:
        listed = wait_for(
            lambda: [each for each in market.instruments() if each.symbol == symbol and each.taker_fee_bps]
        )
    assert [(each.base, each.quote, each.maker_fee_bps) for each in listed] == [(symbol, "EUR", -5)]


def test_a_quote_column_that_names_no_asset_is_kept_as_in_the_first_release(tmp_path):
    (tmp_path / "list.csv").write_text("symbol,Quote\nA,US dollar\nB,EUR\n")
    warnings = []
    listed = load_instruments(tmp_path / "list.csv", warnings.append)
    assert [(each.quote, dict(each.extra)) for each in listed] == [("USD", {"Quote": "US dollar"}), ("EUR", {})]
    assert ["has no effect" in warning for warning in warnings] == [True]


def test_a_fee_is_on_the_wire_where_the_manual_says(exchange, symbol, alice, bob):
    exchange.operator.ask("change_instrument", symbol=symbol, maker_fee_bps=-10_000, taker_fee_bps=10_000)
    with socket.create_connection(exchange.address("orders"), timeout=60) as link, link.makefile("rb") as stream:

        def read(kind):
            while (packet := stream.read(int.from_bytes(stream.read(2))))[:1] != kind:
                assert packet
            return packet[1:]

        link.sendall(soup.format_packet(2) + soup.login_packet(exchange.keys["bob"], "", 0))
        read(b"A")
        bob.sell(symbol, 1 + 10**6, 10)
        alice.buy(symbol, 1, 10), alice.buy(symbol, 10**6, 10)
        _, small, large = (read(b"S") for _ in range(3))
    number = partial(int.from_bytes, byteorder="little", signed=True)
    assert (number(small[10:16]), number(small[320:])) == (-10 * 10**8, 0)
    assert (number(large[10:16]), number(large[320:])) == (0, -(10**7) * 10**8)
