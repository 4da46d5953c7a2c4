"""A change of an instrument's terms."""

from dataclasses import replace

from tradex_core.records import INT64_MAX, Phase, Reason

PRICES = ("price", "stop_price", "trail")
QUANTITIES = ("total", "filled", "shown", "display")


def change_terms(market, terms):
    """The flows' units are all powers of ten, and their sums stay far from the limits."""
    ticks = 10 ** (terms.tick_places - market.listing.tick_places)
    lots = 10 ** (terms.lot_places - market.listing.lot_places)
    last_price = terms.last_price or market.last_price * ticks
    if last_price > terms.max_ticks:
        return
    market.lower_limit, market.upper_limit = terms.lower_limit, terms.upper_limit
    for order in market.orders():
        scaled = replace(order, **rescaled(order, ticks, lots))
        if not fits(scaled, terms):
            market.cancel(order, Reason.TERMS_CHANGED)
        elif not market.within_limits(*scaled.chosen_prices):
            market.cancel(order, Reason.OUTSIDE_LIMITS)
    for order in market.orders():
        vars(order).update(rescaled(order, ticks, lots))
    terms.revision = market.listing.revision + 1
    market.listing, market.last_price = terms, last_price
    if market.phase == Phase.DELISTED:
        market.phase = terms.phase
    market.move_trailing_stops()
    market.announce()
    market.test_stops()


def rescaled(order, ticks, lots):
    prices = {name: getattr(order, name) * ticks for name in PRICES}
    return prices | {name: getattr(order, name) * lots for name in QUANTITIES}


def fits(order, terms):
    return (
        all(getattr(order, name) <= terms.max_ticks for name in PRICES)
        and all(price % terms.tick_step == 0 for price in (*order.chosen_prices, order.trail))
        and all(getattr(order, name) % terms.lot_step == 0 for name in QUANTITIES)
        and terms.min_lots <= order.total <= terms.max_lots
        and order.display <= INT64_MAX
    )
