"""Turns a request into a command: finds the symbol and the order, converts to ticks and lots, and applies risk.

Validation is the engine's. A refusal from here travels with the command, so that the engine's reasons come first.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcmp, memset
from cython.cimports.tradex_core.desk.layout import LiveOrder, Verdict
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    EVERY_SYMBOL,
    MAX_PLACES,
    NO_GROUP,
    NOT_GIVEN,
    UNCHANGED,
    Command,
    CommandKind,
    Option,
    Reason,
    Request,
    RequestKind,
    Side,
)

from tradex_core.desk.ledger import Ledger

if not cython.compiled:
    from tradex_core.decimals import count_steps
    from tradex_core.desk.risk import check_position, check_terms, is_throttled, uses_last_price

KNOWN_OPTIONS = Option.MARKET | Option.POST_ONLY | Option.ALLOW_REPEAT | Option.CANCEL_ON_DISCONNECT


class Intake:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.sweeping = False  # part-way through a cancel-all, so the next request must be the same one
        self.doomed = 0  # the next order that it cancels

    def decide(self, command: Command, now_ns: int, settled: bool) -> int:
        """Fill in a command from its `request`. Unless the verdict is WAIT, the caller must admit it.

        `settled` says that no command is in flight. Waiting for that wherever it could matter makes a pipelined
        client's results those of one that waits for each answer.
        """
        request = cython.address(command.request)
        memset(command, 0, cython.sizeof(Command) - cython.sizeof(Request))
        command.kind, command.group, command.symbol = CommandKind.ANSWER, NO_GROUP, EVERY_SYMBOL
        command.account, command.time_ns = request.account, now_ns
        sure = True
        if request.kind == RequestKind.NEW:
            sure = self.place(command)
        elif request.kind == RequestKind.CANCEL or request.kind == RequestKind.AMEND:
            sure = self.change(command)
        elif is_sweep(request):
            return self.sweep(command) if settled or self.sweeping else Verdict.WAIT
        elif request.kind == RequestKind.LOGIN:
            key_hash = self.ledger.holders[request.account].terms.key_hash
            if not key_hash[0] or memcmp(key_hash, request.client_order_id, CLIENT_ORDER_ID_BYTES):
                command.reason = Reason.KEY_REFUSED
        elif request.kind != RequestKind.LIST_ORDERS and request.kind != RequestKind.LIST_POSITIONS:
            command.reason = Reason.INVALID_ORDER
        return Verdict.COMPLETE if sure or settled else Verdict.WAIT

    def place(self, command: Command) -> bool:
        """Decide a new order. Says whether the decision stands whatever the commands in flight come to."""
        request = cython.address(command.request)
        holder = cython.address(self.ledger.holders[request.account])
        command.order_id = self.ledger.totals.order_ids + 1
        symbol = self.ledger.find_symbol(request.symbol)
        if symbol < 0:
            command.reason = Reason.INVALID_INSTRUMENT
            return True
        self.convert(command, CommandKind.NEW, symbol)
        command.side = request.side
        command.self_trade = request.self_trade or holder.terms.self_trade
        if is_throttled(holder, command.time_ns):
            command.reason = Reason.THROTTLE
            return True
        if not request.options & Option.ALLOW_REPEAT and self.ledger.find_named(
            request.account, request.client_order_id, 0
        ):
            command.reason = Reason.DUPLICATE_ID
        else:
            command.reason = self.check_risk(command, command.quantity, command.price, command.stop_price, 0)
        if not command.reason and 0 < holder.terms.max_open_orders <= holder.open_orders:
            command.reason = Reason.MAX_OPEN_ORDERS
        command.reason = command.reason or self.ledger.check_room(request.account, symbol)
        if uses_last_price(cython.address(holder.terms), command.price, command.stop_price):
            return False
        return not depends_on_orders(command.reason)

    def change(self, command: Command) -> bool:
        """Decide a cancel or an amend, likewise."""
        request = cython.address(command.request)
        symbol = self.ledger.find_symbol(request.symbol) if request.symbol[0] else EVERY_SYMBOL
        if request.symbol[0] and symbol < 0:
            command.reason = Reason.INVALID_INSTRUMENT
            return True
        slot = self.find_target(request, symbol)
        if not slot:
            command.reason = Reason.UNKNOWN_ORDER
            return True
        order = cython.address(self.ledger.orders[slot])
        # If the newest order of that name has just finished, the name means the one before it.
        sure = request.order_id != 0 or not self.ledger.find_named(request.account, request.client_order_id, slot)
        if request.kind == RequestKind.CANCEL:
            self.cancel(command, order, Reason.REQUESTED)
            return sure
        return self.amend(command, order) and sure

    def find_target(self, request: Request, symbol: int) -> int:
        if request.order_id:
            slot = self.ledger.find_order(request.order_id)
            return slot if is_meant(request, symbol, cython.address(self.ledger.orders[slot])) else 0
        if request.options & Option.MALFORMED and request.client_order_id[CLIENT_ORDER_ID_BYTES - 1]:
            return 0  # the ID was cut to fit, so it may match an order that it does not name
        return self.ledger.find_named(request.account, request.client_order_id, 0)

    def cancel(self, command: Command, order: LiveOrder, reason: int) -> None:
        command.kind, command.group = CommandKind.CANCEL, self.ledger.listings[order.symbol].group
        command.symbol, command.account, command.order_id = order.symbol, order.account, order.id
        command.reason = reason

    def amend(self, command: Command, order: LiveOrder) -> bool:
        request = cython.address(command.request)
        self.convert(command, CommandKind.AMEND, order.symbol)
        command.order_id, command.side, command.self_trade = order.id, order.side, request.self_trade
        if request.quantity_places == NOT_GIVEN:
            command.quantity = UNCHANGED
        elif request.quantity == 0 and request.quantity_places <= MAX_PLACES:
            command.quantity = 0
        if is_throttled(cython.address(self.ledger.holders[command.account]), command.time_ns):
            command.reason = Reason.THROTTLE
            return True
        lots = order.quantity if command.quantity == UNCHANGED else command.quantity
        price, stop_price = command.price or order.price, command.stop_price or order.stop_price
        command.reason = self.check_risk(command, lots, price, stop_price, order.quantity)
        return not depends_on_orders(command.reason) and self.is_amend_sure(command, order)

    def is_amend_sure(self, command: Command, order: LiveOrder) -> bool:
        """Commands in flight may be amending the same order, or triggering it, so its terms here can be out of date."""
        terms = cython.address(self.ledger.holders[command.account].terms)
        listing = cython.address(self.ledger.listings[command.symbol])
        if check_position(terms, listing, cython.address(self.ledger.positions[order.position]), order.side, 1):
            return False  # at its limit, where what looks like a reduction may turn out to be an increase
        if command.quantity == UNCHANGED or not command.price or order.stop_price:
            return not (terms.max_quantity or terms.max_notional or terms.collar)
        return not uses_last_price(terms, command.price, 0)

    def convert(self, command: Command, kind: int, symbol: int) -> None:
        request = cython.address(command.request)
        listing = cython.address(self.ledger.listings[symbol])
        command.kind, command.group, command.symbol = kind, listing.group, symbol
        command.time_in_force = request.time_in_force
        command.options = request.options | (Option.MALFORMED if request.options & ~KNOWN_OPTIONS else 0)
        tick, tick_places, lot, lot_places = (
            listing.tick_digits,
            listing.tick_places,
            listing.lot_digits,
            listing.lot_places,
        )
        command.price = count_steps(request.price, request.price_places, tick, tick_places)
        command.stop_price = count_steps(request.stop_price, request.stop_price_places, tick, tick_places)
        command.quantity = count_steps(request.quantity, request.quantity_places, lot, lot_places)
        command.display_quantity = count_steps(
            request.display_quantity, request.display_quantity_places, lot, lot_places
        )

    def check_risk(self, command: Command, lots: int, price: int, stop_price: int, lots_before: int) -> int:
        terms = cython.address(self.ledger.holders[command.account].terms)
        listing = cython.address(self.ledger.listings[command.symbol])
        if terms.killed:
            return Reason.KILL_SWITCH
        if not (0 < lots <= listing.max_lots and 0 <= price <= listing.max_ticks):
            return Reason.NONE  # the engine rejects it
        if not 0 <= stop_price <= listing.max_ticks:
            return Reason.NONE
        position = cython.address(self.ledger.positions[self.ledger.find_position(command.account, command.symbol)])
        return check_terms(terms, listing, lots, price, stop_price) or check_position(
            terms, listing, position, command.side, lots - lots_before
        )

    def sweep(self, command: Command) -> int:
        """A cancel-all is one cancel per order, then an answer. Begun again after a crash, it cancels what is left."""
        request = cython.address(command.request)
        if not self.sweeping:
            if request.symbol[0] and self.ledger.find_symbol(request.symbol) < 0:
                command.reason = Reason.INVALID_INSTRUMENT
            elif request.side > Side.SELL:
                command.reason = Reason.INVALID_SIDE
            else:
                self.doomed = self.next_doomed(request, 0)
        self.sweeping = self.doomed != 0
        if not self.sweeping:
            return Verdict.COMPLETE
        self.cancel(command, cython.address(self.ledger.orders[self.doomed]), self.sweep_reason(request))
        command.partial = True
        # Only this sweep's cancels are in flight, so the next order stays live until its turn.
        self.doomed = self.next_doomed(request, self.doomed)
        return Verdict.PARTIAL

    def sweep_reason(self, request: Request) -> int:
        if request.kind == RequestKind.MASS_CANCEL:
            return Reason.KILL_SWITCH if self.ledger.holders[request.account].terms.killed else Reason.OPERATOR
        return Reason.DISCONNECTED if request.kind == RequestKind.DISCONNECT else Reason.REQUESTED

    def next_doomed(self, request: Request, after: int) -> int:
        """The next order that a sweep covers, oldest first within an account. Account 0 covers them all."""
        symbol = self.ledger.find_symbol(request.symbol)
        account = self.ledger.orders[after].account if after else max(request.account, 1)
        slot = self.ledger.orders[after].newer if after else self.ledger.holders[account].oldest_order
        while slot or (not request.account and account < self.ledger.totals.accounts):
            if not slot:
                account += 1
                slot = self.ledger.holders[account].oldest_order
            elif covers(request, symbol, cython.address(self.ledger.orders[slot])):
                break
            else:
                slot = self.ledger.orders[slot].newer
        return slot


def is_meant(request: Request, symbol: int, order: LiveOrder) -> bool:
    """Order IDs repeat between shards and exchanges, so whatever else the request says of the order must fit too."""
    if request.client_order_id[0] and memcmp(request.client_order_id, order.client_order_id, CLIENT_ORDER_ID_BYTES):
        return False
    return order.account == request.account and (symbol < 0 or symbol == order.symbol)


def is_sweep(request: Request) -> bool:
    kind = request.kind
    return kind == RequestKind.CANCEL_ALL or kind == RequestKind.MASS_CANCEL or kind == RequestKind.DISCONNECT


def covers(request: Request, symbol: int, order: LiveOrder) -> bool:
    if request.kind == RequestKind.DISCONNECT:
        flagged = order.options & Option.CANCEL_ON_DISCONNECT
        return flagged != 0 and (not request.connection or request.connection == order.connection)
    return (symbol < 0 or symbol == order.symbol) and (not request.side or request.side == order.side)


def depends_on_orders(reason: int) -> bool:
    return (
        reason == Reason.DUPLICATE_ID
        or reason == Reason.MAX_OPEN_ORDERS
        or reason == Reason.MAX_POSITION
        or reason == Reason.BOOK_FULL
    )
