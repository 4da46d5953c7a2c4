"""Order files as people save them."""

import codecs
import csv
import io
import random

import pytest

from tests.files.running import HEADER, SAMPLES, run
from tradex_core.errors import InputError
from tradex_core.files import source as sources
from tradex_core.files.instruments import load_instruments
from tradex_core.files.orders import read_orders
from tradex_core.files.preview import preview
from tradex_core.files.scanner import MAX_ROW_BYTES, Scanner
from tradex_core.files.source import Source
from tradex_core.records import CommandKind, Phase

BODY = "a1,Rose,2,1000,55.50\na1,Rose,1,100,56.00\nlong-identifier,Tulip,1,15,2.25\n"
CLEAN = f"{HEADER}\n{BODY}"
REPORT = [
    "ord1,a1,Rose,2,New,1000,55.50,",
    "ord2,a1,Rose,1,Fill,100,55.50,",
    "ord1,a1,Rose,2,PFill,100,55.50,",
    "ord3,long-identifier,Tulip,1,Reject,15,2.25,Invalid size",
]
NAMES = ["Client Order ID", "client_order_id", "clientOrderId", "Cl. Ord. ID", "Cl_Ord_ID", "C.O.R.D. ID", "Order #"]


def rearranged(text, order):
    return "".join(",".join(line.split(",")[place] for place in order) + "\n" for line in text.splitlines())


QUIET_FORMS = {
    **{name: CLEAN.replace("ClientOrderID", name) for name in NAMES},
    "synonyms": f"ID,Symbol,Buy/Sell,Qty,Price (USD)\n{BODY}",
    "Instrument_Name": CLEAN.replace("Instrument", "Instrument_Name"),
    "capitals": f"{HEADER.upper()}\n{BODY}",
    "side words": CLEAN.replace(",2,", ",SELL,").replace(",1,", ",Buy,"),
    "side letters": CLEAN.replace(",2,", ",s,").replace(",1,", ",B,"),
    "price first": rearranged(CLEAN, [0, 1, 2, 4, 3]),
    "reversed": rearranged(CLEAN, [4, 3, 2, 1, 0]),
    "trader": CLEAN.replace("\n", ",T #1\n").replace("Price,T #1", "Price,Trader ID"),
    "no header": BODY,
    "no header, comments": BODY.replace("\n", " # one, two\n"),
    "no header, semicolons": BODY.replace(",", ";").replace(".", ","),
    "header as a comment": "# orders\n# " + rearranged(CLEAN, [0, 1, 2, 4, 3]),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "BOM": codecs.BOM_UTF8 + CLEAN.encode(),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "DOS end mark": CLEAN + "\x1a",
    "spaces": CLEAN.replace(",", " \t, \u00a0").replace("\n", "\u00a0 \n "),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "blank lines": "\n" + CLEAN.replace("\n", "\n\n  \n,,,,\n"),
    "quoted empty fields": CLEAN.replace("\n", ',""\n"","",""\n'),
    "all quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "comment lines": "# first\n" + CLEAN.replace("\n", '\n  # a, "b\n#c\n'),
    "comments after values": CLEAN.replace("\n", " # it's, \"so\n"),
    "comments touching values": f"{HEADER}\n" + BODY.replace("\n", "#x\n"),
    "comments as cells": CLEAN.replace("\n", ",#x,y\n"),
    "comments in short rows": f"{HEADER},Action,TimeInForce\n" + BODY.replace("\n", " # no, more\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace(".", ",").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "grouping points": CLEAN.replace(",", ";").replace(".", ",").replace("1000", "1.000"),
    "grouping commas": CLEAN.replace("1000", '"1,000"'),
    "grouping spaces": CLEAN.replace("1000", "1\u202f000"),
    "quoted decimal commas": CLEAN.replace("55.50", '"55,5"').replace("56.00", "56").replace("2.25", '"2,25"'),
    "whole numbers with points": CLEAN.replace(",1,", ",1.0,").replace("00,", "00.0,").replace("15,", "15.0,"),
    "exponents": CLEAN.replace("1000", "1E+3").replace("55.50", "5.55e1").replace("2.25", "+2.2500000000000000000000"),
}


@pytest.mark.parametrize("form", QUIET_FORMS)
def test_a_resaved_file_gives_the_clean_result_without_a_warning(form):
    rows, summary = run(QUIET_FORMS[form])
    assert (rows, summary.warnings) == (REPORT, [])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (f"Orders.csv,,,,\n\n{CLEAN}", "line 1: skipped 'Orders.csv' as a title"),
        (f"Orders.csv\n{BODY}", "line 1: skipped 'Orders.csv' as a title"),
        (f"Who,Who,What,What,What\n{CLEAN}", "line 1: skipped 'Who,Who,What,What,What' as a title"),
        (CLEAN.replace("\n", ',"No #1,\n2"\n'), r"ignored the column 'No #1,\n2'"),
        ("Order ID," + CLEAN.replace("\n", "\n7,").removesuffix("7,"), "ignored the column 'Order ID'"),
        ("#," + CLEAN.replace("\n", "\n7,").removesuffix("7,"), "ignored the column 1"),
        (BODY.replace("\n", ",ann\n"), "ignored the column 6"),
        (CLEAN + "#a9,Rose,1,10,1\n", "line 5: skipped this line as a comment"),
    ],
)
def test_what_is_passed_over_gets_a_warning(content, warning):
    rows, summary = run(content)
    assert rows == REPORT
    assert len(summary.warnings) == 1 and warning in summary.warnings[0]


def test_windows_1252_is_read_with_a_warning_and_other_code_pages_by_name():
    rows, summary = run("é€,Rose,1,10,1".encode("cp1252"))
    assert rows == ["ord1,é€,Rose,1,New,10,1.00,"]
    assert "Windows-1252" in summary.warnings[0]
    rows, summary = run("Роза,Rose,1,10,1".encode("cp1251"), encoding="cp1251")
    assert (rows, summary.warnings) == (["ord1,Роза,Rose,1,New,10,1.00,"], [])


@pytest.mark.parametrize("name", ["a#1", "Order #1", "a # b", 'say "x"', '"unclosed'])
def test_a_hash_or_a_stray_quote_in_an_id_is_text(name):
    rows, _ = run(f'{HEADER}\n{name},Rose,1,10,1\n"#2",Rose,1,10,1\n')
    assert rows == [f"ord1,{name},Rose,1,New,10,1.00,", "ord2,#2,Rose,1,New,10,1.00,"]


@pytest.mark.parametrize(
    ("rest", "account"),
    [("ann # first", "ann"), ("ann #first", "ann"), (" # note", ""), ("ann #7", "ann #7"), ("a # b,new", "a # b")],
)
def test_a_comment_may_follow_text_in_a_short_row(rest, account):
    [row] = read_orders(Source(f"{HEADER},Account,Action\na,Rose,1,10,1,{rest}\n".encode()))
    assert row.account == account


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "orders.csv: the file is empty"),
        (" \n# nothing\n", "orders.csv: the file is empty"),
        ("Dear reader\n", "line 1: expected a header with ClientOrderID, Instrument, Side, Quantity, Price"),
        (rearranged(CLEAN, [0, 1, 2, 3]), "line 1: the header has no Price column"),
        (f"Auftrag,Blume,Seite,Preis,Menge\n{BODY}", "line 1: the header has no ClientOrderID or Instrument or"),
        (f"{HEADER},price\n", "line 1: the columns 'Price' and 'price' both mean Price"),
        ("a,Rose,1,100,55,50\n", "line 1: the file has no header, and this row has 6 values"),
        ("a;Rose;1;1.000;55\n", "line 1: the number 1.000 is ambiguous.*--decimal"),
        (f'{HEADER}\na,Rose,1,10,5\nb,Rose,1,10,"1,250"\n', "line 3: the number 1,250 is ambiguous"),
        ("a;Rose;1;10;5.5\nb;Rose;1;10;7,5\nc;Rose;1;1.000;5", "line 3: the number 1.000 is ambiguous, because 7,5"),
        ("a;Rose;1;10;5.5\nb;Rose;1;1.000;5\nc;Rose;1;10;7,5", "line 3: the number 1.000 is ambiguous, because 7,5"),
        ('a,Rose,1,10,55.5\nb,Rose,1,10,"1,250"\nc,Rose,1,10,"55,50"', "line 3: the number 1,250 is ambiguous"),
        (CLEAN + "x" * (MAX_ROW_BYTES + 1), "line 5: the line is longer than the limit of 65,536 bytes"),
        (BODY * 9000 + "#" * 2_000_000 + "\n", "line 27001: the line is longer"),
        (HEADER + ",x" * 300, "line 1: there are more columns than the limit of 256"),
        (b"PK\x03\x04\x14\x00", "this is a workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "this is an Excel workbook"),
        (random.Random(1).randbytes(4000), "this is binary data"),
        (CLEAN.encode("utf-16")[:-1], "is not valid UTF-16"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_unusable_file_is_refused_with_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        run(content)


@pytest.mark.parametrize(
    ("content", "decimal", "prices"),
    [
        ("a;Rose;1;10;1.250\n", ".", ["1.25"]),
        ("a;Rose;1;10;1.250\n", ",", ["1250.00"]),
        ("a,Rose,1,10,1.250\n", None, ["1.25"]),
        ("a;Rose;1;10;1.250\nb;Rose;1;10;0,125\n", None, ["1250.00", "0.125"]),
        ("a;Rose;1;10;1,250\nb;Rose;1;10;1.234,5\n", None, ["1.25", "1234.50"]),
        ("a;Rose;1;10;0.125\nb;Rose;1;10;7,5", None, ["0.125", "7,5,Invalid price"]),
        ('a,Rose,1,10,1.250\nb,Rose,1,10,7.5\nc,Rose,1,10,"7,5"', None, ["1.25", "7.50", "7,5,Invalid price"]),
    ],
)
def test_a_file_has_one_decimal_mark(content, decimal, prices):
    assert [row.split(",", 6)[6].rstrip(",") for row in run(content, decimal=decimal).rows] == prices


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_rows_and_letters_survive_the_edges_of_blocks(monkeypatch, encoding):
    monkeypatch.setattr(sources, "BLOCK_BYTES", 1009)
    names = [f"é€\r\n{number}" for number in range(9000)]
    content = (HEADER + "".join(f'\r\n"{name}",Rose,1,10,1' for name in names)).encode(encoding)
    rows = list(read_orders(Source(content)))
    assert [row.request.client_order_id.decode() for row in rows] == names
    assert [row.line for row in rows] == list(range(2, 18_002, 2))


def test_the_scanner_reads_whatever_the_csv_module_writes():
    chance = random.Random(7)
    cells = ["x" + "".join(chance.choices('ab,;"\r\n\t é', k=chance.randrange(6))) + "x" for _ in range(6000)]
    rows = [cells[at : at + 3] for at in range(0, len(cells), 3)]
    for separator in ",;\t":
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(rows)
        assert list(iter(Scanner(iter([text.getvalue().encode()]), separator, InputError).read, None)) == rows


def test_a_damaged_file_gives_a_report_or_a_clear_error():
    chance = random.Random(3)
    sample, instruments = (SAMPLES / "order_types.csv").read_bytes(), load_instruments(SAMPLES / "instruments.csv")
    reports = 0
    for _ in range(200):
        content = bytearray(sample)
        for _ in range(chance.randrange(1, 30)):
            at = chance.randrange(len(content))
            piece = bytes([chance.choice(b'",;#\r\n\t \0.-9e=\xc2\xa0\xff')]) * chance.choice([0, 1, 1, 2, 70])
            content[at : at + chance.randrange(3)] = piece
        try:
            rows, summary = run(bytes(content), chance.choice([instruments, None]))
        except InputError as error:
            assert str(error).startswith("orders.csv") and str(error).isprintable()
        else:
            assert len(rows) == sum(summary.statuses.values())
            assert preview(Source(bytes(content))).total == summary.requests
            reports += 1
    assert reports > 100


def test_a_preview_shows_values_as_they_were_understood():
    content = "Qty;Note;Symbol;Price;ID;Side;TIF\n1.000;x;Rose;5,5;a;B;IOC\n\nten;;rose;MKT;b;3;soon\n10;;Rose;1;c;2\n"
    shown = preview(Source(content.encode(), "upload.csv"), limit=2)
    assert shown.columns == [*HEADER.split(","), "TimeInForce"]
    assert shown.rows == [["a", "Rose", "buy", "1000", "5.50", "ioc"], ["b", "rose", "3", "ten", "market", "soon"]]
    assert (shown.lines, shown.total, shown.warnings) == ([2, 4], 3, ["upload.csv: ignored the column 'Note'"])


def test_rows_can_be_read_one_at_a_time():
    order, halt = read_orders(Source(f"{HEADER},Action,Account\na,X,sell,5,1.25,,ann\n,X,,,,halt\n".encode()))
    assert (order.line, order.account, order.operation) == (2, "ann", None)
    assert (order.request.side, order.request.price, order.request.price_places) == (2, 125, 2)
    command = halt.operation(3)
    assert (command.kind, command.symbol, command.quantity) == (CommandKind.SET_PHASE, 3, Phase.HALTED)
