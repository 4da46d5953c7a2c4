from decimal import Decimal

import pytest

from tradex_core.errors import InputError
from tradex_core.files.cells import as_text, from_text, text_cell
from tradex_core.files.instruments import load_instruments, write_instruments
from tradex_core.instruments import Instrument


def load(tmp_path, content, on_warning=None):
    path = tmp_path / "list.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_instruments(path, on_warning)


def test_the_built_in_lists():
    names = ["Rose", "Lavender", "Lotus", "Tulip", "Orchid"]
    flowers = [Instrument(name, "0.0001", 10, min_quantity=10, max_quantity=1000) for name in names]
    assert load_instruments("flowers") == flowers
    demo = load_instruments("demo")
    assert demo[-5:] == flowers
    assert demo[0].symbol == "AAPL" and all(stock.ltp for stock in demo[:-5])


@pytest.mark.parametrize(
    "content",
    [
        "symbol,tick_size,ltp,allocation\nXYZ,0.05,1250.5,pro_rata\n",
        "\ufeffMy list\r\n\r\nTicker ; Tick ; Last Price ; Allocation\r\nXYZ ; 0,05 ; 1.250,50 ; Pro-Rata ;;",
        "LTP\tSYMBOL\tTickSize\tallocation\n1,250.5\tXYZ\t5e-2\tPRO_RATA # why not\n".encode("utf-16"),
        '# symbol,tick_size,ltp,allocation\n"XYZ","0.05","1,250.50","prorata"\n',
    ],
)
def test_every_spelling_gives_the_same_instrument(tmp_path, content):
    assert load(tmp_path, content) == [Instrument("XYZ", "0.05", ltp="1250.5", allocation="pro_rata")]


def test_other_columns_are_kept_with_a_warning(tmp_path):
    warnings = []
    (instrument,) = load(tmp_path, "name,symbol,lower_limt\nAcme #1,ACME,5\n", warnings.append)
    assert (instrument.symbol, instrument.extra) == ("ACME", {"name": "Acme #1", "lower_limt": "5"})
    assert warnings == [f"{tmp_path}/list.csv: ignored the columns 'name', 'lower_limt'"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "list.csv: the file is empty"),
        ("symbol\n", "list.csv: the file lists no instruments"),
        ("tick_size,ltp\n1,2\n", "line 1: the header has no symbol column"),
        ("AAPL\n", "line 1: expected a header with symbol, not 'AAPL'"),
        ("symbol\nA\n\nA\n", "line 4: A is already listed on line 2"),
        ("symbol\nA B\n", "line 2: symbol 'A B' is not"),
        ("symbol,tick_size\nA,fine\n", "line 2: tick_size must be a number, not 'fine'"),
        ("symbol,ltp\nA,#N/A\n", "line 2: ltp must be a number, not '#N/A'"),
        ("symbol,tick_size\nA,0\n", "line 2: tick_size and lot_size must be above 0"),
        ("symbol,tick_size\nA,0,01\n", "line 2: the row has 3 values, but the header has 2"),
        ("symbol,ltp\nA,1.005\n", "line 2: ltp 1.005 is not a multiple of 0.01"),
        ("symbol;ltp\nA;1.250\n", "line 2: the number 1.250 is ambiguous"),
        (b"PK\x03\x04", "list.csv: this is a workbook"),
    ],
)
def test_errors_name_the_file_the_line_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


def test_a_wrong_name_is_told_the_built_in_lists():
    with pytest.raises(InputError, match=r"flower: there is no such instruments file.*flowers, demo"):
        load_instruments("flower")


def test_what_is_written_reads_back_the_same(tmp_path):
    extra = {"name": '=cmd(), "x"\ny # z', "=note": "'+1", "tick": "#1"}
    instruments = [
        Instrument("-A", "1e-8", "0.001", ltp="1.125", band_percent="2.5", protection_ticks=0, group=0, extra=extra),
        Instrument("symbol", Decimal("1E+2"), lower_limit=100, upper_limit=1000, allocation="pro_rata"),
        *load_instruments("demo"),
    ]
    write_instruments(tmp_path / "list.csv", instruments)
    again = load_instruments(tmp_path / "list.csv")
    assert again == instruments
    assert [each.extra for each in again] == [each.extra for each in instruments]
    assert [path.name for path in tmp_path.iterdir()] == ["list.csv"]


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("a1", "a1"),
        ("-1.50", "-1.50"),
        ("=1+1", "'=1+1"),
        ("-1+1", "'-1+1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("'=1", "''=1"),
        ('+A1,"b"', '"\'+A1,""b"""'),
        ("a;=1", '"a;=1"'),
    ],
)
def test_text_stays_text(text, cell):
    assert text_cell(text) == cell
    assert from_text(as_text(text)) == text


def test_an_order_file_is_not_taken_for_a_list(tmp_path):
    with pytest.raises(InputError, match="looks like an order file"):
        load(tmp_path, "ClientOrderID,Instrument,Side,Quantity,Price\na,Rose,1,10,5\n")
