"""The intake's check that a funded account can cover a new order or an amend.

A value that is not valid is refused here too, so that nothing goes unheld. The engine then gives the better reason.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memset
from cython.cimports.tradex_core.desk.layout import Amending, LiveOrder
from cython.cimports.tradex_core.engine.layout import Entry, Trait
from cython.cimports.tradex_core.native import multiply_divide, wide_add, wide_exceeds, wide_multiply, wide_sign
from cython.cimports.tradex_core.records import (
    BOUNDED,
    INVALID,
    MAX_LOTS,
    PERCENT_PLACES,
    UNCHANGED,
    WHOLE,
    Amount,
    Bound,
    Command,
    Extension,
    ExtensionCommand,
    Listing,
    Option,
    Reason,
    Side,
    is_for_auction,
)

if not cython.compiled:
    from tradex_core.decimals import count_steps
    from tradex_core.desk.holds import find_lot_hold, taker_rate
    from tradex_core.desk.store import OrderStore
    from tradex_core.engine.trails import first_stop_price


def cover_order(store: OrderStore, command: Command, extension: ExtensionCommand) -> int:
    """Returns the Reason. A market buy gets its Bound, in `extension`."""
    pricing = cython.address(store.ledger.pricings[command.symbol])
    rates = cython.address(store.accounts[command.account].terms.fee_rates)
    available, needed = cython.declare(Amount), cython.declare(Amount)
    asset = cython.address(pricing.quote[0]) if command.side == Side.BUY else cython.address(pricing.base[0])
    store.ledger.balances.read_available(store.ledger.balances.find(command.account, asset), cython.address(available))
    price = command.price
    if command.side == Side.BUY and command.options & Option.MARKET:
        bound = begin_bound(command, extension)
        fields = cython.address(extension.fields)
        if not (command.stop_price or is_trailing(fields) or is_for_auction(command.time_in_force)):
            bound.budget = available
            bound.fee_rate = taker_rate(pricing, rates)
            return Reason.NONE if wide_sign(cython.address(available)) > 0 else Reason.INSUFFICIENT_FUNDS
        listing = cython.address(store.listings[command.symbol])
        if not command.stop_price and not listing.last_price:
            return Reason.NO_LAST_PRICE
        price = bound.ceiling = first_ceiling(listing, command, fields)
    if not 0 < command.quantity <= MAX_LOTS or (command.side == Side.BUY and price <= 0):
        return Reason.INSUFFICIENT_FUNDS
    find_lot_hold(cython.address(needed), command.side, price, pricing, rates)
    wide_multiply(cython.address(needed), cython.address(needed), command.quantity)
    return Reason.INSUFFICIENT_FUNDS if wide_exceeds(cython.address(needed), cython.address(available)) else Reason.NONE


def cover_amend(store: OrderStore, slot: int, command: Command, extension: ExtensionCommand, is_settled: bool) -> int:
    """Likewise. With commands in flight it asks for what the amend would hold meanwhile, which may be more."""
    order = cython.address(store.orders[slot])
    pricing = cython.address(store.ledger.pricings[order.symbol])
    rates = cython.address(store.accounts[order.account].terms.fee_rates)
    hold = cython.address(store.ledger.holds.pool[order.hold])
    amended = cython.declare(Amending)
    quantity = order.quantity if command.quantity == UNCHANGED else command.quantity
    price = command.price
    if order.side == Side.BUY and order.options & Option.MARKET:
        price = next_ceiling(store, order, command, hold.price)
        begin_bound(command, extension).ceiling = price
    if not 0 <= quantity <= MAX_LOTS or price < 0:
        return Reason.INSUFFICIENT_FUNDS
    amended.each = hold.each
    amended.top_price, amended.top_quantity = price, quantity
    if not is_settled:
        store.ledger.holds.widen(order, cython.address(amended), pricing, rates)
    elif quantity > order.quantity or 0 < price != hold.price:
        find_lot_hold(cython.address(amended.each), order.side, price or hold.price, pricing, rates)
    available, amount = cython.declare(Amount), cython.declare(Amount)
    store.ledger.balances.read_available(hold.balance, cython.address(available))
    wide_multiply(cython.address(amount), cython.address(hold.each), hold.lots)
    wide_add(cython.address(available), cython.address(amount))
    wide_multiply(cython.address(amount), cython.address(amended.each), max(amended.top_quantity - order.filled, 0))
    return Reason.INSUFFICIENT_FUNDS if wide_exceeds(cython.address(amount), cython.address(available)) else Reason.NONE


def begin_bound(command: Command, extension: ExtensionCommand) -> Bound:
    command.options |= BOUNDED
    if not command.request.extended:
        memset(cython.address(extension.fields), 0, cython.sizeof(Extension))
    bound: Bound = cython.address(extension.bound)
    memset(bound, 0, cython.sizeof(Bound))
    return bound


def is_trailing(fields: Extension) -> bool:
    return fields.trail != 0 or fields.trail_places != 0 or fields.trail_is_percent != 0


def first_ceiling(listing: Listing, command: Command, fields: Extension) -> int:
    """Of a market buy that waits. Not above 0 if the order is not valid."""
    if command.stop_price:
        return add_band(listing, command.stop_price)
    if is_trailing(fields):
        return add_band(listing, trail_start(listing, fields))
    # It may set the auction's price, so it keeps within the limits.
    ceiling = max(add_band(listing, listing.last_price), listing.lower_limit)
    return min(ceiling, listing.upper_limit or ceiling)


def next_ceiling(store: OrderStore, order: LiveOrder, command: Command, ceiling: int) -> int:
    """An amend changes it only with the stop price."""
    listing = cython.address(store.listings[order.symbol])
    fields = cython.address(store.extensions.pool[order.extension])
    if is_trailing(fields):
        return add_band(listing, trail_start(listing, fields)) if command.quantity > order.quantity else ceiling
    is_moved = order.stop_price != 0 and 0 != command.stop_price != order.stop_price
    return add_band(listing, command.stop_price) if is_moved else ceiling


def trail_start(listing: Listing, fields: Extension) -> int:
    """The stop price that a trailing buy starts with, and never rises above."""
    entry = cython.declare(Entry)
    entry.side = Side.BUY
    entry.traits = Trait.PERCENT if fields.trail_is_percent else 0
    if fields.trail_is_percent:
        entry.trail = count_steps(fields.trail, fields.trail_places, 1, PERCENT_PLACES)
    else:
        entry.trail = count_steps(fields.trail, fields.trail_places, listing.tick_digits, listing.tick_places)
    is_valid = 0 < entry.trail <= (WHOLE - 1 if fields.trail_is_percent else listing.max_ticks)
    return first_stop_price(cython.address(entry), listing.last_price) if is_valid else INVALID


def add_band(listing: Listing, price: int) -> int:
    """Rounded down to a tick."""
    if not 0 < price <= listing.max_ticks:
        return INVALID
    step = max(listing.tick_step, 1)
    return max(min(price + multiply_divide(price, listing.band, WHOLE), listing.max_ticks) // step, 1) * step
