"""Expiries, trails, auction orders, long symbols and the clock, in order and instruments files."""

import io
from decimal import Decimal

import pytest

from tests.files.running import run, table, tradex
from tradex_core import Exchange, InputError, Instrument
from tradex_core.files.instruments import load_instruments, write_instruments
from tradex_core.files.matching import match_orders
from tradex_core.files.preview import preview
from tradex_core.files.source import Source

TIN = [Instrument("TIN", ltp=20)]
LONG = "ETH-25JUN27-4000-P"
TIMED = """When,ID,Side,Qty,Price,TIF,ExpireTime
    {},g,buy,5,20,gtd,{}
    {},s,sell,5,20
"""


def outputs(orders, instruments=None, **options):
    files = [io.BytesIO() for _ in range(3)]
    summary = match_orders(Source(orders.encode(), "orders.csv", **options), instruments, *files)
    return *(table(file.getvalue()) for file in files), summary


def times(orders, clock="When", **options):
    return [(row[1], row[7] or row[4], row[8]) for row in outputs(orders, TIN, clock=clock, **options)[0]]


def test_a_quantity_of_many_small_lots():
    orders = "Side,Qty,Price\nsell,7.12345678,0.004\nsell,2.00000001,0.004\nbuy,60000,0.004"
    _, trades, book, _ = outputs(orders)
    assert ([row[3] for row in trades], book[0][4]) == (["7.12345678", "2.00000001"], "59990.87654321")


def test_long_and_unusual_symbols():
    orders = f"ID,Symbol,Side,Qty,Price\ns1,{LONG},sell,2,0.05\ns2,ETH/USDC:USDC,buy,1,3000\ns3,$PUP-USDT,buy,1,2\n"
    report, trades, book, summary = outputs(f"{orders}s4,{LONG},buy,1,0.05\ns5,{LONG},buy,0,1\ns6,=A1,buy,1,1")
    assert [(row[2], row[7] or row[4]) for row in report] == [
        *[(LONG, "New"), ("ETH/USDC:USDC", "Invalid instrument"), ("$PUP-USDT", "New")],
        *[(LONG, "Fill"), (LONG, "PFill"), (LONG, "Invalid size"), ("'=A1", "New")],
    ]
    assert (trades[0][1], book[0][0], summary.instruments[LONG]["Reject"]) == (LONG, LONG, 1)
    assert "without a space, comma or colon" in summary.hints[0]


def test_an_operators_row_and_a_default_may_have_a_long_symbol(tmp_path):
    rows = run("Action,Side,Qty,Price\nnew,buy,1,1\nclose\nnew,buy,1,1", None, symbol=LONG).rows
    assert rows == [f"ord1,1,{LONG},1,New,1,1.00,", f"ord2,3,{LONG},1,Reject,1,1.00,Market closed"]
    (tmp_path / "orders.csv").write_text(f"Action,Symbol,Side,Qty,Price\nhalt,{LONG}")
    exchange = Exchange([LONG, "TIN"])
    exchange.match_file(tmp_path / "orders.csv")
    assert (exchange.phase(LONG), exchange.phase("TIN")) == ("halted", "open")


def test_a_market_order_in_an_auction_needs_opg():
    orders = """Action,ID,Symbol,Side,Qty,Price,TimeInForce
        auction
        new,a1,TIN,buy,60,22
        new,a2,TIN,buy,40,21
        new,a3,TIN,sell,50,20
        new,a4,TIN,sell,30,market,{}
        open"""
    assert "only with the TimeInForce opg" in outputs(orders.format(""))[3].hints[0]
    trades = outputs(orders.format("opg"))[1]
    assert ({row[2] for row in trades}, sum(int(row[3]) for row in trades)) == ({"21.00"}, 80)


@pytest.mark.parametrize(("separator", "kind", "trail"), [(",", "", "0.5"), (";", "Trailing Stop", "2,3 %")])
def test_a_trailing_stop(separator, kind, trail):
    rows = ["ID|Side|Qty|Price|Type|Trail", f"t|sell|1|market|{kind}|{trail}", "a|sell|1|22||0", "b|buy|1|22"]
    rows += ["c|buy|5|21", "d|sell|1|21"]
    trades = outputs("\n".join(rows).replace("|", separator), TIN)[1]
    assert [row[5] for row in trades] == ["a", "d", "t"]


@pytest.mark.parametrize(
    ("cells", "reason", "hint"),
    [
        ("gtd,,,", "Invalid order", "a gtd order needs an ExpireTime"),
        (",2100-01-01,,", "Invalid order", "an ExpireTime needs the time in force gtd"),
        ("gtd,2020-01-01 10:00,,", "Invalid order", "ExpireTime is 2020-01-01T10:00:00Z, which is not after"),
        ("gtd,16:00,,", "Invalid order", "'16:00' has no date, and only --clock gives a file one"),
        ("gtd,01/02/2100,,", "Invalid order", "could have its day or its month first"),
        ("gtd,2100-02-30,,", "Invalid order", "'2100-02-30' is not a time"),
        (",,far,", "Invalid price", "Trail is 'far', but must be"),
        (",,0%,", "Invalid price", "Trail is '0%', but must be"),
        (",,0.001,", "Invalid price", "Trail must be a price distance"),
        (",,,trailing_stop_limit", "Invalid price", "a trailing stop needs a Trail"),
        (",,1,limit", "Invalid order", "must agree"),
    ],
)
def test_a_bad_expiry_or_trail_rejects_its_row_with_a_hint(cells, reason, hint):
    rows, summary = run(f"Side,Qty,Price,TIF,ExpireTime,Trail,Type\nbuy,1,20,{cells}\nbuy,1,20", TIN)
    assert [row.split(",")[-1] for row in rows] == [reason, ""]
    assert hint in summary.hints[-1]


def test_a_cancel_may_repeat_its_orders_terms():
    rows = run("Action,ID,Side,Qty,Price,Trail\nnew,t,buy,1,21,1\ncancel,t,buy,1,21,1", TIN).rows
    assert rows[1] == "ord1,t,TIN,1,Cancel,1,21.00,Cancelled by request"


@pytest.mark.parametrize(
    ("day", "first", "expiry", "last"),
    [
        ("20260105", "2026-01-05T09:30:00.25Z", "2026-01-05T10:31:00+01:00", "2026-01-05T09:32:00Z"),
        ("20260105", "2026-01-05 09:30:00.250", "09:31", "2026/01/05 9:32 AM"),
        ("20260105", "20260105-093000.250", "20260105-09:31:00", "20260105093200"),
        ("20260105", "05.01.2026 09:30:00.25", "1767605460", "09:32"),
        ("20260105", "1767605400.25", "1767605460000000000", "1767605520"),
        ("20260105", "1767605400250", "1767605460000", "1.76760552e12"),
        ("20260105", "1767605400250000", "2026-01-05 09:31", "1767605520000000"),
        ("20260105", "1767605400250000000", "1767605460000000000", "1767605520000000000"),
        ("19700101", "09:30:00.250", "9:31", "09:32:00"),
        ("19700101", "34200.25", "34260", "34320"),
    ],
)
def test_reports_carry_the_files_times(day, first, expiry, last):
    assert times(TIMED.format(first, expiry, last)) == [
        ("g", "New", f"{day}-093000.250"),
        ("g", "Expired", f"{day}-093100.000"),
        ("s", "New", f"{day}-093200.000"),
    ]


def test_a_date_lasts_to_its_end_and_a_time_of_day_passes_midnight():
    assert times(TIMED.format("2026-01-05 23:00", "2026-01-05", "00:30"))[1:] == [
        ("g", "Expired", "20260106-000000.000"),
        ("s", "New", "20260106-003000.000"),
    ]


@pytest.mark.parametrize("name", ["time_ms", "timeMs", "Time (ms)", "elapsed milliseconds"])
def test_a_columns_name_may_give_its_unit(name):
    orders = TIMED.format(0, 1500, 2000).replace("When", name)
    assert [row[2][9:] for row in times(orders, name)] == ["000000.000", "000001.500", "000002.000"]


def test_the_clock_says_what_it_assumed_and_never_goes_back():
    orders = "when,Side,Qty,Price\n09:30,buy,1,1\n,buy,1,1\n09:29,buy,1,1\n09:28,buy,1,1"
    report, _, _, summary = outputs(orders, TIN, clock="WHEN")
    assert {row[8] for row in report} == {"19700101-093000.000"}
    (warning,) = summary.warnings
    assert warning.startswith("orders.csv, line 4: the time goes back in this and 1 more rows")
    assert any("read as UTC" in hint for hint in summary.hints)


@pytest.mark.parametrize(
    ("first", "clock", "cause"),
    [
        ("noon", "When", "line 2: the clock's value 'noon' is not a time"),
        ("-5", "When", "line 2: the clock's value '-5' is not a time"),
        ("1/5/2026 9:30", "When", "line 2: .* could have its day or its month first"),
        ("", "When", "line 2: the first row has no time"),
        ("09:30", "Time", "--clock 'Time' is not among the columns 'When', 'ID'"),
        ("09:30", "8", "nor the number of one"),
    ],
)
def test_a_bad_clock_makes_the_file_unusable(first, clock, cause):
    with pytest.raises(InputError, match=cause):
        times(TIMED.format(first, "", "09:31"), clock)


def test_the_command_finds_the_clock_of_a_file_with_no_header():
    orders = b"09:00:01,TIN/USD,ask,0.52,40\n09:00:02,TIN/USD,bid,0.49,75\n"
    options = ["--instruments", "auto", "--columns", "time,symbol,side,price,quantity", "--clock", "time"]
    result = tradex("match", "-", "-", *options, input=orders)
    assert [row[8] for row in table(result.stdout)] == ["19700101-090001.000", "19700101-090002.000"]
    assert b"ignored" not in result.stderr
    assert outputs(orders.decode(), clock="1")[0][1][8] == "19700101-090002.000"


def test_match_file_moves_the_exchanges_clock(tmp_path):
    (tmp_path / "orders.csv").write_text(TIMED.format(1, 2, 3))
    exchange, reports = Exchange(TIN, time_ns=0), []
    exchange.match_file(tmp_path / "orders.csv", reports.append, clock="When")
    assert [(report.kind, report.time_ns / 1e9) for report in reports] == [("new", 1), ("cancel", 2), ("new", 3)]
    with pytest.raises(InputError, match="cannot go back"):
        exchange.match_file(tmp_path / "orders.csv", clock="When")
    with pytest.raises(InputError, match="on the real clock"):
        Exchange(TIN).match_file(tmp_path / "orders.csv", clock="When")


def test_the_preview_shows_how_an_expiry_was_read():
    found = preview(Source(TIMED.format("", "05.01.2100 16:00", "").encode()))
    assert (found.columns[-1], found.rows[0][-1]) == ("ExpireTime", "2100-01-05T16:00:00Z")


def test_an_instruments_file_has_the_volatility_columns_only_where_they_are_used(tmp_path):
    path = tmp_path / "list.csv"
    write_instruments(path, TIN)
    assert path.read_text().splitlines()[0].endswith(",allocation,group")
    listed = [Instrument(symbol, volatility_percent=2.5, volatility_seconds=30) for symbol in (LONG, "#1", '="x";')]
    write_instruments(path, TIN + listed)
    assert load_instruments(path) == TIN + listed
    path.write_text("symbol;Volatility Percent\nTIN;2,5%")
    assert load_instruments(path)[0].volatility_percent == Decimal("2.5")
