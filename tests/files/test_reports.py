"""What the report says of each row."""

import gc
import io
import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from tests.files.running import FLOWERS, HEADER, SAMPLES, run, table
from tradex_core.desk.venue import Venue
from tradex_core.errors import TradexError
from tradex_core.files.cells import as_text
from tradex_core.files.instruments import load_instruments
from tradex_core.files.matching import fit_instruments, match_orders
from tradex_core.files.reports import TradeWriter
from tradex_core.files.source import Source
from tradex_core.instruments import Instrument
from tradex_core.records import Report, ReportKind

LONG = "x" * 65


def test_every_kind_of_row():
    rows, summary = run((SAMPLES / "order_types.csv").read_bytes(), load_instruments(SAMPLES / "instruments.csv"))
    assert rows[5:20] == [
        "ord4,c1,ACME,1,New,50,market,",
        "ord5,a2,ACME,1,PFill,100,100.50,",
        "ord3,b2,ACME,2,PFill,100,100.50,",
        "ord5,a2,ACME,1,Fill,20,100.50,",
        "ord3,b2,ACME,2,PFill,20,100.50,",
        "ord4,c1,ACME,1,Trigger,50,market,",
        "ord4,c1,ACME,1,Fill,50,100.50,",
        "ord3,b2,ACME,2,PFill,50,100.50,",
        "ord6,c2,ACME,2,Reject,10,100.10,Post-only order would trade",
        "ord7,c3,ACME,1,Cancel,1000,100.50,FOK not filled",
        "ord8,a3,BTC/USD,1,New,0.25,63990.50,",
        "ord8,a3,BTC/USD,1,Amend,0.1,63990.50,",
        "ord9,b3,BTC/USD,2,Fill,0.04,63990.50,",
        "ord8,a3,BTC/USD,1,PFill,0.04,63990.50,",
        "ord8,a3,BTC/USD,1,Cancel,0.06,63990.50,Cancelled by request",
    ]
    assert rows[-1] == "ord3,b2,ACME,2,Cancel,330,100.50,End of day"
    assert (summary.requests, summary.trades, summary.resting) == (17, 7, 3)
    assert summary.statuses == {"New": 7, "Fill": 5, "PFill": 9, "Reject": 1, "Cancel": 3, "Amend": 1, "Trigger": 1}
    assert {symbol: sum(counts.values()) for symbol, counts in summary.instruments.items()} == {
        "ACME": 16,
        "BTC/USD": 5,
        "BOND": 6,
    }
    assert summary.reasons == {"Post-only order would trade": 1}


@pytest.mark.parametrize(
    ("columns", "row", "report", "hint"),
    [
        ("", "a,rose,1,10,1", "ord1,a,rose,1,Reject,10,1.00,Invalid instrument", "but Rose is"),
        ("", "a,IBM,1,10,1", "ord1,a,IBM,1,Reject,10,1.00,Invalid instrument", "--instruments"),
        ("", f"a,{LONG},1,10,1", f"ord1,a,{LONG},1,Reject,10,1.00,Invalid instrument", "is no symbol"),
        ("", "a", "ord1,a,,,Reject,,,Invalid instrument", "the instrument is empty"),
        ("", "a,Rose,-1,x,y", "ord1,a,Rose,-1,Reject,x,y,Invalid side", "Side is '-1'"),
        ("", "a,Rose,1,10,", "ord1,a,Rose,1,Reject,10,,Invalid price", "write market"),
        ("", "a,Rose,1,10,0", "ord1,a,Rose,1,Reject,10,0.00,Invalid price", "above 0"),
        ("", "a,Rose,1,10,1.00001", "ord1,a,Rose,1,Reject,10,1.00001,Invalid price", "ticks of 0.0001"),
        ("", "a,Rose,1,10,$5", "ord1,a,Rose,1,Reject,10,$5,Invalid price", "Price '$5' is not a number"),
        ("", f"a,Rose,1,10,{'9' * 19}", f"ord1,a,Rose,1,Reject,10,{'9' * 19},Invalid price", "18 digits"),
        ("", "a,Rose,1,1010,market", "ord1,a,Rose,1,Reject,1010,market,Invalid size", "from 10 to 1000"),
        ("", "a,Rose,1,-,1", "ord1,a,Rose,1,Reject,'-,1.00,Invalid size", "Quantity '-'"),
        ("", "a,Rose,1,10,55,50", "ord1,a,Rose,1,Reject,10,55.00,Invalid order", "more values than columns"),
        ("", f"{LONG},Rose,1,10,1", f"ord1,{LONG},Rose,1,Reject,10,1.00,Invalid order", "over 64 bytes"),
        ("", "a\0b,Rose,1,10,1", "ord1,a\ufffdb,Rose,1,Reject,10,1.00,Invalid order", "zero byte"),
        ("StopPrice", "a,Rose,1,10,1,#N/A", "ord1,a,Rose,1,Reject,10,1.00,Invalid price", "StopPrice '#N/A'"),
        ("TimeInForce", "a,Rose,1,10,1,gtd", "ord1,a,Rose,1,Reject,10,1.00,Invalid order", "gtc, day, ioc or fok"),
        ("PostOnly", "a,Rose,1,10,1,maybe", "ord1,a,Rose,1,Reject,10,1.00,Invalid order", "true or false"),
        ("Type", "a,Rose,1,10,market,limit", "ord1,a,Rose,1,Reject,10,market,Invalid order", "must agree"),
        ("Type,Stop", "a,Rose,1,10,1,limit,2", "ord1,a,Rose,1,Reject,10,1.00,Invalid order", "must agree"),
        ("Type", "a,Rose,1,10,1,Stop Limit", "ord1,a,Rose,1,Reject,10,1.00,Invalid price", "needs a StopPrice"),
        ("Type", "a,Rose,1,10,1,market", "ord1,a,Rose,1,Reject,10,1.00,Invalid order", None),
        ("Action", "a,Rose,,,,cancel", ",a,Rose,,Reject,,,Unknown order", None),
        ("Action", "a,Rose,,,,cancle", ",a,Rose,,Reject,,,Invalid order", "Action is 'cancle'"),
        ("Action", ",rose,,,,halt", ",,rose,,Reject,,,Invalid instrument", "but Rose is"),
        ("Account", f"a,Rose,1,10,1,{LONG}", ",a,Rose,1,Reject,10,1.00,Invalid order", "Account 'xxx"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_row_is_rejected_with_its_values_and_the_run_goes_on(columns, row, report, hint):
    rows, summary = run(f"{HEADER},{columns}\n{row}\nb,Tulip,2,10,3\n")
    assert rows[0] == report
    assert rows[1:] == [f"ord{1 + report.startswith('ord')},b,Tulip,2,New,10,3.00,"]
    assert [found.startswith("orders.csv, line 2: ") and hint in found for found in summary.hints] == [True] * bool(
        hint
    )


def test_a_bad_first_row_of_a_file_with_no_header_is_no_title():
    assert run("a,Rose,x,ten,5\n").rows == ["ord1,a,Rose,x,Reject,ten,5.00,Invalid side"]


def test_the_type_column_makes_market_and_stop_orders():
    rows, _ = run(f"{HEADER},Type,StopPrice\na,Rose,1,10,,Market\nb,Rose,1,10,,stop,5\nc,Rose,1,10,6,STOP_LIMIT,5\n")
    assert rows == [
        "ord1,a,Rose,1,Cancel,10,market,Market order remainder",
        "ord2,b,Rose,1,New,10,market,",
        "ord3,c,Rose,1,New,10,6.00,",
    ]


def test_a_cancel_names_the_newest_live_order_and_a_misspelt_one_does_nothing():
    rows, _ = run(f"{HEADER},Action\na,Rose,1,10,1\na,Rose,1,20,2\na,,,,,cancle\na,,x,,,cancel\nb,Rose,1,15,1\n")
    assert rows[2:] == [
        ",a,,,Reject,,,Invalid order",
        "ord2,a,Rose,1,Cancel,20,2.00,Cancelled by request",
        "ord3,b,Rose,1,Reject,15,1.00,Invalid size",
    ]


@pytest.mark.parametrize(
    "text",
    ["=1+1", "+a", "-a", "@a", "'=a", "-5", "a=b", 'a,"b"', "a;=b", "a\nb", "=" * 40_000],
    ids=lambda text: text[:9],
)
def test_text_stays_text_in_every_file(text):
    cell = '"' + text.replace('"', '""') + '"'
    files = [io.BytesIO() for _ in range(3)]
    orders = f"{HEADER}\n{cell},Rose,1,20,1\n{cell},Rose,2,10,1\nc,{cell},1,10,1\n"
    match_orders(Source(orders.encode()), FLOWERS, *files)
    report, trades, book = (table(file.getvalue()) for file in files)
    assert {report[0][1], report[1][1], report[-1][2]} == {as_text(text)}
    assert [row[4:] for row in trades] + [row[3:4] * 2 for row in book] == [[as_text(text)] * 2] * 2 * (len(text) < 64)


def test_numbers_are_written_exactly():
    chance = random.Random(5)
    values = [
        Decimal(chance.randrange(-(10**size), 10**size)).scaleb(-chance.randrange(19))
        for size in range(1, 19)
        for _ in range(50)
    ]
    rows, _ = run(HEADER + "".join(f"\na,X,1,{value:f},{value:f}" for value in values))
    for row, value in zip(rows, values, strict=True):
        places = max(-value.normalize().as_tuple().exponent, 0)
        assert row.split(",")[5:7] == [f"{value:.{places}f}", f"{value:.{max(places, 2)}f}"]


def test_times_are_in_utc_to_the_millisecond():
    report = io.BytesIO()
    before = datetime.now(UTC) - timedelta(milliseconds=1)
    match_orders(Source(b"a,Rose,1,10,1"), FLOWERS, report)
    stamp = table(report.getvalue())[0][8]
    assert len(stamp) == 19
    assert before <= datetime.strptime(stamp, "%Y%m%d-%H%M%S.%f").replace(tzinfo=UTC) <= datetime.now(UTC)


SWEEP = f"{HEADER},Account\n" + "".join(f"a{n},X,2,1,{n + 1},t{n}\n" for n in range(4000)) + "b,X,1,4000,market\n"


def test_one_row_may_cause_any_number_of_reports():
    rows, summary = run(SWEEP, None)
    assert (len(rows), summary.trades) == (12_000, 4000)
    assert rows[4001::2] == [f"ord{n + 1},a{n},X,2,Fill,1,{n + 1}.00," for n in range(4000)]


def test_a_write_that_fails_in_the_middle_of_a_sweep_ends_the_run():
    class Full:
        def write(self, content):
            raise TradexError("the disk is full")

    with pytest.raises(TradexError, match="the disk is full"):
        match_orders(Source(SWEEP.encode()), None, Full())


def test_auto_fits_ticks_and_lots_to_the_file_and_not_to_one_wild_value():
    orders = (
        "a,BTC,1,0.001,64000.5,\nb,BTC,1,2,64000,\nc,BTC,1,2,0.30000000000000004,\nd,X,1,5,7.10,\nd,,,,7.125,amend\n"
    )
    instruments = fit_instruments(Source(f"{HEADER},Action\n{orders}e,no good,1,1,1".encode()))
    assert instruments == [Instrument("BTC", "0.001", "0.001"), Instrument("X", "0.001", 1)]


def test_trades_can_be_written_from_reports_in_any_batches():
    def fill(side, name):
        numbers = {"last_price": 1230, "price_places": 2, "last_quantity": 5, "quantity_places": 1}
        return bytes(Report(kind=ReportKind.FILL, trade_id=9, side=side, symbol=b"X", client_order_id=name, **numbers))

    file = io.BytesIO()
    writer = TradeWriter(file)
    for records in (bytes(Report(kind=ReportKind.NEW)) + fill(2, b"s"), b"", memoryview(fill(1, b"=b"))):
        writer.write(records)
    writer.finish()
    assert file.getvalue() == b"TradeID,Instrument,Price,Quantity,BuyOrder,SellOrder\n9,X,12.30,0.5,'=b,s\n"


def test_a_run_frees_its_venue_without_the_collector():
    def venues():
        return sum(isinstance(each, Venue) for each in gc.get_objects())

    gc.collect()
    before = venues()
    gc.disable()
    try:
        run("a,Rose,1,10,1")
        assert venues() == before
    finally:
        gc.enable()
