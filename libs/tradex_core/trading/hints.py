"""Says what is wrong with an order's expiry, trail or time in force, where the reason alone does not."""

from tradex_core.records import Extension, Option, Reason, Report, RequestKind, TimeInForce, is_for_auction
from tradex_core.times import format_time
from tradex_core.wire.extended import trail_in

EARLIEST_LIKELY_NS = 10**17  # in 1973. Any present time in a larger unit is below it
TRAIL_FORM = "a price distance above 0 in whole ticks, or a percentage below 100 such as 2%"


def hint_for(rejection: Report, fields: Extension) -> str:
    """Empty if there is nothing to add."""
    if rejection.request_kind != RequestKind.NEW:
        return ""
    has_trail = bool(fields.trail or fields.trail_places)
    if rejection.reason == Reason.INVALID_PRICE and has_trail:
        is_only_suspect = trail_in(fields) is None or rejection.options & Option.MARKET
        hint = f"trail must be {TRAIL_FORM}, and leave a stop price above 0"
        return hint if is_only_suspect else f"{hint}. The price must be a whole number of ticks"
    if rejection.reason != Reason.INVALID_ORDER or rejection.options & Option.MALFORMED:
        return ""
    if hint := about_expiry(rejection, fields.expire_time):
        return hint
    if is_for_auction(rejection.time_in_force):
        return "an opg or cls order is a plain limit or market order: no stop, trail, iceberg or post-only"
    return (
        "a trailing stop has no stop_price, is not post-only, and is an iceberg only if it can rest"
        if has_trail
        else ""
    )


def about_expiry(rejection: Report, expire_ns: int) -> str:
    if rejection.time_in_force != TimeInForce.GTD:
        return "an expire_time needs the time in force gtd" if expire_ns else ""
    if not expire_ns:
        return "a gtd order needs an expire_time"
    if expire_ns > rejection.time_ns:
        return ""
    if expire_ns < 0:
        return "expire_time must be a time after 1970 and before 2262"
    past = (
        f"expire_time is {format_time(expire_ns)}, which is not after the exchange's {format_time(rejection.time_ns)}"
    )
    return past + (". A number counts nanoseconds" if expire_ns < EARLIEST_LIKELY_NS <= rejection.time_ns else "")
