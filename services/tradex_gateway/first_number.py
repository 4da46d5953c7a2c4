"""Notices a ZeroMQ client that starts its numbers again under a `sender` that has used them.

The OMS drops such a request as a repeat, and a login that does not resume the reports never sees the earlier answer.
"""

import time

from tradex_core.records import Report

PATIENCE_S = 0.5
REPEAT = (
    "This `sender` has already reached that `number`, so the request was dropped as a repeat, as is any other up to "
    "its last number. Log in with a new `sender`, or with `next_seq` to read the earlier answers"
)


class FirstNumber:
    """Follows the first numbered request of a login until it is answered, or is known to have been dropped."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.check_at = time.monotonic() + PATIENCE_S
        self.answered_by_seq: int | None = None  # a report that its answer cannot come after

    def postpone_check(self) -> None:
        self.check_at = time.monotonic() + PATIENCE_S

    def is_check_due(self) -> bool:
        return self.answered_by_seq is None and time.monotonic() >= self.check_at

    def is_answered(self, reports: list[Report], sender: int) -> bool:
        return any(report.number == self.number and report.sender == sender for report in reports)

    def is_dropped(self, latest_seq: int) -> bool:
        return self.answered_by_seq is not None and latest_seq >= self.answered_by_seq
