"""Fetching an account's statements, or one order's reports. Each takes a short connection of its own."""

import contextlib

from tradex_client.dialler import LookUp, find_routes
from tradex_client.link import Interest, SessionError, SoupLink, now_s, retry_pause_s, wait
from tradex_client.session import REPORT_BYTES
from tradex_core.errors import TradexError
from tradex_core.records import Report, ReportKind, Status
from tradex_core.wire import soup

ORDERS, POSITIONS, ORDER = "ORDERS", "POSITIONS", "ORDER"
BALANCES, PNL = "BALANCES", "PNL"  # which need format 2


class HistoryRemoved(TradexError):
    """The order did not begin in the reports that the exchange still holds, and retention has removed earlier ones."""


class StatementFetch:
    """One statement, fetched a step at a time. It tries again if the exchange is restarting."""

    def __init__(
        self,
        address: str,
        key: str,
        subject: str,
        timeout: float,
        question: bytes,
        format_version: int,
        look_up: LookUp = find_routes,
    ) -> None:
        self._address = address
        self._subject = subject
        self._login = soup.login_packet(key, subject, 0) + question
        self._format_version = format_version
        self._look_up = look_up
        self._link: SoupLink | None = None
        self._statement = bytearray()
        self._trouble = f"{address} has not answered"
        self._failures = 0
        self._retry_s = now_s()
        self._deadline = now_s() + timeout

    def interest(self) -> Interest:
        """What to wait for before the next `step`."""
        descriptor, writing, longest_s = self._link.interest() if self._link else (-1, False, self._retry_s - now_s())
        return descriptor, writing, min(longest_s, self._deadline - now_s())

    def step(self) -> bytes:
        """The statement once it is whole, and until then nothing."""
        try:
            if self._link is None and now_s() >= self._retry_s:
                self._link = SoupLink(
                    self._address, self._login, format_version=self._format_version, look_up=self._look_up
                )
            if self._link is not None:
                self._statement += self._link.step()
        except SessionError:
            if self._subject not in (BALANCES, PNL):
                raise
            cause = "it needs format 2, which an older release lacks"
            raise TradexError(f"{self._address} gives no statement of {self._subject.lower()}: {cause}") from None
        except ConnectionError as error:
            self.close()
            self._trouble = str(error)
            self._retry_s = now_s() + retry_pause_s(self._failures)
            self._failures += 1
        if self._statement and last_report(self._statement).kind == ReportKind.DONE:
            if self._subject == ORDER and last_report(self._statement).status == Status.REJECTED:
                raise HistoryRemoved(soup.HISTORY_REMOVED)
            return bytes(self._statement)
        if max(now_s(), self._retry_s) >= self._deadline:
            raise TimeoutError(f"no statement of {self._subject.lower()} in time: {self._trouble}")
        return b""

    def close(self) -> None:
        if self._link:
            self._link.close()
        self._link = None
        self._statement.clear()


def fetch_order(
    address: str,
    key: str,
    *,
    order_id: int = 0,
    client_order_id: str = "",
    timeout: float = 60.0,
    format_version: int = 1,
) -> bytes:
    """The Report records of one of the account's orders, oldest first, or none if it never had such an order.

    A client order ID means the newest order with that ID, even a rejected one. Rejected cancels and amends are left
    out, so the last record is the order's state. Raises HistoryRemoved if the exchange can no longer tell.
    """
    return fetch_order_statement(address, key, order_id, client_order_id, timeout, format_version)[:-REPORT_BYTES]


def fetch_order_statement(
    address: str, key: str, order_id: int, client_order_id: str, timeout: float, format_version: int = 1
) -> bytes:
    """The records of `fetch_order`, and the DONE that follows them."""
    question = soup.question_packet(order_id, client_order_id)
    return fetch_statement(address, key, ORDER, timeout, question, format_version=format_version)


def fetch_statement(
    address: str, key: str, subject: str, timeout: float = 60.0, question: bytes = b"", *, format_version: int = 1
) -> bytes:
    """Report records end to end, of which the last is DONE. Tries again if the exchange is restarting."""
    with contextlib.closing(StatementFetch(address, key, subject, timeout, question, format_version)) as fetch:
        while not (statement := fetch.step()):
            wait(fetch.interest(), timeout)
        return statement


def last_report(statement: bytes | bytearray) -> Report:
    return Report.from_buffer_copy(statement, len(statement) - REPORT_BYTES)
