"""When an account's reports cannot be resumed, its orders are set right from a statement of those that are open."""

from decimal import Decimal

from tradex_core.decimals import join_decimal
from tradex_core.records import Report
from tradex_fix.flow import Flow, copy_terms
from tradex_fix.replies import AVERAGE, EXACT
from tradex_fix.stored import FixOrder
from tradex_fix.tags import ExecType, MsgType, OrdStatus

HEADLINE = "Reports were lost"
NOTICE = "Reports cannot go on from where they stopped. Orders are restated, but fills may differ: check your positions"
GONE = "No longer open. Its last reports were lost, and it may have traded"


class Reconciliation:
    """Give it each OPEN_ORDER report of one statement, and then call `finish`."""

    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        self.store = flow.store
        self.replies = flow.replies
        entries = flow.in_flight.values()
        self.arriving = {entry.ticket.name: entry for entry in entries if entry.ticket.type == MsgType.NEW_ORDER}
        self.ours: dict[int, Report] = {}  # by order ID

    def note(self, report: Report) -> None:
        if self.find(report) or name_of(report) in self.arriving:
            self.ours[report.order_id] = report

    def find(self, report: Report) -> FixOrder | None:
        """The ID alone is not enough, because the exchange gives out again those that it has lost."""
        for order in (self.store.open_order(report.order_id), self.store.named_order(name_of(report))):
            if order and (order.order_id, order.first_name) == (report.order_id, name_of(report)):
                return order
        return None

    def finish(self) -> None:
        self.replies.news(HEADLINE, NOTICE)
        order_id = 0
        while order := self.store.next_open_order(order_id):
            order_id = order.order_id
            if order_id not in self.ours or name_of(self.ours[order_id]) != order.first_name:
                order.ending = OrdStatus.CANCELED
                order.text = GONE
                self.store.save_order(order)
                self.replies.execution(order, ExecType.CANCELED)
        for report in self.ours.values():
            if order := self.find(report) or self.adopt(report):
                self.restate(order, report)
        for entry in list(self.flow.in_flight.values()):
            self.flow.report_lost(entry)

    def adopt(self, report: Report) -> FixOrder | None:
        if not (entry := self.arriving.pop(name_of(report), None)):
            return None
        self.flow.finish(entry)
        return self.flow.acknowledge(entry.ticket, report)

    def restate(self, order: FixOrder, report: Report) -> None:
        copy_terms(order, report)
        filled = join_decimal(report.filled, report.quantity_places)
        if filled != order.filled:  # the prices of those fills are not known
            average = AVERAGE.divide(order.notional, order.filled) if order.filled else Decimal(order.terms.price or 0)
            order.filled = filled
            order.notional = EXACT.multiply(average, filled)
        order.triggered = bool(order.terms.stop_price) and not report.stop_price
        order.ending = order.text = ""
        self.store.save_order(order)
        self.replies.restatement(order, HEADLINE, report.time_ns)


def name_of(report: Report) -> str:
    return report.client_order_id.decode(errors="replace")
