"""The start of an order file as the reader understands it."""

from __future__ import annotations

from typing import NamedTuple

from tradex_core.decimals import join_decimal
from tradex_core.files.layout import Action, Choice, Field, OrderType
from tradex_core.files.loops import count_rows
from tradex_core.files.parser import OrderParser
from tradex_core.files.source import Source
from tradex_core.files.vocabulary import COLUMNS, KEYWORDS
from tradex_core.records import MAX_PLACES, Extension, Option, Request, SelfTrade, Side, TimeInForce
from tradex_core.times import format_time
from tradex_core.wire.extended import extension_of

NUMBERS = {
    Field.QUANTITY: "quantity",
    Field.PRICE: "price",
    Field.STOP_PRICE: "stop_price",
    Field.DISPLAY_QUANTITY: "display_quantity",
}
WORDS = {
    Field.SIDE: Side,
    Field.ACTION: Action,
    Field.TYPE: OrderType,
    Field.TIME_IN_FORCE: TimeInForce,
    Field.POST_ONLY: Choice,
    Field.SELF_TRADE: SelfTrade,
}


class Preview(NamedTuple):
    columns: list[str]  # those that the file has, by our names and in our order
    rows: list[list[str]]  # a value that cannot be read is as the file has it
    lines: list[int]
    total: int
    warnings: list[str]


def preview(source: Source, limit: int = 100) -> Preview:
    """Reads the whole file, so it raises whatever a run would."""
    parser = OrderParser(source)
    fields = [Field(field) for field, column in enumerate(COLUMNS) if column.name in parser.table.places]
    rows: list[list[str]] = []
    lines = []
    while len(rows) < limit and (request := parser.read_record()):
        rows.append([understood(parser, request, field) for field in fields])
        lines.append(parser.scanner.line)
    total = len(rows) + count_rows(parser)
    parser.finish()
    return Preview([COLUMNS[field].name for field in fields], rows, lines, total, source.warnings + source.assumptions)


def understood(parser: OrderParser, request: Request, field: Field) -> str:
    if field in NUMBERS and (places := getattr(request, f"{NUMBERS[field]}_places")) <= MAX_PLACES:
        whole, _, decimals = f"{join_decimal(getattr(request, NUMBERS[field]), places):f}".partition(".")
        decimals = decimals.rstrip("0").ljust(2 if field in (Field.PRICE, Field.STOP_PRICE) else 0, "0")
        return f"{whole}.{decimals}".rstrip(".")
    if field == Field.PRICE and request.options & Option.MARKET and not parser.unread & 1 << field:
        return "market"
    if field == Field.EXPIRE_TIME and (extension := extension_of(request)):
        expire_ns = Extension.from_buffer_copy(extension).expire_time
        return format_time(expire_ns) if expire_ns > 0 else parser.cell(field)
    if field in WORDS and (meaning := parser.keyword(field)) in KEYWORDS[field]:
        return WORDS[field](meaning).name.lower()
    return parser.cell(field)
