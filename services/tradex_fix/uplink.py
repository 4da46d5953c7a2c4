"""An account's way to the gateway. It holds the client's key, in memory only, and never blocks.

It first logs in to learn the account's latest report, and reads up to there before it sends anything. What the store
has in flight is thus sent again only if it has no answer, even if the exchange has long forgotten the sender.
"""

from __future__ import annotations

import cython
import structlog
from cython.cimports.tradex_core.records import Report
from cython.cimports.tradex_fix.layout import Doubt

from tradex_client.link import Interest, SessionError, SoupLink, retry_pause_s
from tradex_core.wire import soup
from tradex_fix.codec import Buffer
from tradex_fix.inquiry import Inquiry
from tradex_fix.reconciliation import reconcile

if not cython.compiled:
    from tradex_client.link import now_s
    from tradex_fix.answers import Answers
    from tradex_fix.compiled import encode_tickets
    from tradex_fix.flow import Flow

READS_AT_ONCE = 3
FULL_READ = 256  # reports, after which more may have come


class Uplink:
    """`step` raises PermissionError once the key is no longer valid."""

    def __init__(self, address: str, key: str, flow: Flow) -> None:
        self.address = address
        self.key = key
        self.flow = flow
        self.answers = Answers(flow)
        self.progress = flow.progress
        self.link: SoupLink | None = None
        self.inquiry: Inquiry | None = None  # a reconciliation
        self.packets = Buffer()
        self.unread = b""  # reports that wait for the client to send their requests again
        self.next_report_at_login = 0  # 0 until that is known
        self.exchange_session = ""
        self.is_resumed = False  # the link goes on from where the store stopped
        self.has_sent = False  # on this link
        self.retry_s = 0.0
        self.failures = 0

    def is_current(self) -> bool:
        """Whether the store reflects all that happened before the login."""
        return self.is_resumed and self.next_report_at_login <= self.progress.next_report

    def is_stuck(self) -> bool:
        """Whether it is as current as it can get without the client."""
        return len(self.unread) != 0

    def interest(self) -> Interest:
        if self.inquiry is not None:
            return self.inquiry.interest()
        if self.link is None:
            return -1, False, self.retry_s - now_s()
        return (-1, False, soup.HEARTBEAT_S) if self.unread else self.link.interest()

    def keep_alive(self) -> None:
        if self.link is not None:
            self.link.keep_alive()

    def close(self) -> None:
        if self.link is not None:
            self.link.close()
        if self.inquiry is not None:
            self.inquiry.close()
        self.link = self.inquiry = None
        self.unread = b""
        self.is_resumed = self.has_sent = False
        self.next_report_at_login = 0

    def step(self) -> bool:
        """Pass what has come to the flow. Says whether there may be more at once."""
        try:
            if self.inquiry is not None:
                if not self.inquiry.step():
                    return False
                self.close()
            elif self.link is not None:
                return self.read_reports(self.link)
            elif now_s() >= self.retry_s:
                self.dial("", 0)
            return self.link is not None or now_s() >= self.retry_s
        except (ConnectionError, SessionError, soup.ProtocolError) as error:
            if not self.failures:
                structlog.get_logger().warning("no gateway", session=self.progress.name, cause=str(error))
            self.close()
            self.retry_s = now_s() + retry_pause_s(self.failures)
            self.failures += 1
        return False

    def submit(self) -> None:
        """Send the requests that are new. The store must have committed them."""
        if self.link is not None and self.is_current():
            tickets = self.flow.unsent if self.has_sent else list(self.flow.in_flight)
            self.has_sent = True
            if tickets:
                self.link.write(encode_tickets(tickets, self.progress.sender, self.packets))
            self.flow.unsent.clear()

    def dial(self, name: str, next_seq: int) -> None:
        if self.link is not None:
            self.link.close()
        self.link = None
        self.link = SoupLink(self.address, soup.login_packet(self.key, name, next_seq), 0, soup.FORMAT_VERSION)

    def read_reports(self, link: SoupLink) -> bool:
        if self.unread:
            link.keep_alive()
            self.apply(self.unread)
            return not self.unread
        for _ in range(READS_AT_ONCE):
            try:
                reports = link.step()
            except SessionError:
                if not self.next_report_at_login or self.is_resumed:
                    raise
                return self.reconcile()  # retention has removed the reports
            if not self.is_resumed:
                if link.accepted is None:
                    return False
                if not self.resume(link.accepted[0], link.accepted[1]):
                    return True
            self.apply(reports)
            if self.unread or len(reports) < FULL_READ * cython.sizeof(Report):
                return False
        return True

    def apply(self, reports: bytes) -> None:
        start = cython.cast("char*", reports)
        at = 0
        while at < len(reports) and self.answers.apply(cython.cast("Report*", start + at)):
            at += cython.sizeof(Report)
        self.unread = reports[at:]
        if self.progress.doubt == Doubt.REQUESTS and self.is_current():
            self.progress.doubt = Doubt.NONE

    def resume(self, name: str, next_seq: int) -> bool:
        """Says whether this link goes on from where the store stopped. If not, another is on its way."""
        progress = self.progress
        if self.next_report_at_login:
            if (name, next_seq) != (progress.exchange_session, progress.next_report):
                raise SessionError(f"{self.address} offers report {next_seq} of session {name}")
        else:
            self.exchange_session = name
            self.next_report_at_login = next_seq
            if progress.exchange_session not in ("", name) or progress.next_report > next_seq:
                return not self.reconcile()
            if not progress.exchange_session or not (
                self.flow.in_flight or self.flow.store.open_count or progress.doubt
            ):
                self.skip_to(name, next_seq)
            if progress.next_report < next_seq:
                self.dial(name, progress.next_report)
                return False
        self.failures = 0
        self.is_resumed = True
        return True

    def skip_to(self, name: str, next_seq: int) -> None:
        """No report in between is of a FIX order."""
        if (name, next_seq) != (self.progress.exchange_session, self.progress.next_report):
            self.progress.has_other_orders |= next_seq > max(self.progress.next_report, 1)
            self.progress.exchange_session = name
            self.progress.next_report = next_seq
            self.flow.store.renumber()

    def reconcile(self) -> bool:
        self.close()
        self.inquiry = Inquiry(self.address, self.key, reconcile(self.flow, self.exchange_session))
        return True
