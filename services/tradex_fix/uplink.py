"""An account's way to the gateway. It holds the client's key, in memory only, and never blocks.

It first logs in to learn the account's latest report, and reads up to there before it sends anything. What the store
has in flight is thus sent again only if it has no answer, even if the exchange has long forgotten the sender.
"""

import secrets
import time

import structlog

from tradex_client.link import Interest, SessionError, SoupLink
from tradex_client.session import REPORT_BYTES, Session
from tradex_client.statements import ORDERS
from tradex_core.records import ReportKind
from tradex_core.wire import soup
from tradex_core.wire.codec import split_reports
from tradex_fix.flow import STALE_AFTER_S, Flow
from tradex_fix.reconciliation import Reconciliation

RETRY_S = 0.5


class Uplink:
    """`step` raises PermissionError once the key is no longer valid."""

    def __init__(self, address: str, key: str, flow: Flow) -> None:
        self.address = address
        self.key = key
        self.flow = flow
        self.progress = flow.progress
        self.session: Session | None = None
        self.statement: tuple[SoupLink, Reconciliation] | None = None
        self.exchange_session = ""
        self.next_report_at_login = 0  # the report that was next at the login; 0 until that is known
        self.retry_s = 0.0

    @property
    def is_current(self) -> bool:
        """Whether the store reflects all that happened before the login."""
        return self.session is not None and 0 < self.next_report_at_login <= self.progress.next_report

    def interest(self) -> Interest:
        if self.statement:
            return self.statement[0].interest()
        return self.session.interest() if self.session else (-1, False, self.retry_s - time.monotonic())

    def keep_alive(self) -> None:
        if self.session:
            self.session.keep_alive()

    def close(self) -> None:
        if self.session:
            self.session.close()
        if self.statement:
            self.statement[0].close()
        self.session = self.statement = None
        self.next_report_at_login = 0

    def step(self) -> bool:
        """Pass what has come to the flow. Says whether anything had."""
        try:
            if self.statement:
                return self.read_statement(*self.statement)
            if self.session:
                return self.read_reports(self.session)
            if time.monotonic() >= self.retry_s:
                if not self.flow.in_flight:  # so that a store restored from a copy cannot reuse a request number
                    self.progress.sender = secrets.randbelow(2**64 - 1) + 1
                self.dial()
                return True
        except (ConnectionError, TimeoutError, SessionError, soup.ProtocolError) as error:
            structlog.get_logger().warning("no gateway", account=self.flow.store.account, cause=str(error))
            self.close()
            self.retry_s = time.monotonic() + RETRY_S
        return False

    def submit(self) -> None:
        """Send the requests that are new. The store must have committed them."""
        if not (self.session and self.is_current and self.flow.in_flight):
            return
        session = self.session
        if session.next_number < self.flow.first_unanswered:  # catching up has brought some of the answers
            session = self.dial(self.exchange_session, self.progress.next_report)
        numbers = range(session.next_number, self.progress.next_number)
        session.submit_many(b"".join(map(self.flow.request_for, numbers)))

    def dial(self, name: str = "", next_seq: int = 0) -> Session:
        if self.session:
            self.session.close()
        self.session = Session(
            self.address,
            self.key,
            sender=self.progress.sender,
            next_number=self.flow.first_unanswered,
            name=name,
            next_seq=next_seq,
            timeout=STALE_AFTER_S,  # for the login. The uplink then starts afresh
        )
        return self.session

    def read_reports(self, session: Session) -> bool:
        was_connected = session.connected
        try:
            reports = session.step()
        except SessionError:
            if not self.next_report_at_login or self.is_current:
                raise
            self.ask_for_statement()  # retention has removed the reports
            return True
        if was_connected and not session.connected:
            # Left to itself the session would resend what has gone stale, and the store would pass for current.
            raise ConnectionError(session.trouble)
        if not self.next_report_at_login:
            if not session.connected:
                return False
            if not self.resume_reports(session, session.next_seq - len(reports) // REPORT_BYTES):
                return True
        for report in split_reports(reports):
            self.flow.apply_report(report)
        return bool(reports)

    def resume_reports(self, session: Session, next_seq: int) -> bool:
        """Says whether this connection goes on from where the store stopped. If not, another is on its way."""
        progress = self.progress
        self.exchange_session = session.name
        self.next_report_at_login = next_seq
        if progress.exchange_session not in ("", session.name) or progress.next_report > next_seq:
            self.ask_for_statement()
            return False
        if not self.flow.in_flight and not self.flow.store.next_open_order():
            progress.exchange_session = session.name
            progress.next_report = next_seq  # no report in between is of a FIX order
        if progress.next_report < next_seq:
            self.dial(session.name, progress.next_report)
        return self.session is session

    def ask_for_statement(self) -> None:
        self.close()
        self.statement = SoupLink(self.address, soup.login_packet(self.key, ORDERS, 0)), Reconciliation(self.flow)

    def read_statement(self, link: SoupLink, reconciliation: Reconciliation) -> bool:
        reports = split_reports(link.step())
        for report in reports:
            if report.kind != ReportKind.DONE:
                reconciliation.note(report)
                continue
            structlog.get_logger().warning("reports were lost: orders restated", account=self.flow.store.account)
            reconciliation.finish()
            self.progress.exchange_session = self.exchange_session
            self.progress.next_report = report.seq + 1
            self.close()
        return bool(reports)
