"""Says what is wrong with a rejected row, where the report's reason alone would leave the user guessing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import reduce

from tradex_core.decimals import join_decimal
from tradex_core.files.clock import fault_of
from tradex_core.files.layout import NAME_BYTES, Action, Field
from tradex_core.files.schema import fold, shorten
from tradex_core.files.source import Source
from tradex_core.files.vocabulary import COLUMNS
from tradex_core.instruments import SYMBOL, SYMBOL_FORM, Instrument
from tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    MAX_PLACES,
    NOT_GIVEN,
    Option,
    Reason,
    Report,
    RequestKind,
)
from tradex_core.trading.hints import TRAIL_FORM
from tradex_core.trading.orders import ExecutionReport
from tradex_core.wire.extended import join_reports, symbol_in

MAX_HINTS = 8
MAX_SYMBOL_HINTS = 3
CHOICES = {
    Field.SIDE: "1 or buy, or 2 or sell",
    Field.ACTION: "new, cancel, amend, halt, auction, open, close or end_of_day",
    Field.TYPE: "limit, market, stop, stop_limit, trailing_stop, ioc or fok, and must agree with the rest of the row",
    Field.TIME_IN_FORCE: "gtc, day, gtd, ioc, fok, opg or cls",
    Field.POST_ONLY: "true or false",
    Field.SELF_TRADE: "allow, cancel_newest, cancel_oldest or cancel_both",
}
# The Python API's words in a file's.
IN_COLUMNS = {
    "needs an expire_time": "needs an ExpireTime. Without one, the TimeInForce can be gtc, day, ioc or fok",
    "expire_time": "ExpireTime",
    "stop_price": "StopPrice",
    "trail must": "Trail must",
    ". A number counts nanoseconds": "",
}
AUCTION_ORDERS = (
    "an auction takes no IOC or FOK order, and a market order only with the TimeInForce opg, "
    "or cls for the closing auction"
)
OPERATOR_ACTIONS = {fold(action.name) for action in Action if action >= Action.HALT}


class Hints:
    """One hint for each kind of mistake, at the first line that has it."""

    def __init__(self, source: Source, instruments: Sequence[Instrument] | None) -> None:
        """`instruments` is None where they belong to a running exchange."""
        self.source = source
        self.instruments = None if instruments is None else {each.symbol: each for each in instruments}
        self.found: dict[str, str] = {}

    def explain(self, line: int, reason: int, record: bytes, unread: Mapping[int, str]) -> None:
        report = join_reports(record)[0]
        symbol = unread.get(Field.INSTRUMENT, symbol_in(report))
        if Field.SURPLUS in unread:
            self.note("surplus", line, "the row has more values than columns. Quote a value that holds a separator")
        elif Field.MISSING in unread:
            self.note("missing", line, 'the row has too few values. Between spaces, write an empty one as ""')
        elif reason == Reason.INVALID_INSTRUMENT:
            if sum(kind.startswith("symbol") for kind in self.found) < MAX_SYMBOL_HINTS:
                self.note(f"symbol {symbol}", line, self.about_symbol(symbol))
        elif unread:
            field = Field(next((each for each in (Field.ACTION, Field.ACCOUNT) if each in unread), min(unread)))
            self.note(field.name, line, about_cell(field, unread[field]))
        elif hint := ExecutionReport(report).hint:
            self.note(hint[:15], line, reduce(lambda text, words: text.replace(*words), IN_COLUMNS.items(), hint))
        elif reason == Reason.NOT_IN_AUCTION:
            self.note("auction", line, AUCTION_ORDERS)
        elif reason == Reason.NO_LAST_PRICE:
            self.note("last price", line, f"a Trail follows the last price, and {symbol} has no trade yet and no ltp")
        elif reason == Reason.INVALID_PRICE and report.price_places == NOT_GIVEN:
            if report.request_kind == RequestKind.NEW and not report.options & Option.MARKET:
                self.note("no price", line, "the price is empty. For a market order, write market")
        elif self.instruments and symbol in self.instruments:
            self.note(f"reason {reason}", line, about_rules(reason, report, self.instruments[symbol]))

    def note(self, kind: str, line: int, hint: str | None) -> None:
        if hint and len(self.found) < MAX_HINTS:
            self.found.setdefault(kind, self.source.locate(hint, line))

    def about_symbol(self, symbol: str) -> str:
        if not symbol:
            return "the instrument is empty"
        if self.instruments is None:
            return f"the exchange does not list {shorten(symbol)}. Symbols are case-sensitive"
        if alike := [listed for listed in self.instruments if fold(listed) == fold(symbol)]:
            return f"{shorten(symbol)} is not listed, but {alike[0]} is. Symbols must match exactly, in case too"
        if not SYMBOL.fullmatch(symbol):
            return f"{shorten(symbol)} is no symbol, which is {SYMBOL_FORM}"
        listed = ", ".join(list(self.instruments)[:5]) + (", ..." if len(self.instruments) > 5 else "")
        return f"{shorten(symbol)} is not among {listed}. Give --instruments FILE, or --instruments auto for any symbol"


def about_cell(field: Field, text: str) -> str:
    name = COLUMNS[field].name
    if field == Field.ACTION and fold(text) in OPERATOR_ACTIONS:
        return f"{shorten(text)} is for the operator. On a running exchange, use tradex ctl"
    if field in CHOICES:
        return f"{name} is {shorten(text)}, but must be {CHOICES[field]}"
    if field in (Field.CLIENT_ORDER_ID, Field.ACCOUNT):
        limit = NAME_BYTES if field == Field.ACCOUNT else CLIENT_ORDER_ID_BYTES
        return f"{name} {shorten(text)} " + ("holds a zero byte" if "\0" in text else f"is over {limit} bytes long")
    if not text:
        return f"a {'trailing stop' if field == Field.TRAIL else 'stop order'} needs a {name}"
    if field == Field.EXPIRE_TIME:
        return f"{name} {fault_of(text)}"
    if field == Field.TRAIL:
        return f"{name} is {shorten(text)}, but must be {TRAIL_FORM}"
    return f"{name} {shorten(text)} is not a number of at most 18 digits with this file's decimal mark"


def about_rules(reason: int, report: Report, instrument: Instrument) -> str | None:
    symbol = instrument.symbol
    tick = instrument.tick_size
    lot = instrument.lot_size
    if reason == Reason.INVALID_PRICE and report.price_places <= MAX_PLACES:
        price = join_decimal(report.price, report.price_places)
        if price <= 0 or not is_multiple(price, tick):
            return f"the price is {price.normalize():f}, but {symbol} trades above 0 in ticks of {tick:f}"
    if reason == Reason.INVALID_SIZE and report.quantity_places <= MAX_PLACES:
        quantity = join_decimal(report.quantity, report.quantity_places)
        least, most = instrument.min_quantity or lot, instrument.max_quantity
        if not least <= quantity <= (most or quantity) or not is_multiple(quantity, lot):
            span = f"from {least:f} to {most:f}" if most else f"from {least:f}"
            return f"the quantity is {quantity.normalize():f}, but {symbol} trades {span} in lots of {lot:f}"
    return None


def is_multiple(value: Decimal, step: Decimal) -> bool:
    return Fraction(value) % Fraction(step) == 0
