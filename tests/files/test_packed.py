"""Compressed files and workbooks, in and out."""

import bz2
import gzip
import importlib
import io
import lzma
import random
import sys
import tarfile
import zipfile

import openpyxl
import pytest

from tests.files.running import HEADER, SAMPLES, run, table, timeless, tradex
from tradex_core.errors import InputError
from tradex_core.files.compression import ZSTANDARD
from tradex_core.files.instruments import read_instruments
from tradex_core.files.output import open_output
from tradex_core.files.source import Source
from tradex_core.instruments import Instrument

ORDERS = (SAMPLES / "orders.csv").read_bytes()
REPORT = run(ORDERS).rows
LIBRARIES = {"gz": gzip, "xz": lzma, "bz2": bz2, "zst": importlib.import_module(ZSTANDARD)}
each_library = pytest.mark.parametrize("library", LIBRARIES.values(), ids=LIBRARIES)
NAMES = HEADER.split(",")


def workbook(*rows, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(content, old, new):
    """A workbook as another program would have written its sheet."""
    with zipfile.ZipFile(io.BytesIO(content)) as before, zipfile.ZipFile(file := io.BytesIO(), "w") as after:
        assert old in before.read("xl/worksheets/sheet1.xml")
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(old, new))
    return file.getvalue()


@each_library
def test_a_compressed_file_is_known_by_its_content(library):
    assert run(library.compress(ORDERS)).rows == REPORT
    assert run(library.compress(ORDERS.decode().encode("utf-16")), None).summary.trades == 5
    joined = library.compress(ORDERS[:1]) + library.compress(ORDERS[1:]) + bytes(8)
    assert run(joined).rows == REPORT


@each_library
@pytest.mark.parametrize("size", [1 << 18, 700_001])
def test_every_byte_of_a_long_stream_arrives(library, size):
    for text in (b"a" * size, random.Random(1).randbytes(size).hex().encode()):
        assert b"".join(Source(library.compress(text)).blocks()) == text


def test_the_room_for_orders_follows_the_unpacked_size():
    assert run(gzip.compress(b"a,Rose,1,10,1\n" * 5000)).summary.resting == 5000


@each_library
def test_a_damaged_or_oversized_stream_is_refused(library):
    packed = library.compress(ORDERS)
    with pytest.raises(InputError, match=r"^orders\.csv: the \w+ data is cut short"):
        run(packed[:-5])
    with pytest.raises(InputError, match="data is damaged"):
        run(packed + b"?" + packed[1:])
    with pytest.raises(InputError, match="unpacks to more than the limit of 100 bytes"):
        run(packed, max_unpacked_bytes=100)
    with pytest.raises(InputError, match="compressed twice"):
        run(library.compress(packed))


def test_an_archive_is_refused():
    with tarfile.open(fileobj=(tar := io.BytesIO()), mode="w:gz") as archive:
        archive.add(SAMPLES / "orders.csv", "orders.csv")
    with pytest.raises(InputError, match="this is a tar archive"):
        run(tar.getvalue())
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        archive.writestr("orders.csv", ORDERS)
    with pytest.raises(InputError, match=r"a zip archive, but no \.xlsx workbook"):
        run(zipped.getvalue())


def test_a_workbook_is_read_as_its_cells_show():
    content = workbook(
        [*NAMES, "PostOnly"],
        ["# a remark"],
        ["#1", "Rose", "sell", 100.0, 1.125, True],
        [],
        [7, "Rose", 1, "10", 1.1 + 0.1],
        change=lambda book: (book.create_sheet("Empty"), book.create_sheet("Notes").append(["hello"])),
    )
    rows, summary = run(edited(content, b'ref="A1:F5"', b'ref="A1:B2"'))
    assert rows == ["ord1,#1,Rose,2,New,100,1.125,", "ord2,7,Rose,1,Fill,10,1.125,", "ord1,#1,Rose,2,PFill,10,1.125,"]
    assert summary.warnings == ["orders.csv: read the sheet 'Sheet', and not 'Notes'"]


def test_a_number_in_a_workbook_is_never_taken_for_a_grouped_one():
    content = workbook(NAMES, ["a", "Rose", 1, 10, "2,5"], ["b", "Rose", 1, 10, 1.125])
    assert run(content).rows[1].endswith("Invalid price")
    assert [row.split(",")[6] for row in run(content, decimal="comma").rows] == ["2.50", "1.125"]


def test_a_formula_gives_its_saved_result_or_is_refused():
    content = workbook(NAMES, ["a", "Rose", 1, 10, 1], ["b", "Rose", 1, 10, "=E2*2"])
    with pytest.raises(InputError, match="the formula in E3 has no result"):
        run(content)
    assert run(edited(content, b"E2*2</f>", b"E2*2</f><v>2</v>")).rows[1] == "ord2,b,Rose,1,New,10,2.00,"


def test_instruments_come_packed_too():
    def as_percentage(book):
        book.active["B2"].number_format = "0%"

    listed = [Instrument("A", band_percent=5)]
    assert read_instruments(Source(workbook(["symbol", "band"], ["A", 0.05], change=as_percentage))) == listed
    assert read_instruments(Source(lzma.compress(b"symbol,band\nA,5"))) == listed


def test_an_unusable_workbook_names_its_cause(monkeypatch):
    content = workbook(NAMES)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1,000 bytes"):
        run(content, max_unpacked_bytes=1000)
    with pytest.raises(InputError, match=r"orders\.csv: the workbook is damaged"):
        run(edited(content, b"</row>", b"</"))
    with pytest.raises(InputError, match="the workbook is empty"):
        run(workbook())
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"needs openpyxl.*\[xlsx\]"):
        run(content)


@pytest.mark.parametrize("content", [gzip.compress(ORDERS), workbook(NAMES, *table(ORDERS))], ids=["gzip", "workbook"])
def test_standard_input_may_be_packed_and_every_output_compressed(tmp_path, content):
    tradex("match", "-", "r.csv.gz", "--trades", "t.CSV.ZST", "--book", "b.xz", input=content, cwd=tmp_path, check=True)
    assert timeless(gzip.decompress((tmp_path / "r.csv.gz").read_bytes())) == REPORT
    assert len(table(LIBRARIES["zst"].decompress((tmp_path / "t.CSV.ZST").read_bytes()))) == 5
    assert len(table(lzma.decompress((tmp_path / "b.xz").read_bytes()))) == 4


@pytest.mark.parametrize("name", ["report.xlsx", "report.JSON", "report.parquet", "r.tsv.gz", "r.csv.zip", "r.gz.xz"])
def test_an_output_is_never_csv_under_the_name_of_another_format(tmp_path, name):
    with pytest.raises(InputError, match="TradeX writes CSV, not"), open_output(tmp_path / name):
        pass
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", LIBRARIES)
def test_what_is_kept_of_a_broken_run_is_a_whole_stream(tmp_path, suffix):
    with pytest.raises(KeyboardInterrupt), open_output(tmp_path / f"r.csv.{suffix}") as output:
        output.write(memoryview(b"so far\n"))
        output.keep_partial()
        raise KeyboardInterrupt
    assert LIBRARIES[suffix].decompress((tmp_path / f"r.csv.{suffix}.partial").read_bytes()) == b"so far\n"
