"""A sheet of an .xlsx workbook as CSV text, a row at a time."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice
from typing import Any, BinaryIO

from tradex_core.errors import InputError

MAX_WORKBOOK_BYTES = 1 << 30  # unpacked. Its shared strings are held in memory
MAX_INDEX_BYTES = 4 << 20  # of each part that openpyxl turns into objects, which take many times the room
INDEXES = ("[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml")
MAX_ROWS = 1_048_576  # Excel's


def read_workbook(stream: BinaryIO, limit_bytes: int, mark: str, warn: Callable[[str], None]) -> Iterator[bytes]:
    """The first visible sheet that holds anything, with `mark` in its numbers. Raises ValueError with the cause."""
    check_archive(stream, min(limit_bytes, MAX_WORKBOOK_BYTES))
    try:
        with closing(load(stream, results=False)) as book:
            sheet = choose_sheet(book, warn)
            for cells in rows_of(stream, sheet):
                yield line_of([text_of(cell, mark) for cell in cells])
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged part
        raise InputError(f"the workbook is damaged: {str(error)[:100]!r}") from None


def check_archive(stream: BinaryIO, limit_bytes: int) -> None:
    """`zipfile` never gives more of a part than the size that the archive states."""
    try:
        with zipfile.ZipFile(stream) as archive:
            sizes = {part.filename: part.file_size for part in archive.infolist()}
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
        raise InputError("this is a workbook or a zip archive, but it is damaged or cut short") from None
    if "xl/workbook.xml" not in sizes:
        raise InputError("this is a zip archive, but no .xlsx workbook. Unpack it, or save the sheet as CSV")
    if sum(sizes.values()) > limit_bytes:
        raise InputError(f"the workbook unpacks to more than the limit of {limit_bytes:,} bytes")
    for name in INDEXES:
        if sizes.get(name, 0) > MAX_INDEX_BYTES:
            raise InputError(f"the workbook's {name} is larger than the limit of {MAX_INDEX_BYTES:,} bytes")


def load(stream: BinaryIO, *, results: bool) -> Any:
    """With `results`, a formula's cell has the value that was saved with it."""
    try:
        import openpyxl
    except ImportError:
        remedy = "Install TradeX with its extra, as in pip install '.[xlsx]', or save the sheet as CSV"
        raise InputError(f"this is a workbook, and reading one needs openpyxl. {remedy}") from None
    warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that saving would lose
    book = openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False)
    sheets: list[Any] = book.worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state too few rows, and the rest would be lost
    return book


def choose_sheet(book: Any, warn: Callable[[str], None]) -> Any:
    filled = [sheet for sheet in book.worksheets if any(map(any, islice(sheet.values, MAX_ROWS)))]
    if not filled:
        raise InputError("the workbook is empty")
    chosen = next((sheet for sheet in filled if sheet.sheet_state == "visible"), filled[0])
    if others := [repr(sheet.title[:40]) for sheet in filled if sheet is not chosen]:
        warn(f"read the sheet {chosen.title[:40]!r}, and not {', '.join(others[:8])}{', ...' * (len(others) > 8)}")
    return chosen


def rows_of(stream: BinaryIO, sheet: Any) -> Iterator[Any]:
    """openpyxl gives formulas or their results. Results alone would show one that was never calculated as empty."""
    results = None
    for number, cells in enumerate(sheet.rows, 1):
        if number > MAX_ROWS:
            raise InputError(f"the sheet has more rows than the limit of {MAX_ROWS:,}")
        if results is None and any(cell.data_type == "f" for cell in cells):
            results = islice(load(stream, results=True)[sheet.title].rows, number - 1, None)
        if results is None:
            yield cells
            continue
        values = next(results)
        for cell, result in zip(cells, values, strict=True):
            if cell.data_type == "f" and result.value is None and result.data_type != "str":
                raise InputError(f"the formula in {cell.coordinate} has no result. Open the workbook and save it")
        yield values


def text_of(cell: Any, mark: str) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if "%" in cell.number_format:
        return f"{value * 100:.15g}%".replace(".", mark)
    if isinstance(value, int):
        return str(value)
    text = f"{value:.15g}"  # the digits that a spreadsheet keeps: the rest is the noise of binary fractions
    if len(text.partition(".")[2]) == 3:
        text += "0"  # or 1.125 could be taken for a grouped 1125
    return text.replace(".", mark)


def line_of(texts: list[str]) -> bytes:
    """Quotes keep a `#` from opening a comment, except in a row that holds nothing else."""
    if texts and texts[0].startswith("#") and not any(texts[1:]):
        return b"\n"
    return (",".join('"' + text.replace('"', '""') + '"' for text in texts) + "\n").encode(errors="replace")
