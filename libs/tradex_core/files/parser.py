"""Turns the rows of an order file into requests. A bad row becomes a request that the exchange is sure to reject."""

from __future__ import annotations

from collections.abc import Sequence

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.files.layout import NAME_BYTES, Action, Choice, Field, OrderType
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    EXTENSION_BYTES,
    INVALID,
    LONG_SYMBOL_BYTES,
    MAX_ACCOUNTS,
    MAX_PLACES,
    NOT_A_NUMBER,
    NOT_GIVEN,
    SYMBOL_BYTES,
    Extension,
    Option,
    Request,
    RequestKind,
)

from tradex_core import records
from tradex_core.files.clock import FileClock, TimeColumn
from tradex_core.files.names import Names
from tradex_core.files.order_table import OrderTable
from tradex_core.files.scanner import Scanner
from tradex_core.files.schema import shorten
from tradex_core.files.source import Source
from tradex_core.files.vocabulary import COLUMNS, MEANINGS
from tradex_core.trading.requests import short_name_of
from tradex_core.wire.extended import with_extension

if not cython.compiled:
    from tradex_core.decimals import parse_number
    from tradex_core.files.printer import count_digits, put_digits
    from tradex_core.times import DAY_NS
    from tradex_core.trading.requests import parse_trail

UNKNOWN = 255  # as a keyword's meaning
QUICK_DIGITS = 18  # so many cannot overflow


class OrderParser:
    """After each row, `unread` has a bit for every `Field` whose text the request could not take in.

    If the request is `extended`, its fields are in `extension`. With a `clock`, that has the row's time.
    """

    def __init__(self, source: Source, listed: Sequence[str] | None = None, *, operates: bool = True) -> None:
        """Unless it `operates`, the file trades as one account and may not change phases.

        A file with no Instrument column takes its symbol from `listed`, where None means that any will do.
        """
        self.table = OrderTable(source)
        self.scanner: Scanner = self.table.scanner
        self.operates = operates
        self.width = len(self.table.names)
        self.places: cython.Pointer[int]
        for field, column in enumerate(COLUMNS):
            self.places[field] = self.table.places.get(column.name, -1)
        self.has_options = any(column.name in self.table.places for column in COLUMNS[Field.ACTION :])
        self.clock = None if self.table.clock_place is None else FileClock(self.table, self.table.clock_place)
        self.has_options |= self.clock is not None
        if self.places[Field.EXPIRE_TIME] >= 0:
            self.expiries = TimeColumn(self.table, self.places[Field.EXPIRE_TIME])
        self.extension: Extension
        self.symbol: cython.Address
        self.long_symbol: cython.Address
        symbol = self.table.default_symbol(listed).encode()
        name = short_name_of(symbol)
        memcpy(self.symbol, cython.cast("char*", name), len(name))
        memcpy(self.long_symbol, cython.cast("char*", symbol), len(symbol) if name != symbol else 0)
        self.fewest_cells = self.table.fewest_cells
        self.watched: cython.Pointer[int]
        self.is_term: cython.Pointer[int]
        self.watched_count = len(self.table.watched)
        for index, (place, is_term) in enumerate(self.table.watched.items()):
            self.watched[index] = place
            self.is_term[index] = is_term
        lacks_names = self.places[Field.CLIENT_ORDER_ID] < 0 or self.places[Field.INSTRUMENT] < 0
        self.is_irregular = lacks_names or self.watched_count != 0 or self.fewest_cells != 0
        self.rows = 0  # counted only if they serve as IDs
        self.folded: cython.Address  # a keyword's field, then its letters
        self.meanings: cython.Pointer[int]
        self.keywords = Names(cython.sizeof(self.meanings) - 1)
        self.meanings[0] = UNKNOWN
        for field, words in MEANINGS.items():
            for spelling, meaning in words.items():
                self.meanings[self.keywords.add(bytes([field]) + spelling.encode())] = meaning
        self.accounts = Names(MAX_ACCOUNTS if operates and self.places[Field.ACCOUNT] >= 0 else 1)
        self.accounts.add(b"")
        self.mark = 0  # the decimal mark, once it is settled
        self.checks_grouping = False
        self.action = self.unread = 0

    def read(self, request: Request) -> int:
        """Fill in the next row's request, if there is a row. `account` is a number of `accounts`."""
        if not self.scanner.advance():
            return False
        memset(request, 0, cython.sizeof(Request))
        request.kind = RequestKind.NEW
        request.options = Option.ALLOW_REPEAT
        request.account = 1
        request.stop_price_places = request.display_quantity_places = NOT_GIVEN
        self.action = Action.NEW
        self.unread = 0
        if not self.copy(Field.CLIENT_ORDER_ID, request.client_order_id, CLIENT_ORDER_ID_BYTES):
            self.mark_malformed(request, Field.CLIENT_ORDER_ID)
        if not self.copy(Field.INSTRUMENT, request.symbol, SYMBOL_BYTES):
            self.read_long_symbol(request)
        if self.length(Field.SIDE) == 1 and ord("1") <= self.start(Field.SIDE)[0] <= ord("2"):
            request.side = self.start(Field.SIDE)[0] - ord("0")
        else:
            request.side = self.keyword(Field.SIDE)
            self.unread |= (request.side == UNKNOWN) << Field.SIDE
        request.quantity_places = self.number(Field.QUANTITY, cython.address(request.quantity))
        if self.length(Field.PRICE) and self.start(Field.PRICE)[0] > ord("9") and self.keyword(Field.PRICE) != UNKNOWN:
            request.price_places = NOT_GIVEN
            request.options |= Option.MARKET
        else:
            request.price_places = self.number(Field.PRICE, cython.address(request.price))
        if self.scanner.count > self.width:
            self.mark_malformed(request, Field.SURPLUS)
        if self.has_options:
            self.read_options(request)
        if self.is_irregular:
            self.supply_names(request)
            self.check_ignored()
            if self.scanner.count < self.fewest_cells and self.action != Action.CANCEL and self.action < Action.HALT:
                self.mark_malformed(request, Field.MISSING)
        return True

    def supply_names(self, request: Request) -> None:
        if self.places[Field.INSTRUMENT] < 0:
            memcpy(request.symbol, self.symbol, SYMBOL_BYTES)
            if self.long_symbol[0]:
                memcpy(self.extend(request).long_symbol, self.long_symbol, LONG_SYMBOL_BYTES)
        if self.places[Field.CLIENT_ORDER_ID] < 0:
            self.rows += 1
            width = count_digits(self.rows)
            put_digits(cython.cast("char*", request.client_order_id) + width, self.rows, width)

    def check_ignored(self) -> int:
        for index in range(self.watched_count):
            place = self.watched[index]
            if place >= self.scanner.count or not self.scanner.lengths[place]:
                continue
            if self.is_term[index]:
                matters = self.look_up(place, Field.IGNORED) != Choice.NO
            else:  # most such columns hold times or numbers, which need no look-up
                matters = self.scanner.starts[place][0] > ord("9") and self.look_up(place, Field.IGNORED) == Choice.YES
            if matters:
                with cython.gil:
                    why = f"its value {shorten(self.scanner.cell(place))} could change a trade"
                    raise self.table.cannot_ignore(place, why, self.scanner.line)
        return 0

    def read_options(self, request: Request) -> int:
        if self.clock is not None:
            self.clock.tick()
        self.action = self.keyword(Field.ACTION) or Action.NEW
        if self.is_given(Field.EXPIRE_TIME):
            self.read_expiry(request)
        if self.is_given(Field.TRAIL):
            self.read_trail(request)
        if self.length(Field.STOP_PRICE):
            request.stop_price_places = self.number(Field.STOP_PRICE, cython.address(request.stop_price))
        if self.length(Field.DISPLAY_QUANTITY):
            places = self.number(Field.DISPLAY_QUANTITY, cython.address(request.display_quantity))
            request.display_quantity_places = places
        request.time_in_force = self.option(request, Field.TIME_IN_FORCE)
        request.self_trade = self.option(request, Field.SELF_TRADE)
        if self.option(request, Field.POST_ONLY) == Choice.YES:
            request.options |= Option.POST_ONLY
        self.read_type(request)
        if self.action == Action.AMEND:
            request.kind = RequestKind.AMEND
        elif self.action == UNKNOWN or (self.action >= Action.HALT and not self.operates):
            self.refuse(request, Field.ACTION)
        elif self.action != Action.NEW:
            request.kind = RequestKind.CANCEL  # an operator's row is one only if its symbol is not listed
            if request.extended:  # a cancel often repeats its order's values
                self.extension.expire_time = self.extension.trail = 0
                self.extension.trail_places = self.extension.trail_is_percent = 0
                request.extended = self.extension.long_symbol[0] != 0
        return self.read_account(request) if self.operates and self.length(Field.ACCOUNT) else 0

    def extend(self, request: Request) -> Extension:
        if not request.extended:
            request.extended = True
            memset(cython.address(self.extension), 0, EXTENSION_BYTES)
        fields: Extension = cython.address(self.extension)
        return fields

    def read_long_symbol(self, request: Request) -> int:
        """For a cell that did not fit the request's own field."""
        if self.copy(Field.INSTRUMENT, self.extend(request).long_symbol, LONG_SYMBOL_BYTES):
            return self.shorten_symbol(request)
        request.extended = False
        request.symbol[0] = ord(" ")  # type: ignore[index]  # what fits of it might be listed
        self.unread |= 1 << Field.INSTRUMENT
        return 0

    def shorten_symbol(self, request: Request) -> int:
        name = short_name_of(self.start(Field.INSTRUMENT)[: self.length(Field.INSTRUMENT)])
        memcpy(request.symbol, cython.cast("char*", name), SYMBOL_BYTES)
        return 0

    def is_given(self, field: int) -> bool:
        """Unlike an empty cell, or one such as `0` or `none`."""
        return self.length(field) != 0 and self.look_up(self.places[field], Field.IGNORED) != Choice.NO

    def read_expiry(self, request: Request) -> int:
        """A date alone lasts to its end. A number is in the clock's unit, if it can be."""
        if self.clock is not None and self.clock.column.unit_places >= 0:
            self.expiries.largest_unit = self.clock.column.unit_places
        time_ns = self.expiries.read()
        if self.expiries.is_date:
            time_ns += DAY_NS
        elif self.expiries.is_time_of_day:
            time_ns = INVALID if self.clock is None else self.clock.on_present_day(time_ns)
        self.extend(request).expire_time = time_ns if time_ns > 0 else INVALID
        self.unread |= (time_ns < 0) << Field.EXPIRE_TIME
        return 0

    def read_trail(self, request: Request) -> int:
        fields: Extension = self.extend(request)
        if self.start(Field.TRAIL)[self.length(Field.TRAIL) - 1] == ord("%"):
            self.read_percentage()
        else:
            fields.trail_places = self.number(Field.TRAIL, cython.address(fields.trail))
        if not fields.trail or fields.trail_places > MAX_PLACES:
            fields.trail_places = NOT_A_NUMBER
            self.unread |= 1 << Field.TRAIL
        return 0

    def read_percentage(self) -> int:
        text = self.table.plain_number(self.cell(Field.TRAIL).removesuffix("%").rstrip()).encode() + b"%"
        parse_trail(cython.address(self.extension), text, len(text))
        return 0

    def read_type(self, request: Request) -> None:
        """Many files have one column for an order's type, its time in force, and cancels."""
        kind = self.keyword(Field.TYPE)
        if kind == UNKNOWN:
            self.read_other_type(request)
        elif kind:
            self.apply_type(request, kind)

    def read_other_type(self, request: Request) -> None:
        time_in_force = self.look_up(self.places[Field.TYPE], Field.TIME_IN_FORCE)
        action = self.look_up(self.places[Field.TYPE], Field.ACTION)
        if time_in_force != UNKNOWN and (not request.time_in_force or request.time_in_force == time_in_force):
            request.time_in_force = time_in_force
        elif action <= Action.AMEND and (not self.length(Field.ACTION) or self.action == action):
            self.action = action
        else:
            self.mark_malformed(request, Field.TYPE)

    def apply_type(self, request: Request, kind: int) -> None:
        """Where the type says that there is no price or no stop price, a 0 says the same."""
        market = kind == OrderType.MARKET or kind == OrderType.STOP or kind == OrderType.TRAILING_STOP
        trailed = self.is_given(Field.TRAIL)
        trailing = kind == OrderType.TRAILING_STOP or kind == OrderType.TRAILING_STOP_LIMIT
        stop = (kind == OrderType.STOP or kind == OrderType.STOP_LIMIT) and not trailed
        if trailed and (kind == OrderType.MARKET or kind == OrderType.LIMIT):
            self.mark_malformed(request, Field.TYPE)
        if trailing and not trailed and self.action == Action.NEW:
            self.extend(request).trail_places = NOT_A_NUMBER
            self.unread |= 1 << Field.TRAIL
        if market and request.price == 0 and request.price_places <= MAX_PLACES:
            request.price_places = NOT_GIVEN
        if not stop and request.stop_price == 0 and request.stop_price_places <= MAX_PLACES:
            request.stop_price_places = NOT_GIVEN
        stopped = request.stop_price_places != NOT_GIVEN
        if (stopped and not stop) or (request.options & Option.MARKET and not market):
            self.mark_malformed(request, Field.TYPE)
        if market:
            request.options |= Option.MARKET
        if stop and not stopped and self.action == Action.NEW:
            request.stop_price_places = NOT_A_NUMBER
            self.unread |= 1 << Field.STOP_PRICE

    def read_account(self, request: Request) -> int:
        if self.length(Field.ACCOUNT) > NAME_BYTES:
            self.refuse(request, Field.ACCOUNT)
            return 0
        request.account = self.accounts.enter(self.start(Field.ACCOUNT), self.length(Field.ACCOUNT))
        if not request.account:
            with cython.gil:
                cause = f"there are more accounts than the limit of {self.accounts.capacity:,}"
                raise self.table.source.error(cause, self.scanner.line)
        return 0

    def refuse(self, request: Request, field: int) -> None:
        """A row that must do nothing becomes a request of no kind, which is rejected in its turn."""
        self.action = request.kind = 0
        self.unread |= 1 << field

    def mark_malformed(self, request: Request, field: int) -> None:
        request.options |= Option.MALFORMED
        self.unread |= 1 << field

    def length(self, field: int) -> int:
        place = self.places[field]
        return self.scanner.lengths[place] if 0 <= place < self.scanner.count else 0

    def start(self, field: int) -> cython.Address:
        """Where a cell begins that is not empty."""
        return self.scanner.starts[self.places[field]]

    def copy(self, field: int, target: cython.Address, size: int) -> bool:
        """Copy a cell to a zeroed field, and say whether all of it went in."""
        length = self.length(field)
        if not length:
            return True
        text = self.start(field)
        whole = 1
        for at in range(min(length, size)):
            target[at] = text[at]
            if not target[at]:
                target[at] = ord("?")
                whole = 0
        return whole != 0 and length <= size

    def keyword(self, field: int) -> int:
        """What a cell means, whatever its case and separators: 0 if it is empty, or UNKNOWN."""
        return self.look_up(self.places[field], field) if self.length(field) else 0

    def look_up(self, place: int, field: int) -> int:
        """What a cell that is not empty means among a field's keywords."""
        length = self.scanner.lengths[place]
        if length >= cython.sizeof(self.folded):
            return UNKNOWN
        text = self.scanner.starts[place]
        self.folded[0] = field
        size = 1
        for at in range(length):
            letter = text[at]
            if ord("A") <= letter <= ord("Z"):
                letter += ord("a") - ord("A")
            if at == 0 or at == length - 1 or not (letter == ord(" ") or letter == ord("_") or letter == ord("-")):
                self.folded[size] = letter
                size += 1
        return self.meanings[self.keywords.find(self.folded, size)]

    def option(self, request: Request, field: int) -> int:
        meaning = self.keyword(field)
        if meaning != UNKNOWN:
            return meaning
        self.mark_malformed(request, field)
        return 0

    def number(self, field: int, digits: cython.Pointer[int]) -> int:
        """Read a cell into `digits`, and return its places. Digits and the file's decimal mark are read here."""
        length = self.length(field)
        if not length:
            return NOT_GIVEN
        text = self.start(field)
        first = text[0] == ord("-")
        value = 0
        point = length
        if not first < length <= QUICK_DIGITS:
            return self.unusual_number(field, digits)
        for at in range(first, length):
            if ord("0") <= text[at] <= ord("9"):
                value = value * 10 + text[at] - ord("0")
            elif text[at] == self.mark != 0 and point == length and at > first:
                point = at
            else:
                return self.unusual_number(field, digits)
        if self.checks_grouping and length - point == 4 and point - first <= 3 and text[first] != ord("0"):
            return self.unusual_number(field, digits)
        digits[0] = -value if first else value
        return max(length - point - 1, 0)

    def unusual_number(self, field: int, digits: cython.Pointer[int]) -> int:
        plain = self.table.plain_number(self.cell(field)).encode()
        self.mark = ord(self.table.notation.mark or "\0")
        self.checks_grouping = self.table.notation.checks_grouping
        places = parse_number(plain, len(plain), digits)
        self.unread |= (places == NOT_A_NUMBER) << field
        return places

    def cell(self, field: int) -> str:
        if field < Field.SURPLUS and self.places[field] < 0:
            return ""
        return self.scanner.cell(self.scanner.count - 1 if field >= Field.SURPLUS else self.places[field])

    def unread_cells(self) -> dict[int, str]:
        cells = {}
        for field in range(Field.MISSING + 1):
            if self.unread & 1 << field:
                cells[field] = self.cell(field)
        return cells

    def read_record(self) -> records.Request | None:
        """`read` for Python callers: the next request with its extension, or None at the end."""
        record = bytearray(cython.sizeof(Request))
        request: Request = cython.cast("Request*", cython.cast("char*", record))
        if not self.read(request):
            return None
        extension = cython.cast("char*", cython.address(self.extension))[: EXTENSION_BYTES if request.extended else 0]
        request.extended = False
        return with_extension(records.Request.from_buffer(record), extension)

    def finish(self) -> None:
        """Warn of what shows only once the rows are read."""
        self.table.finish()
        if self.clock is not None:
            self.clock.finish()
