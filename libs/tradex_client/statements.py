"""Fetching an account's open orders, its positions or one order's reports. Each takes a short connection of its own."""

import contextlib
import itertools
from time import sleep

from tradex_client.link import SoupLink, now_s, retry_pause_s, wait
from tradex_client.session import REPORT_BYTES
from tradex_core.errors import TradexError
from tradex_core.records import Report, ReportKind, Status
from tradex_core.wire import soup

ORDERS, POSITIONS, ORDER = "ORDERS", "POSITIONS", "ORDER"


class HistoryRemoved(TradexError):
    """The order did not begin in the reports that the exchange still holds, and retention has removed earlier ones."""


def fetch_order(
    address: str, key: str, *, order_id: int = 0, client_order_id: str = "", timeout: float = 60.0
) -> bytes:
    """The Report records of one of the account's orders, oldest first, or none if it never had such an order.

    A client order ID means the newest order with that ID, even a rejected one. Rejected cancels and amends are left
    out, so the last record is the order's state. Raises HistoryRemoved if the exchange can no longer tell.
    """
    return fetch_order_statement(address, key, order_id, client_order_id, timeout)[:-REPORT_BYTES]


def fetch_order_statement(address: str, key: str, order_id: int, client_order_id: str, timeout: float) -> bytes:
    """The records of `fetch_order`, and the DONE that follows them."""
    statement = fetch_statement(address, key, ORDER, timeout, soup.question_packet(order_id, client_order_id))
    if last_report(statement).status == Status.REJECTED:
        raise HistoryRemoved(soup.HISTORY_REMOVED)
    return statement


def fetch_statement(address: str, key: str, subject: str, timeout: float = 60.0, question: bytes = b"") -> bytes:
    """Report records end to end, of which the last is DONE. Tries again if the exchange is restarting."""
    deadline = now_s() + timeout
    trouble = f"{address} has not answered"
    for failures in itertools.count():
        try:
            with contextlib.closing(SoupLink(address, soup.login_packet(key, subject, 0) + question)) as link:
                statement = bytearray()
                while now_s() < deadline:
                    wait(link.interest(), deadline - now_s())
                    statement += link.step()
                    if statement and last_report(statement).kind == ReportKind.DONE:
                        return bytes(statement)
        except ConnectionError as error:
            trouble = str(error)
        if now_s() + retry_pause_s(failures) >= deadline:
            break
        sleep(retry_pause_s(failures))
    raise TimeoutError(f"no statement of {subject.lower()} in time: {trouble}")


def last_report(statement: bytes | bytearray) -> Report:
    return Report.from_buffer_copy(statement, len(statement) - REPORT_BYTES)
