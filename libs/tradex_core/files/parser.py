"""Turns the rows of an order file into requests. A bad row becomes a request that the exchange is sure to reject."""

from __future__ import annotations

from collections.abc import Sequence

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.files.layout import NAME_BYTES, Action, Choice, Field, OrderType
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    MAX_ACCOUNTS,
    MAX_PLACES,
    NOT_A_NUMBER,
    NOT_GIVEN,
    SYMBOL_BYTES,
    Option,
    Request,
    RequestKind,
)

from tradex_core.files.names import Names
from tradex_core.files.order_table import OrderTable
from tradex_core.files.scanner import Scanner
from tradex_core.files.schema import shorten
from tradex_core.files.source import Source
from tradex_core.files.vocabulary import COLUMNS, MEANINGS

if not cython.compiled:
    from tradex_core.decimals import parse_number
    from tradex_core.files.printer import count_digits, put_digits

UNKNOWN = 255  # as a keyword's meaning
QUICK_DIGITS = 18  # so many cannot overflow


class OrderParser:
    """After each row, `unread` has a bit for every `Field` whose text the request could not take in."""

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
        self.symbol: cython.Address
        symbol = self.table.default_symbol(listed).encode()
        memcpy(self.symbol, cython.cast("char*", symbol), len(symbol))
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
            request.symbol[0] = ord("?")  # type: ignore[index]  # what fits of it might be listed
            self.unread |= 1 << Field.INSTRUMENT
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
        if self.length(Field.STOP_PRICE):
            request.stop_price_places = self.number(Field.STOP_PRICE, cython.address(request.stop_price))
        if self.length(Field.DISPLAY_QUANTITY):
            places = self.number(Field.DISPLAY_QUANTITY, cython.address(request.display_quantity))
            request.display_quantity_places = places
        request.time_in_force = self.option(request, Field.TIME_IN_FORCE)
        request.self_trade = self.option(request, Field.SELF_TRADE)
        if self.option(request, Field.POST_ONLY) == Choice.YES:
            request.options |= Option.POST_ONLY
        self.action = self.keyword(Field.ACTION) or Action.NEW
        self.read_type(request)
        if self.action == Action.AMEND:
            request.kind = RequestKind.AMEND
        elif self.action == UNKNOWN or (self.action >= Action.HALT and not self.operates):
            self.refuse(request, Field.ACTION)
        elif self.action != Action.NEW:
            request.kind = RequestKind.CANCEL  # an operator's row is one only if its symbol is not listed
        return self.read_account(request) if self.operates and self.length(Field.ACCOUNT) else 0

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
        market = kind == OrderType.MARKET or kind == OrderType.STOP
        stop = kind == OrderType.STOP or kind == OrderType.STOP_LIMIT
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
        return self.scanner.cell(self.scanner.count - 1 if field >= Field.SURPLUS else self.places[field])

    def unread_cells(self) -> dict[int, str]:
        cells = {}
        for field in range(Field.MISSING + 1):
            if self.unread & 1 << field:
                cells[field] = self.cell(field)
        return cells

    def read_record(self) -> bytearray | None:
        """`read` for Python callers: the next Request's bytes, or None at the end."""
        record = bytearray(cython.sizeof(Request))
        return record if self.read(cython.cast("Request*", cython.cast("char*", record))) else None
