"""Runs an order file through a live exchange, with many requests in flight."""

import time
from collections.abc import Callable

from tradex_client.session import Session
from tradex_core.errors import TradexError
from tradex_core.files.hints import Hints
from tradex_core.files.layout import MAX_IN_FLIGHT
from tradex_core.files.loops import SendLoop, count_rows
from tradex_core.files.orders import read_orders
from tradex_core.files.output import Sink
from tradex_core.files.parser import OrderParser
from tradex_core.files.reports import ReportWriter
from tradex_core.files.source import Source
from tradex_core.files.summary import Summary, summarize
from tradex_core.records import RequestKind, SelfTrade

BATCH = 1024  # requests: small enough that the exchange works on one while the next is read
LISTEN_GRACE_S = 5  # how long a refused connection may be a gateway that is restarting


def check_orders(source: Source) -> int:
    """Count the rows, and find whatever makes the file unusable while nothing has been sent."""
    source.keep()
    parser = OrderParser(source, [], operates=False)
    rows = count_rows(parser)
    parser.finish()
    if "Account" in parser.table.places:
        if parser.table.places.keys() & {"Action", "Type", "SelfTrade"}:
            check_accounts(source, parser.table.skipping(parser.table.places["Account"]))
        source.warn("ignored the account column, because send trades as one account")
    return rows


def check_accounts(source: Source, skipping: str) -> None:
    """Refuse a file whose trades could depend on its accounts being different ones."""
    remedy = f"send trades as one account. Send each account's rows with its own key, or give {skipping}"
    accounts: set[str] = set()
    owners: dict[bytes, str | None] = {}  # by client order ID. None if several accounts have used it
    prevents_self_trades = False
    for line, account, request, operation, *_ in read_orders(source):
        name = request.client_order_id
        if request.kind == RequestKind.NEW:
            accounts.add(account)
            owners[name] = account if owners.get(name, account) == account else None
        elif request.kind and not operation and owners.get(name, account) != account:
            raise source.error(f"this row could change an order of another account, because {remedy}", line)
        prevents_self_trades |= request.self_trade > SelfTrade.ALLOW
        if prevents_self_trades and len(accounts) > 1:
            raise source.error(f"SelfTrade could stop trades between different accounts, because {remedy}", line)


def connect(address: str, key: str, timeout_s: float) -> Session:
    try:
        session = Session(address, key, max_in_flight=MAX_IN_FLIGHT, timeout=timeout_s, format_version=2)
    except PermissionError as error:
        raise TradexError(str(error)) from None
    deadline = time.monotonic() + min(timeout_s, LISTEN_GRACE_S)
    while not session.connected:
        try:
            session.connect(timeout_s)
        except OSError as error:
            if not isinstance(error, ConnectionError) or time.monotonic() > deadline:
                session.close()
                raise TradexError(str(error)) from None
    return session


def send_orders(source: Source, session: Session, report: Sink, on_progress: Callable[[int], None] | None) -> Summary:
    """The session must be new. If the run breaks off, `report` has every report that came."""
    started = time.perf_counter()
    hints = Hints(source, None)
    writer = ReportWriter(report, [], hints.explain)
    loop = SendLoop(OrderParser(source, [], operates=False), writer, session.sender)
    try:
        exchange_all(loop, session, on_progress)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise TradexError(str(error)) from None
    finally:
        writer.finish()
    return summarize(writer, hints, [], loop.requests, loop.open_orders, time.perf_counter() - started)


def exchange_all(loop: SendLoop, session: Session, on_progress: Callable[[int], None] | None) -> None:
    more = True
    answered = 0
    heard_s = time.monotonic()
    while more or session.in_flight:
        if more and session.room >= BATCH:
            more = session.submit_many(*loop.take(BATCH)) == BATCH
            loop.add_reports(session.step())
        else:
            loop.add_reports(session.poll(0.5))
        if session.answered > answered:
            answered = session.answered
            heard_s = time.monotonic()
            if on_progress:
                on_progress(answered)
        elif session.timeout and time.monotonic() - heard_s > session.timeout:
            cause = "" if session.connected else f": {session.trouble}"
            raise TimeoutError(f"the exchange has answered nothing for {session.timeout:g} s{cause}")
