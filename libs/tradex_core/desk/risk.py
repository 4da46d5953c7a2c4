"""Pre-trade risk: an account's limits, applied to a new or amended order. All comparisons are exact."""

from __future__ import annotations

from cython.cimports.tradex_core.desk.layout import AccountState, Position
from cython.cimports.tradex_core.native import multiply_divide, product_exceeds
from cython.cimports.tradex_core.records import WHOLE, Account, Listing, Reason, Side

SECOND_NS = 1_000_000_000
MAX_POSITION_LOTS = 4 * 10**18  # for every account, so that a position cannot overflow


def is_throttled(owner: AccountState, now_ns: int) -> bool:
    """An account's allowance holds a second's worth of messages, and refills at its rate."""
    return owner.terms.max_rate > 0 and owner.throttle_ns + SECOND_NS // owner.terms.max_rate > now_ns + SECOND_NS


def spend_allowance(owner: AccountState, now_ns: int) -> None:
    """Count a message, unless the throttle refuses it."""
    if is_throttled(owner, now_ns):
        owner.throttle_ns = min(owner.throttle_ns, now_ns + SECOND_NS)  # the clock may have stepped back
    elif owner.terms.max_rate > 0:
        owner.throttle_ns = max(owner.throttle_ns, now_ns) + SECOND_NS // owner.terms.max_rate


def uses_last_price(terms: Account, price: int, stop_price: int) -> bool:
    """Whether `check_terms` looks at the last price for such an order."""
    return not stop_price and (terms.collar if price else terms.max_notional) != 0


def check_terms(terms: Account, listing: Listing, lots: int, price: int, stop_price: int) -> int:
    """The limits that look at the order alone. Its quantity and prices must be within the listing's maximums."""
    quantity = lots * listing.lot_digits
    if terms.max_quantity and product_exceeds(
        quantity, 1, terms.max_quantity, listing.lot_places - terms.max_quantity_places
    ):
        return Reason.MAX_QUANTITY
    # A stop order will trade near its stop price, wherever the market is now.
    reference = stop_price or listing.last_price
    if terms.max_notional:
        worth = (price or reference) * listing.tick_digits
        shift = listing.lot_places + listing.tick_places - terms.max_notional_places
        if not worth or product_exceeds(quantity, worth, terms.max_notional, shift):
            return Reason.MAX_NOTIONAL
    if terms.collar and price and reference:
        distance = max(price, reference) - min(price, reference)
        if distance > multiply_divide(reference, terms.collar, WHOLE):
            return Reason.COLLAR
    return Reason.NONE


def check_position(terms: Account, listing: Listing, position: Position, side: int, lots: int) -> int:
    """Whether the account could pass its limit if `lots` more, and all its open orders on that side, filled."""
    worst = lots + (position.buying + position.net if side == Side.BUY else position.selling - position.net)
    if lots <= 0 or worst <= 0:
        return Reason.NONE
    shift = listing.lot_places - terms.max_position_places
    if worst > MAX_POSITION_LOTS or (
        terms.max_position and product_exceeds(worst, listing.lot_digits, terms.max_position, shift)
    ):
        return Reason.MAX_POSITION
    return Reason.NONE
