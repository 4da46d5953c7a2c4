"""Which requests with PossResend are repeats: those of the same trading day, with the same ClOrdID and terms."""

from decimal import Decimal

from tradex_core.runtime.day_ends import DayEnds
from tradex_fix.replies import plain
from tradex_fix.store import UNKNOWN_TERMS, AccountStore
from tradex_fix.stored import FixOrder, Outcome, Ticket
from tradex_fix.tags import MsgType
from tradex_fix.tickets import RejectReason, find_duplicated_order


class Repeats:
    def __init__(self, store: AccountStore, day_ends: DayEnds) -> None:
        self.store = store
        self.day_ends = day_ends

    def remember(self, ticket: Ticket, outcome: Outcome) -> None:
        terms = terms_of(ticket)
        if outcome.reason == RejectReason.DUPLICATE.name and self.store.outcome(ticket.name, terms):
            return  # a repeat is of the request that this one duplicated
        self.store.save_outcome(ticket.name, terms, outcome)

    def find(self, ticket: Ticket) -> Outcome | None:
        """What became of the request that this ticket repeats, or None if the ticket is a new request."""
        if not ticket.possible_resend or ticket.type == MsgType.STATUS:
            return None
        outcome = self.store.outcome(ticket.name, terms_of(ticket)) or self.find_migrated(ticket)
        live = find_duplicated_order(ticket, self.store)
        # An open order's ClOrdIDs cannot be used again, so they mean the same on any day.
        if live and outcome and outcome.order_row == live.row:
            return outcome
        if live and restates(ticket, live):
            return Outcome(order_row=live.row)
        return outcome if outcome and outcome.time_ns > self.day_ends.latest_ns(ticket.symbol) else None

    def find_migrated(self, ticket: Ticket) -> Outcome | None:
        """A version 1 store kept each ClOrdID of an order, but only the order's latest terms."""
        outcome = self.store.outcome(ticket.name, UNKNOWN_TERMS)
        order = self.store.order_at(outcome.order_row) if outcome else None
        if not order or ticket.type == MsgType.MASS_CANCEL or ticket.symbol != order.terms.symbol:
            return None
        has_first_terms = order.terms.name == order.first_name
        return None if has_first_terms and not restates(ticket, order) else outcome


def terms_of(ticket: Ticket) -> str:
    """Equal for two tickets that ask for the same thing, however their numbers are written."""
    values = [ticket.type, ticket.original_name, ticket.symbol, ticket.side, ticket.scope, str(ticket.unsupported_tag)]
    if ticket.type in (MsgType.NEW_ORDER, MsgType.REPLACE):
        numbers = ticket.quantity, ticket.price, ticket.stop_price, ticket.max_floor
        values += [ticket.account, ticket.order_type, ticket.time_in_force, ticket.instructions]
        values += [plain(Decimal(number or 0)) for number in numbers]
    return "\x01".join(values)  # which no value holds


def restates(ticket: Ticket, order: FixOrder) -> bool:
    return terms_of(ticket) == terms_of(order.terms)
