"""An account's latest fills and finished orders."""

from collections import deque

from tradex_core.trading.orders import ExecutionReport

MAX_KEPT = 1000  # fills, and as many finished orders


def is_order_state(report: ExecutionReport) -> bool:
    """The rejection of an amend or a cancel carries the order's ID, but says nothing of the order."""
    return report.kind != "reject" or report.request == "new"


class History:
    """Both lists are oldest first."""

    def __init__(self) -> None:
        self.fills: deque[ExecutionReport] = deque(maxlen=MAX_KEPT)
        self.finished: deque[ExecutionReport] = deque(maxlen=MAX_KEPT)  # each order's last report
        self.is_from_start = False  # it was given every report of the account

    def add(self, report: ExecutionReport) -> None:
        if report.kind == "fill":
            self.fills.append(report)
        if report.status != "open" and is_order_state(report):
            self.finished.append(report)

    def prepend(self, earlier: "History") -> None:
        self.fills = deque([*earlier.fills, *self.fills], maxlen=MAX_KEPT)
        self.finished = deque([*earlier.finished, *self.finished], maxlen=MAX_KEPT)
        self.is_from_start = earlier.is_from_start

    def has_every_fill(self) -> bool:
        return self.is_from_start and len(self.fills) < MAX_KEPT

    def has_every_finished_order(self) -> bool:
        return self.is_from_start and len(self.finished) < MAX_KEPT
