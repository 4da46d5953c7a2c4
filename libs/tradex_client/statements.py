"""Fetching an account's open orders or positions. Each statement comes over a short connection of its own."""

import contextlib
import itertools
from time import sleep

from tradex_client.link import Link, now_s, retry_pause_s, wait
from tradex_client.session import REPORT_BYTES
from tradex_core.records import Report, ReportKind
from tradex_core.wire import soup

ORDERS, POSITIONS = "ORDERS", "POSITIONS"


def fetch_statement(address: str, key: str, subject: str, timeout: float = 60.0) -> bytes:
    """Report records end to end, of which the last is DONE. Tries again if the exchange is restarting."""
    deadline = now_s() + timeout
    trouble = f"{address} has not answered"
    for failures in itertools.count():
        try:
            with contextlib.closing(Link(address, soup.login_packet(key, subject, 0))) as link:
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
