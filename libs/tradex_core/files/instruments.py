"""Instruments files, and the built-in lists."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from decimal import Decimal
from pathlib import Path

from tradex_core.errors import InputError
from tradex_core.files.cells import from_text, text_cell
from tradex_core.files.output import open_output
from tradex_core.files.schema import Column, Schema, fold, shorten
from tradex_core.files.source import Source
from tradex_core.files.table import Table
from tradex_core.instruments import SYMBOL, SYMBOL_FORM, Instrument
from tradex_core.records import MAX_SYMBOLS

BUILT_IN = ("flowers", "demo")
COLUMNS = [
    Column("symbol", "instrument instrumentname ticker", "name code security product flower", required=True),
    Column(
        "tick_size",
        "tick pricestep priceincrement",
        holds="number",
        rare="mintick minimumtick pricetick minpriceincrement quoteincrement",
    ),
    Column(
        "lot_size",
        "lot quantitystep",
        holds="number",
        rare="qtystep stepsize sizeincrement quantityincrement baseincrement",
    ),
    Column(
        "min_quantity",
        "minqty minimumquantity minsize",
        holds="number",
        rare="minordersize minorderqty minorderquantity",
    ),
    Column(
        "max_quantity",
        "maxqty maximumquantity maxsize",
        holds="number",
        rare="maxordersize maxorderqty maxorderquantity",
    ),
    Column("ltp", "lastprice lasttradedprice lasttradeprice", "last", holds="number"),
    Column("lower_limit", "lowerpricelimit lowercircuit minprice", holds="number", rare="lowlimit lowerband limitdown"),
    Column("upper_limit", "upperpricelimit uppercircuit maxprice", holds="number", rare="highlimit upperband limitup"),
    Column("band_percent", "band bandpct", holds="number"),
    Column("protection_ticks", holds="number"),
    Column("allocation"),
    Column("group", holds="number"),
    Column("volatility_percent", "volatilitypct", holds="number"),
    Column("volatility_seconds", "volatilitysecs", holds="number"),
    Column("security_id"),
    Column("base", "baseasset basecurrency baseccy"),
    Column("quote", "quoteasset quotecurrency quoteccy"),
    Column("maker_fee_bps", "makerbps", holds="number"),
    Column("taker_fee_bps", "takerbps", holds="number"),
]
FIRST_COLUMNS = 12  # which are always written. A later one is written only if an instrument needs it


def load_instruments(
    name_or_path: str | os.PathLike[str],
    on_warning: Callable[[str], object] | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
) -> list[Instrument]:
    """A built-in list or an instruments file. Raises InputError with the file, the line and the cause."""
    if name_or_path in BUILT_IN:
        with Source(Path(__file__).with_name("lists") / f"{name_or_path}.csv") as source:
            return read_instruments(source)
    if name_or_path != "-" and not os.path.lexists(name_or_path):
        raise InputError(f"{name_or_path}: there is no such instruments file, and the built-in lists are flowers, demo")
    with Source(name_or_path, encoding=encoding, decimal=decimal) as source:
        instruments = read_instruments(source)
    for warning in source.warnings:
        if on_warning:
            on_warning(warning)
    return instruments


def read_instruments(source: Source) -> list[Instrument]:
    table = Table(source, Schema(COLUMNS))
    if {"side", "quantity", "price"} <= set(map(fold, table.names)):
        raise source.error("this looks like an order file, not a list of instruments")
    instruments: list[Instrument] = []
    lines: dict[str, int] = {}
    for cells in iter(table.scanner.read, None):
        instrument = read_instrument(table, cells)
        line = table.scanner.line
        if instrument.symbol in lines:
            raise source.error(f"{instrument.symbol} is already listed on line {lines[instrument.symbol]}", line)
        if len(instruments) == MAX_SYMBOLS:
            raise source.error(f"there are more instruments than the limit of {MAX_SYMBOLS:,}", line)
        lines[instrument.symbol] = line
        instruments.append(instrument)
    table.finish()
    if not instruments:
        raise source.error("the file lists no instruments")
    return instruments


def read_instrument(table: Table, cells: list[str]) -> Instrument:
    line = table.scanner.line
    if len(cells) > len(table.names):
        raise table.source.error(f"the row has {len(cells)} values, but the header has {len(table.names)}", line)
    given = {place: cell for place, cell in enumerate(cells) if cell}
    terms = {name: given[place] for name, place in table.places.items() if place in given}
    for column in COLUMNS:
        if column.holds == "number" and column.name in terms:
            text = terms[column.name]
            terms[column.name] = table.plain_number(text.rstrip("% ") if column.name.endswith("percent") else text)
            if terms[column.name] == "?":
                raise table.source.error(f"{column.name} must be a number, not {shorten(text)}", line)
    for name in terms.keys() & {"security_id", "base", "quote"}:
        terms[name] = from_text(terms[name])
    if fold(terms.get("allocation", "")) == "prorata":
        terms["allocation"] = "pro_rata"
    extra = {from_text(name): from_text(given[at]) for at, name in table.others.items() if name and at in given}
    for name in terms.keys() & {"base", "quote"}:
        if not SYMBOL.fullmatch(terms[name]):  # the first release kept any such column
            table.source.warn(f"{name} is kept as a note, and has no effect, where it is not {SYMBOL_FORM}")
            extra[table.names[table.places[name]]] = terms.pop(name)
    try:
        return Instrument(from_text(terms.pop("symbol", "")), **terms, extra=extra)
    except InputError as error:
        raise table.source.error(error, line) from None


def write_instruments(path: str | os.PathLike[str], instruments: Iterable[Instrument]) -> None:
    """Replace the file in one step, and return once it is on disk."""
    instruments = list(instruments)
    names = [column.name for column in COLUMNS]
    taken = set(map(fold, names))
    plain = Instrument("PLAIN")

    def needs(instrument: Instrument, name: str) -> bool:
        return bool(getattr(instrument, name) != (instrument.symbol if name == "base" else getattr(plain, name)))

    names[FIRST_COLUMNS:] = [name for name in names[FIRST_COLUMNS:] if any(needs(each, name) for each in instruments)]
    others = list(dict.fromkeys(name for each in instruments for name in each.extra if fold(name) not in taken))
    rows = [names + others]
    for instrument in instruments:
        terms = [getattr(instrument, name) for name in names]
        rows.append([*map(spell, terms), *(instrument.extra.get(name, "") for name in others)])
    with open_output(path, sync=True) as output:
        output.write("".join(",".join(map(text_cell, row)) + "\n" for row in rows).encode())


def spell(term: object) -> str:
    return "" if term is None else f"{term:f}" if isinstance(term, Decimal) else str(term)
