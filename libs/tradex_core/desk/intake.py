"""Turns a request into a command: finds the symbol and the order, and converts to ticks and lots.

It applies the limits that span an account's symbols, and checks its funds. Validation and the other limits are the
engine's. A refusal from here travels with the command, so that the engine can put its own reasons first.
"""

from __future__ import annotations

import cython
from cython import unlikely
from cython.cimports.libc.string import memcmp, memset
from cython.cimports.tradex_core.desk.layout import LiveOrder, Verdict
from cython.cimports.tradex_core.records import (
    BOUNDED,
    CLIENT_ORDER_ID_BYTES,
    EVERY_SYMBOL,
    EXTENSION_BYTES,
    INT64_MAX,
    INVALID,
    MAX_PLACES,
    NO_GROUP,
    NOT_GIVEN,
    UNCHANGED,
    Bound,
    Command,
    CommandKind,
    Extension,
    ExtensionCommand,
    LoginRequest,
    Option,
    Reason,
    Request,
    RequestKind,
    is_mass_cancel,
    is_statement,
)

from tradex_core import records

if not cython.compiled:
    from tradex_core.decimals import count_steps
    from tradex_core.desk.funding import cover_amend, cover_order
    from tradex_core.desk.mass_cancel import cancel_reason, check_mass_cancel, covers, next_to_examine
    from tradex_core.desk.store import OrderStore
    from tradex_core.desk.throttle import is_throttled
    from tradex_core.desk.waiting import must_wait

KNOWN_OPTIONS = Option.MARKET | Option.POST_ONLY | Option.ALLOW_REPEAT | Option.CANCEL_ON_DISCONNECT
MAX_NAMESAKES = 1024  # the newest orders with one client order ID, among which a symbol can choose
UNLISTED = -2  # as a symbol's index
# Where the parts of an extension begin. The expiry is first.
TRAIL_AT = records.Extension.trail.offset  # type: ignore[attr-defined]
SYMBOL_AT = records.Extension.long_symbol.offset  # type: ignore[attr-defined]
AFTER_SYMBOL = SYMBOL_AT + records.LONG_SYMBOL_BYTES


class Intake:
    def __init__(self, store: OrderStore) -> None:
        self.store = store
        self.is_cancelling = False  # part-way through a mass cancel, so the next request must be the same one
        self.cursor = 0  # the slot of the next order that it examines
        self.begin_slice(0, INT64_MAX)
        self.named_extension_bytes: int = records.Extension.unnamed.offset  # type: ignore[attr-defined]
        # The caller fills in its `fields` for a request that is extended, and admits it before the command of such a
        # request, or one that is BOUNDED.
        self.extension: ExtensionCommand
        self.extension.kind = CommandKind.EXTENSION
        self.extension.symbol = EVERY_SYMBOL

    def decide(self, command: Command, now_ns: int, is_settled: bool) -> int:
        """Fill in a command from its `request`. Unless the verdict is WAIT, the caller must admit it.

        `is_settled` says that no command is in flight.
        """
        request = cython.address(command.request)
        memset(command, 0, cython.sizeof(Command) - cython.sizeof(Request))
        command.kind = CommandKind.ANSWER
        command.group = NO_GROUP
        command.symbol = EVERY_SYMBOL
        command.account = request.account
        command.time_ns = now_ns
        verdict: int = Verdict.COMPLETE
        if unlikely(request.extended):
            memset(cython.address(self.extension.bound), 0, cython.sizeof(Bound))
        if request.kind == RequestKind.NEW or request.kind == RequestKind.CANCEL or request.kind == RequestKind.AMEND:
            if request.kind == RequestKind.NEW:
                self.place(command)
            else:
                self.change(command, is_settled)
            if not is_settled and must_wait(self.store, command):
                verdict = Verdict.WAIT
        elif is_mass_cancel(request.kind):
            verdict = self.cancel_next(command) if is_settled or self.is_cancelling else Verdict.WAIT
        elif request.kind == RequestKind.LOGIN:
            command.reason = self.check_key(cython.cast("LoginRequest*", request))
        elif not is_statement(request.kind):
            command.reason = Reason.INVALID_ORDER
        self.extension.group = command.group
        self.extension.time_ns = now_ns
        return verdict

    def check_key(self, login: LoginRequest) -> int:
        key_hash = self.store.accounts[login.account].terms.key_hash
        if not key_hash[0] or memcmp(key_hash, login.key_hash, cython.sizeof(login.key_hash)):
            return Reason.KEY_REFUSED
        return Reason.NONE

    def place(self, command: Command) -> None:
        request = cython.address(command.request)
        command.order_id = self.store.totals.order_ids + 1
        symbol = self.find_symbol(request)
        if symbol < 0:
            command.reason = Reason.INVALID_INSTRUMENT
            return
        self.convert(command, CommandKind.NEW, symbol)
        command.side = request.side
        command.self_trade = request.self_trade or self.store.accounts[request.account].terms.self_trade
        if request.extended and self.has_unnamed_fields():
            command.options |= Option.MALFORMED
        command.reason = self.check_new(command)

    def find_symbol(self, request: Request) -> int:
        """The index of the symbol that a request names, EVERY_SYMBOL if it names none, or UNLISTED."""
        if unlikely(request.extended and self.extension.fields.long_symbol[0]):
            symbol = self.store.find_long_symbol(self.extension.fields.long_symbol)
        elif request.symbol[0]:
            symbol = self.store.find_symbol(request.symbol)
        else:
            return EVERY_SYMBOL
        return UNLISTED if symbol < 0 else symbol

    def has_other_terms(self, request: Request, slot: int) -> bool:
        """Whether its extension has more than a symbol and repeats of the extension in `slot`, which is blank if 0."""
        if not request.extended:
            return False
        own = cython.address(self.store.extensions.pool[slot])
        return (
            self.differs(own, 0, TRAIL_AT)
            or self.differs(own, TRAIL_AT, SYMBOL_AT)
            or self.differs(own, AFTER_SYMBOL, EXTENSION_BYTES)
        )

    def differs(self, own: Extension, start: int, end: int) -> bool:
        """Whether some bytes of the request's extension are neither all zero nor those of `own`."""
        given = cython.cast("char*", cython.address(self.extension.fields)) + start
        blank = cython.cast("char*", self.store.extensions.pool)
        return (
            memcmp(given, blank, end - start) != 0
            and memcmp(given, cython.cast("char*", own) + start, end - start) != 0
        )

    def has_unnamed_fields(self) -> bool:
        """A newer client's field may change what the order means, so it is never passed over."""
        fields = cython.cast("char*", cython.address(self.extension.fields))
        unnamed = 0
        for index in range(self.named_extension_bytes, EXTENSION_BYTES):
            unnamed |= fields[index]
        return unnamed != 0

    def check_new(self, command: Command) -> int:
        request = cython.address(command.request)
        owner = cython.address(self.store.accounts[request.account])
        if is_throttled(owner, command.time_ns):
            return Reason.THROTTLE
        may_repeat = request.options & Option.ALLOW_REPEAT
        if not may_repeat and self.store.find_named(request.account, request.client_order_id, 0):
            return Reason.DUPLICATE_ID
        if owner.terms.killed:
            return Reason.KILL_SWITCH
        if 0 < owner.terms.max_open_orders <= owner.open_orders:
            return Reason.MAX_OPEN_ORDERS
        reason = self.store.check_room(request.account, command.symbol, request.extended != 0)
        if unlikely(owner.terms.funded and not reason):
            return cover_order(self.store, command, cython.address(self.extension))
        return reason

    def change(self, command: Command, is_settled: bool) -> None:
        """Decide a cancel or an amend."""
        request = cython.address(command.request)
        symbol = self.find_symbol(request)
        if symbol == UNLISTED:
            command.reason = Reason.INVALID_INSTRUMENT
            return
        if request.kind == RequestKind.CANCEL and self.has_other_terms(request, 0):
            command.reason = Reason.INVALID_ORDER
            return
        slot = self.find_target(request, symbol)
        if not slot:
            command.reason = Reason.UNKNOWN_ORDER
        elif request.kind == RequestKind.CANCEL:
            self.cancel(command, cython.address(self.store.orders[slot]), Reason.REQUESTED)
        else:
            self.amend(command, slot, is_settled)

    def find_target(self, request: Request, symbol: int) -> int:
        if request.order_id:
            slot = self.store.find_order(request.order_id)
            return slot if is_meant(request, symbol, cython.address(self.store.orders[slot])) else 0
        if request.options & Option.MALFORMED and request.client_order_id[CLIENT_ORDER_ID_BYTES - 1]:
            return 0  # the ID was cut to fit, so it may match an order that it does not name
        slot = 0
        for _ in range(MAX_NAMESAKES):
            slot = self.store.find_named(request.account, request.client_order_id, slot)
            if not slot or symbol < 0 or symbol == self.store.orders[slot].symbol:
                return slot
        return 0

    def cancel(self, command: Command, order: LiveOrder, reason: int) -> None:
        command.kind, command.group = CommandKind.CANCEL, self.store.listings[order.symbol].group
        command.symbol = order.symbol
        command.account = order.account
        command.order_id = order.id
        command.reason = reason

    def amend(self, command: Command, slot: int, is_settled: bool) -> None:
        order = cython.address(self.store.orders[slot])
        request = cython.address(command.request)
        self.convert(command, CommandKind.AMEND, order.symbol)
        command.order_id = order.id
        command.side = order.side
        command.self_trade = request.self_trade
        if request.quantity_places == NOT_GIVEN:
            command.quantity = UNCHANGED
        elif request.quantity == 0 and request.quantity_places <= MAX_PLACES:
            command.quantity = 0
        if self.has_other_terms(request, order.extension):
            command.options |= Option.MALFORMED  # like its other options, they may only be repeated
        owner = cython.address(self.store.accounts[command.account])
        if is_throttled(owner, command.time_ns):
            command.reason = Reason.THROTTLE
        elif owner.terms.killed:
            command.reason = Reason.KILL_SWITCH
        elif unlikely(order.hold):
            command.reason = cover_amend(self.store, slot, command, cython.address(self.extension), is_settled)

    def convert(self, command: Command, kind: int, symbol: int) -> None:
        request = cython.address(command.request)
        listing = cython.address(self.store.listings[symbol])
        command.kind = kind
        command.group = listing.group
        command.symbol = symbol
        command.time_in_force = request.time_in_force
        command.options = request.options & ~BOUNDED | (Option.MALFORMED if request.options & ~KNOWN_OPTIONS else 0)
        tick = listing.tick_digits
        tick_places = listing.tick_places
        lot = listing.lot_digits
        lot_places = listing.lot_places
        command.price = count_steps(request.price, request.price_places, tick, tick_places)
        command.quantity = count_steps(request.quantity, request.quantity_places, lot, lot_places)
        if request.stop_price_places != NOT_GIVEN:
            command.stop_price = count_steps(request.stop_price, request.stop_price_places, tick, tick_places)
        if request.display_quantity_places != NOT_GIVEN:
            display = request.display_quantity
            command.display_quantity = count_steps(display, request.display_quantity_places, lot, lot_places)
        if unlikely(listing.revision):  # so a tick or a lot may be several units
            command.price = on_step(command.price, listing.tick_step)
            command.stop_price = on_step(command.stop_price, listing.tick_step)
            command.quantity = on_step(command.quantity, listing.lot_step)
            command.display_quantity = on_step(command.display_quantity, listing.lot_step)

    def cancel_next(self, command: Command) -> int:
        """A mass cancel is a cancel for each order, then an answer. Begun again after a crash, it takes the rest."""
        request = cython.address(command.request)
        symbol = self.find_symbol(request)
        if not self.is_cancelling:
            command.reason = check_mass_cancel(request, symbol != UNLISTED, self.has_other_terms(request, 0))
            if command.reason:
                return Verdict.COMPLETE
            self.cursor = self.store.find_order(self.resumed_id) or next_to_examine(self.store, request, 0)
            self.is_cancelling = True
        while self.cursor and self.may_examine > 0:
            order = cython.address(self.store.orders[self.cursor])
            # Only these cancels are in flight, so the next order stays live until its turn.
            self.cursor = next_to_examine(self.store, request, self.cursor)
            self.may_examine -= 1
            if covers(request, symbol, order):
                self.cancel(command, order, cancel_reason(self.store, request))
                command.partial = True
                return Verdict.PARTIAL
        if self.cursor:
            return Verdict.WAIT
        self.is_cancelling = False
        return Verdict.COMPLETE

    def begin_slice(self, order_id: int, most: int) -> None:
        """Have the next mass cancel go on from an order, if that is still live, and wait after examining `most`."""
        self.resumed_id = order_id
        self.may_examine = most

    def end_slice(self) -> int:
        """Let other requests come next. Returns the ID of the order that an unfinished mass cancel goes on from."""
        order_id: int = self.store.orders[self.cursor].id if self.is_cancelling and self.cursor else 0
        self.is_cancelling = False
        self.begin_slice(0, INT64_MAX)
        return order_id


def on_step(units: int, step: int) -> int:
    return INVALID if step > 1 and units % step else units


def is_meant(request: Request, symbol: int, order: LiveOrder) -> bool:
    """Order IDs repeat between shards and exchanges, so whatever else the request says of the order must fit too."""
    if request.client_order_id[0] and memcmp(request.client_order_id, order.client_order_id, CLIENT_ORDER_ID_BYTES):
        return False
    return order.account == request.account and (symbol < 0 or symbol == order.symbol)
