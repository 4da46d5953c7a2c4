import csv
import io
from decimal import Decimal

import pytest

from tests.support.outside import shared
from tradex_core import Exchange, InputError, Instrument
from tradex_core.files.matching import match_orders
from tradex_core.files.source import Source

ORDERS = """\
ClientOrderID,Instrument,Side,Quantity,Price,Action,TimeInForce,Account,Note
a,A,buy,10,5,,day,alice
a,A,buy,10,4,,,alice
b,A,sell,4,market,,,bob
,A,,,,auction
c,A,sell,1,5
,,,,,open
,B,,,,halt
a,A,,,,cancel,,bob
a,A,,7,,amend,,alice
d,A,buy,ten,5
e,A,buy,10,5,bogus
,,,,,end_of_day
"""


def status_word(report):
    if report.kind == "fill":
        return "Fill" if report.status == "filled" else "PFill"
    return report.kind.capitalize()


def test_the_reports_are_those_of_tradex_match(tmp_path, caplog):
    (tmp_path / "orders.csv").write_text(ORDERS)
    exchange, reports, own, written = Exchange(["A"]), [], [], io.BytesIO()
    alice = exchange.trader("alice", own.append)
    assert exchange.match_file(tmp_path / "orders.csv", on_report=reports.append) == 12
    match_orders(Source(ORDERS.encode(), "orders.csv"), [Instrument("A")], report=written)
    rows = list(csv.DictReader(io.StringIO(written.getvalue().decode())))
    assert [(report.client_order_id, status_word(report), report.reason) for report in reports] == [
        (row["Client Order ID"], row["Exec Status"], row["Reason"]) for row in rows
    ]
    assert [report.kind for report in own] == ["new", "new", "fill", "fill", "amend", "cancel"]
    assert (alice.positions(), exchange.trader("").positions()) == ({"A": 5}, {"A": -1})
    assert "Note" in caplog.text

    heard = len(reports)
    alice.cancel_all()
    assert len(reports) == heard


def test_the_nasdaq_hour_gives_the_tape():
    fills = []
    exchange = Exchange(shared("data/nasdaq/instruments.csv"))
    exchange.match_file(shared("data/nasdaq/orders.csv"), lambda report: report.aggressor and fills.append(report))
    with shared("data/nasdaq/trades.csv").open() as file:
        tape = [(Decimal(row["Price"]), Decimal(row["Quantity"])) for row in csv.DictReader(file)]
    assert [(fill.last_price, fill.last_quantity) for fill in fills] == tape


def test_the_decimal_mark_can_be_given(tmp_path):
    (tmp_path / "orders.csv").write_text("a;A;1;1.000;5")
    exchange = Exchange(["A"])
    exchange.match_file(tmp_path / "orders.csv", decimal="comma")
    assert exchange.depth("A").bids == [(5, 1000, 1)]


def test_an_unusable_file_raises(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv"):
        Exchange("flowers").match_file(tmp_path / "absent.csv")
