"""Which column is which, which may be left out, and which may not be ignored."""

import re

import pytest

from tests.files.running import HEADER, run, table, tradex
from tradex_core import Exchange
from tradex_core.errors import InputError
from tradex_core.files.instruments import read_instruments
from tradex_core.files.source import Source
from tradex_core.instruments import Instrument

PRICE_FIRST = "09:00:01,TIN/USD,ask,0.52,40\n09:00:02,TIN/USD,bid,0.49,75\n"
NO_SYMBOL = "order_id,side,price,quantity\nn1,sell,20,5\nn2,buy,20,3\n"
GOOD = "a2,Rose,1,10,5\na3,Rose,1,10,6\n"


def outcomes(content, instruments=None, **options):
    """Each report row's ID, status, quantity and price."""
    rows = (row.split(",") for row in run(content, instruments, **options).rows)
    return [" ".join([row[1], *row[4:7]]) for row in rows]


@pytest.mark.parametrize(
    ("name", "new", "cancel"),
    [
        ("command", "add", "cancel"),
        ("Action", "A", "X"),
        ("msg_type", "N", "C"),
        ("event", "insert", "delete"),
        ("type", "A", "C"),
        ("type", "limit", "cancel"),
        ("action", "limit", "cancel"),
    ],
)
def test_a_cancel_is_a_cancel_whatever_its_column_is_called(name, new, cancel):
    rows = f"{new},k1,TIN,sell,20,5\n{cancel},k1,TIN,sell,20,5\n{new},k2,TIN,buy,20,10\n"
    expected = ["k1 New 5 20.00", "k1 Cancel 5 20.00", "k2 New 10 20.00"]
    assert outcomes(f"{name},order_id,symbol,side,price,quantity\n{rows}") == expected
    assert outcomes(rows.replace(",", " "), columns=f"{name},id,symbol,side,price,qty") == expected


def test_m_is_a_market_order_among_types_and_an_amend_among_actions():
    assert outcomes("type,id,side,qty,price\nL,a,S,5,2\nM,b,B,1,0")[1] == "b Fill 1 2.00"
    assert outcomes("type,id,side,qty,price\nA,a,S,5,2\nM,a,S,1,2")[1] == "a Amend 1 2.00"


@pytest.mark.parametrize("name", ["Action", "type"])
def test_sides_may_come_under_another_name(name):
    rows, summary = run(f"id,symbol,{name},qty,price\na,Rose,SELL,10,2\n")
    assert (rows, summary.warnings) == (
        ["ord1,a,Rose,2,New,10,2.00,"],
        [f"orders.csv: read the column '{name}' as Side"],
    )


def test_columns_that_only_describe_an_order_are_ignored():
    rows, summary = run(f"{HEADER},kind,market,status,time\na,Rose,1,10,2,equity,XNAS,open,09:30\n")
    assert rows == ["ord1,a,Rose,1,New,10,2.00,"]
    assert summary.warnings == ["orders.csv: ignored the columns 'kind', 'market', 'status', 'time'"]


def test_a_misspelt_name_is_read_with_a_warning():
    rows, summary = run(f"{HEADER},TimeInForc,trade_id\na,Rose,1,10,2,ioc,7\n")
    assert rows[0].startswith("ord1,a,Rose,1,Cancel")
    assert summary.warnings[1] == "orders.csv: read the column 'TimeInForc' as TimeInForce"


def test_a_time_in_force_may_be_the_type_and_a_market_order_may_have_the_price_0():
    orders = "t1,TIN,SELL,LIMIT,20,9\nt2,TIN,BUY,IOC,20,2\nt3,TIN,BUY,FOK,20,2\nt4,TIN,BUY,MARKET,0,2\n"
    found = outcomes(
        f"order_id,symbol,side,order_type,price,quantity\n{orders}t5,TIN,BUY,FOK,20,4\nt6,TIN,BUY,IOC,19,1"
    )
    assert found[1:7:2] == ["t2 Fill 2 20.00", "t3 Fill 2 20.00", "t4 Fill 2 20.00"]
    assert found[7:] == ["t5 Cancel 4 20.00", "t6 Cancel 1 19.00"]


@pytest.mark.parametrize(
    ("rest", "status"),
    [("2,limit,,0", "New"), ("0,limit", "Reject"), ("0,ioc", "Reject"), ("2,ioc,gtc", "Reject"), ("2,halt", "Reject")],
)
def test_a_type_must_agree_with_its_row(rest, status):
    assert outcomes(f"{HEADER},Type,TIF,StopPrice\na,A,1,1,{rest}")[0].split()[1] == status


def test_the_order_that_was_assumed_is_said_and_can_be_given():
    assumed = tradex("match", "-", "-", "--instruments", "auto", input=PRICE_FIRST.encode())
    assert b"read as ClientOrderID, Instrument, Side, Quantity, Price. --columns" in assumed.stderr
    options = ["--instruments", "auto", "--columns", "id,symbol,side,price,quantity"]
    given = tradex("match", "-", "-", *options, input=PRICE_FIRST.encode())
    assert [row[5:7] for row in table(given.stdout)] == [["40", "0.52"], ["75", "0.49"]]
    assert b"hint" not in given.stderr


def test_python_takes_the_same_options(tmp_path, caplog):
    (tmp_path / "orders.csv").write_text(PRICE_FIRST)
    exchange = Exchange(["A", "B"])
    exchange.match_file(tmp_path / "orders.csv", columns=["time", "-", "side", "price", "qty"], symbol="B")
    assert [level.quantity for level in exchange.depth("B").asks] == [40]
    assert "ignored the column 'time'" in caplog.text and "numbered from 1" in caplog.text


def test_only_side_quantity_and_price_are_required():
    rows, summary = run(NO_SYMBOL, None)
    assert rows[1] == "ord2,n2,DEFAULT,1,Fill,3,20.00,"
    assert summary.hints == ["orders.csv: there is no Instrument column, so every row is for DEFAULT"]
    assert run(NO_SYMBOL, [Instrument("TIN")]).rows[1] == "ord2,n2,TIN,1,Fill,3,20.00,"
    assert run(NO_SYMBOL, None, symbol="ZINC").rows[1] == "ord2,n2,ZINC,1,Fill,3,20.00,"
    assert outcomes("symbol,side,price,qty\nTIN,sell,20,5\n\nTIN,buy,20,3\n")[1:] == [
        "2 Fill 3 20.00",
        "1 PFill 3 20.00",
    ]
    assert outcomes("side,qty,price\n" + "1,1,1\n" * 5000)[-1] == "5000 New 1 1.00"


def test_auto_says_when_it_keeps_two_spellings_of_a_symbol_apart():
    summary = run(f"{HEADER}\na,TIN,1,1,1\nb,tin,2,1,1\n", None).summary
    assert summary.trades == 0
    assert "TIN and tin are alike, but trade as two instruments" in summary.warnings[0]


def test_ids_are_those_of_their_user():
    orders = "order_id,client_id,side,qty,price,action\n1,ann,buy,1,5\n1,bob,buy,2,6\n1,ann,,,,cancel\n"
    assert outcomes(orders)[2] == outcomes(orders.replace("client_id", "user"))[2] == "1 Cancel 1 5.00"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("what", "Cancel"),
        ("flags", "IOC"),
        ("style", "MARKET"),
        ("", "post-only"),
        ("stop_loss", "4"),
        ("expiry", "2026-01-05"),
        ("OrigClOrdID", "a1"),
        ("hidden", "1"),
        ("min_qty", "20"),
    ],
)
def test_a_value_that_could_change_a_trade_is_never_ignored(name, value):
    harmless = f"{HEADER},{name},Note\n" + "a,Rose,1,10,5,0,new\n" * 8000
    assert run(harmless).summary.requests == 8000
    orders = f"{harmless}b,Rose,1,10,5,{value}\n"
    with pytest.raises(InputError, match=f"line 8002: cannot ignore the column .*'{value}' could change") as refusal:
        run(orders)
    skipping = re.search(r"--columns=(\S+)", str(refusal.value))[1]
    summary = run(orders, columns=skipping).summary
    assert (summary.resting, summary.warnings) == (8001, [])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (NO_SYMBOL, {}, "there is no Instrument column.*--symbol NAME, or --instruments auto"),
        (NO_SYMBOL, {"symbol": "no good"}, "'no good' is no symbol"),
        (GOOD, {"symbol": "Rose"}, "--symbol is for a file with no Instrument column"),
        ("metal,side,qty,price\nTIN,buy,1,1\nZINC,sell,1,1", {}, "'metal', because it may hold symbols"),
        (
            f"{HEADER},code\na,Rose,1,10,5,A\na,Rose,1,10,5,X",
            {},
            "'code', because its values look like those of Action",
        ),
        ("a,Rose,1,10,5,new\na,Rose,1,10,5,cancel", {}, "line 2: cannot ignore the column 6"),
        ("A,7,B,10,5\nA,8,B,10,5\nX,7,B,10,5", {}, "column 1 looks like Action, not ClientOrderID"),
        ("limit 1 buy 10 45", {}, "column 1 looks like Type"),
        ("7,buy,Rose,10,5", {}, "column 2 looks like Side, not Instrument"),
        ("7,buy,10,5", {}, "--columns can name"),
        (GOOD, {"columns": "id,symbol,side,qty"}, "--columns has no Price"),
        (GOOD, {"columns": "id,id,side,qty,price"}, "both mean ClientOrderID"),
        (NO_SYMBOL, {"columns": "side,price,qty"}, "--columns has 3 names, but the header has 4"),
        (NO_SYMBOL, {"columns": "id,side,qty,price"}, "the header has 'price' where --columns has Quantity"),
    ],
)
def test_an_ambiguous_file_gets_its_cause(content, options, message):
    with pytest.raises(InputError, match=message):
        run(content, **options)


def test_given_columns_replace_a_header_in_another_language():
    rows, summary = run("Blume;Seite;Preis;Menge\nRose;1;2,5;10", columns="symbol,side,price,qty")
    assert rows == ["ord1,1,Rose,1,New,10,2.50,"]
    assert summary.warnings == ["orders.csv, line 1: skipped 'Blume;Seite;Preis;Menge' as a header"]


@pytest.mark.parametrize("row", ["a1,Rose,x,ten,five", "first,Rose,x", "a1,Rose", "a1,Rose,1,10,55,50", "a1,?,?,?,?"])
def test_a_bad_first_row_is_rejected_as_it_would_be_further_down(row):
    rows, summary = run(f"{row}\n{GOOD}")
    assert rows[0].split(",")[1:] == run(GOOD + row).rows[2].split(",")[1:]
    assert (summary.requests, summary.statuses["Reject"], summary.warnings) == (3, 1, [])


@pytest.mark.parametrize("header", ["", "ID   Symbol  Side  Qty  Price\n", "# id symbol side qty price\n"])
def test_spaces_may_separate_columns(header):
    rows, summary = run(f'{header}  a    Rose    sell  10   2.5  \n"b c" Rose buy 10 3 # crosses\n')
    assert (rows[1], summary.warnings) == ("ord2,b c,Rose,1,Fill,10,2.50,", [])
    assert read_instruments(Source(b"symbol  tick\nA  0.5\n")) == [Instrument("A", "0.5")]


def test_between_spaces_an_empty_value_cannot_move_the_next_one():
    rows, summary = run('side qty price stop display tif\nbuy 9 5    3\nbuy 9 5 "" 3\n', None)
    assert [row.split(",")[4] for row in rows] == ["Reject", "New"]
    assert "too few values" in summary.hints[-1]
