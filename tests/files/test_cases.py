"""Orders with known results, through the command."""

import tomllib
from decimal import Decimal

import pytest

from tests.files.running import table
from tests.support.outside import ROOT, shared
from tradex_cli.main import build

CASES = tomllib.loads((ROOT / "tests" / "cases" / "rules.toml").read_text())["case"]


@pytest.fixture
def match(tmp_path):
    """Runs `tradex match` in this process, and returns the rows of the report, the trades and the book."""

    def run(orders, *options):
        report, trades, book = (tmp_path / name for name in ("report.csv", "trades.csv", "book.csv"))
        arguments = ["match", orders, report, "--trades", trades, "--book", book, *options]
        build(["match"])(list(map(str, arguments)), standalone_mode=False)
        return [table(path.read_bytes()) for path in (report, trades, book)]

    return run


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_the_worked_examples(tmp_path, match, case):
    (tmp_path / "orders.csv").write_text(case["orders"])
    (tmp_path / "list.csv").write_text(",".join(case["instrument"]) + "\n" + ",".join(case["instrument"].values()))
    clock = ["--clock", case["clock"]] if "clock" in case else []
    report, trades, book = match(tmp_path / "orders.csv", "--instruments", tmp_path / "list.csv", *clock)
    assert [[Decimal(row[2]), int(row[3]), row[4], row[5]] for row in trades] == case["trades"]
    assert [[int(row[1]), Decimal(row[2]), row[3], int(row[4]), int(row[5])] for row in book] == case["book"]
    assert [row[1] for row in report if row[4] == "Reject"] == case["rejected"]
    if "cancelled" in case:
        assert [[row[1], row[7]] for row in report if row[4].startswith("Cancel")] == case["cancelled"]


@pytest.mark.parametrize("number", range(1, 8))
def test_the_flower_exchange_pairs(match, number):
    def comparable(row):
        order, name, symbol, side, status, quantity, price, reason = (cell.lower() for cell in row[:8])
        return order, name, symbol, side, status, Decimal(quantity), Decimal(price), reason.replace("success", "")

    report, _, _ = match(shared(f"data/flowers/orders-{number}.csv"))
    expected = table(shared(f"data/flowers/report-{number}.csv").read_bytes())
    assert list(map(comparable, report)) == list(map(comparable, expected))


@pytest.mark.parametrize("listed", [True, False], ids=["listed", "auto"])
def test_the_nasdaq_hour(tmp_path, match, listed):
    hour = shared("data/nasdaq")
    report, trades, book = match(hour / "orders.csv", "--instruments", hour / "instruments.csv" if listed else "auto")
    assert (tmp_path / "trades.csv").read_bytes() == (hour / "trades.csv").read_bytes()
    assert (len(trades), len(book)) == (4058, 380)
    assert not [row for row in report if row[4] == "Reject"]


def test_a_coin_with_a_tiny_lot_trades_in_large_sizes(match):
    _, trades, _ = match(shared("faults/crypto_size.csv"), "--instruments", "auto")
    assert [(row[2], row[3]) for row in trades] == [("0.004", "7.12345678"), ("0.004", "2.00000001")]


def test_long_and_odd_symbols_are_accepted_but_not_one_with_a_colon(match):
    report, _, _ = match(shared("faults/symbols.csv"), "--instruments", "auto")
    outcomes = [("ETH-25JUN27-4000-P", "New"), ("ETH/USDC:USDC", "Reject"), ("$PUP-USDT", "New")]
    assert [(row[2], row[4]) for row in report] == outcomes


def test_a_market_order_in_an_auction_gets_a_hint_that_makes_it_trade(tmp_path, match, capsys):
    match(orders := shared("faults/auction_market.csv"), "--instruments", "auto")
    assert "opg" in capsys.readouterr().err
    header, *rows = orders.read_text().splitlines()
    rows = [f"{row},{'opg' if row.endswith('market') else ''}" for row in rows]
    (tmp_path / "orders.csv").write_text("\n".join([f"{header},TimeInForce", *rows]))
    _, trades, _ = match(tmp_path / "orders.csv", "--instruments", "auto")
    assert ({Decimal(row[2]) for row in trades}, sum(int(row[3]) for row in trades)) == ({21}, 80)
