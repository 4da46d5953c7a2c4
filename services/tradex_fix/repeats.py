"""Which requests with PossResend are repeats: those of the same trading day, with the same ClOrdID and terms."""

from decimal import Decimal

from tradex_core.decimals import join_decimal
from tradex_core.runtime.day_ends import DayEnds
from tradex_fix.compiled import FixOrder, SessionStore, Ticket, find_duplicated_order
from tradex_fix.layout import Ground, Instruction, MsgType, has_terms


def find_repeated(ticket: Ticket, store: SessionStore, day_ends: DayEnds) -> Ticket | None:
    """The answered request that this ticket repeats, or None if the ticket is a new request."""
    if ticket.kind == MsgType.STATUS:
        return None
    alike = [first for first in store.answered_as(ticket.name) if is_alike(ticket, first)]
    # An open order's ClOrdIDs cannot be used again, so they mean the same on any day.
    if live := find_duplicated_order(ticket, store):
        if restates(ticket, live):
            return live.terms if live.terms.order else next(iter(live.changes or ()), None)
        if first := next((first for first in alike if first.order is live), None):
            return first
    ended_ns = day_ends.latest_ns(ticket.symbol) if alike else 0
    todays = [first for first in alike if first.answered_ns > ended_ns]
    # A repeat is of the request that a duplicate duplicated.
    return min(todays, key=lambda first: first.ground == Ground.DUPLICATE, default=None)


def is_alike(ticket: Ticket, first: Ticket) -> bool:
    """A version 1 store kept each ClOrdID of an order, but only the order's latest terms."""
    if first.kind == MsgType.NEW_ORDER and not first.quantity:  # known only from the exchange's reports
        return (ticket.kind, ticket.symbol) == (first.kind, first.symbol)
    if not first.is_migrated:
        return terms_of(ticket) == terms_of(first)
    order = first.order
    if not order or ticket.kind == MsgType.MASS_CANCEL or ticket.symbol != order.terms.symbol:
        return False
    return order.name != order.terms.name or terms_of(ticket) == terms_of(order.terms)


def terms_of(ticket: Ticket) -> tuple[object, ...]:
    """Equal for two tickets that ask for the same thing, however their numbers are written."""
    target = ticket.original_name or ticket.order_id
    common = ticket.kind, target, ticket.symbol, ticket.side, ticket.scope, ticket.unsupported_tag
    if not has_terms(ticket.kind):
        return common
    amounts = [Decimal(amount or 0) for amount in (ticket.quantity, ticket.price, ticket.stop_price)]
    return common, fixed_terms(ticket), ticket.account, amounts


def fixed_terms(ticket: Ticket) -> tuple[object, ...]:
    """Those that no replace can change."""
    instructions = ticket.instructions & ~Instruction.CANCEL_ON_DISCONNECT
    amounts = Decimal(ticket.max_floor or 0), Decimal(ticket.peg_offset or 0)
    return ticket.order_type, ticket.lifetime, instructions, ticket.expire_time, ticket.peg_type, amounts


def restates(ticket: Ticket, order: FixOrder) -> bool:
    """Whether it would enter the order as that now stands."""
    amounts = [
        join_decimal(order.quantity, order.quantity_places),
        join_decimal(order.price, order.price_places),
        join_decimal(order.stop_price, order.stop_places),
    ]
    return terms_of(ticket) == (terms_of(order.terms)[0], fixed_terms(order.terms), order.account, amounts)
