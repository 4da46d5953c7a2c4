"""When an account's reports cannot be resumed, its orders are set right from a statement of those that are open."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import structlog

from tradex_client.statements import ORDERS, last_report
from tradex_fix.compiled import FixOrder, read_order
from tradex_fix.inquiry import Steps, offsets_in
from tradex_fix.layout import Doubt, ExecType, MsgType, OrdStatus
from tradex_fix.replies import send_news
from tradex_fix.store import skip_used_numbers

if TYPE_CHECKING:
    from tradex_fix.session import Flow

HEADLINE = "Reports were lost"
NOTICE = "Reports cannot go on from where they stopped. Orders are restated, but fills may differ: check your positions"
GONE = "No longer open. Its last reports were lost, and it may have traded"


def reconcile(flow: Flow, exchange_session: str) -> Steps:
    statement = yield ORDERS, b""
    progress = flow.progress
    structlog.get_logger().warning("reports were lost: orders restated", session=progress.name)
    if progress.doubt == Doubt.NUMBERS:
        skip_used_numbers(progress)
    Reconciliation(flow).run([read_order(statement, at) for at in offsets_in(statement)])
    progress.exchange_session = exchange_session
    progress.next_report = last_report(statement).seq + 1
    progress.has_other_orders = True
    flow.store.renumber()


class Reconciliation:
    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        self.store = flow.store
        self.executions = flow.executions

    def run(self, stated: list[FixOrder]) -> None:
        send_news(self.flow.replies.outbound, HEADLINE, NOTICE)
        known = [(self.find(seen), seen) for seen in stated]
        still_open = {order.terms.row for order, _ in known if order}
        for order, _ in known:
            if order:
                self.store.reopen(order)
        for order in self.store.open_orders():
            if order.terms.row not in still_open:
                order.ending = OrdStatus.CANCELED
                order.text = GONE
                self.executions.change(order, ExecType.CANCELED, "", time.time_ns())
                self.store.save_order(order)
        tickets = self.flow.in_flight
        arriving = {each.name: each for each in tickets if each.kind == MsgType.NEW_ORDER and not each.answered_ns}
        for order, seen in known:
            if order:
                self.restate(order, seen)
            elif ticket := arriving.pop(seen.name, None):
                self.restate(self.acknowledge(FixOrder(ticket, seen.order_id), seen), seen)
        while tickets:
            self.flow.report_lost()

    def find(self, seen: FixOrder) -> FixOrder | None:
        """The ID alone is not enough, because the exchange gives out again those that it has lost."""
        for order in (self.store.orders.get(seen.order_id), self.store.named_order(seen.name)):
            if order and (order.order_id, order.terms.name) == (seen.order_id, seen.name):
                return order
        return None

    def acknowledge(self, order: FixOrder, seen: FixOrder) -> FixOrder:
        copy_terms(order, seen)
        self.store.add_order(order, seen.changed_ns)
        self.executions.change(order, ExecType.NEW, "", seen.changed_ns)
        return order

    def restate(self, order: FixOrder, seen: FixOrder) -> None:
        has_other_fills = order.filled * 10**seen.quantity_places != seen.filled * 10**order.quantity_places
        copy_terms(order, seen)
        order.filled = seen.filled
        if has_other_fills:
            order.notional, order.notional_places = seen.notional, seen.notional_places
            order.find_average()
        order.triggered = bool(order.stop_price) and not seen.stop_price
        self.store.save_order(order)
        self.executions.restatement(order, HEADLINE, seen.changed_ns)


def copy_terms(order: FixOrder, seen: FixOrder) -> None:
    order.changed_ns = seen.changed_ns
    order.quantity, order.quantity_places = seen.quantity, seen.quantity_places
    order.price, order.price_places = seen.price, seen.price_places
    if seen.stop_price:
        order.stop_price, order.stop_places = seen.stop_price, seen.stop_places
