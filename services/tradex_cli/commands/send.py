"""`tradex send`: an order file or a recording through a running exchange."""

import os
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from tradex_cli.options import Data
from tradex_cli.orders import order_files
from tradex_cli.orders.order_files import (
    DEFAULT_REPORT,
    ColumnsOption,
    DecimalOption,
    EncodingOption,
    OrdersArgument,
    ReportArgument,
    SymbolOption,
)
from tradex_cli.orders.sending import check_orders, connect, send_orders
from tradex_cli.recordings.options import Speed, Start, read_pace, refuse_pace
from tradex_client.connection_file import read_connection_file
from tradex_client.session import Session
from tradex_core.atomic_files import Output
from tradex_core.errors import InputError, TradexError
from tradex_core.files.output import open_output
from tradex_core.runtime.settings import load_settings

if TYPE_CHECKING:
    from tradex_client.control import Controller


def send(
    orders: OrdersArgument,
    report: ReportArgument = DEFAULT_REPORT,
    data: Data = None,
    account: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Trade as this account of a local exchange.", show_default="alice"),
    ] = None,
    address: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A remote exchange's order address, or for a recording its control address."),
    ] = None,
    key: Annotated[str | None, typer.Option(envvar="TRADEX_KEY", help="Trade as this key's account.")] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.1, help="Give up after this long unanswered.")
    ] = 60,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    columns: ColumnsOption = None,
    symbol: SymbolOption = None,
    speed: Speed = None,
    start: Start = None,
) -> None:
    """Send a file's orders to a running exchange, and write the report. Or play a recording as its market."""
    pace = read_pace(speed, start)
    outputs: dict[str, str | None] = {"the report": report}
    order_files.check_distinct({"the order file": orders}, outputs)
    with order_files.ending_cleanly(), order_files.open_source(orders, encoding, decimal, columns, symbol) as source:
        if order_files.is_recording(source):
            from tradex_cli.recordings.opening import read_recording
            from tradex_cli.recordings.playing import play

            control = find_control(data, account, address, key, timeout)
            ignored = {"--decimal": decimal, "the report": None if report == DEFAULT_REPORT else report}
            play(control, read_recording(source, [], ignored), pace, has_bar=True)
            return
        refuse_pace(speed, start, f"and {source.name} is none")
        rows = check_orders(source)
        if address and data:
            source.warnings.append("ignored --data, because --address says where the exchange is")
        with connect(*address_and_key(data, account, address, key), timeout) as session, open_output(report) as output:
            try:
                with order_files.progress_bar("Sending", rows, [report]) as on_progress:
                    summary = send_orders(source, session, output, on_progress)
            except TradexError as error:
                raise TradexError(f"{error}. {keep_partial_report(session, rows, output)}") from None
            except (KeyboardInterrupt, SystemExit):
                print(f"tradex: interrupted. {keep_partial_report(session, rows, output)}", file=sys.stderr)
                raise
    order_files.print_summary(summary, outputs)


def address_and_key(data: str | None, account: str | None, address: str | None, key: str | None) -> tuple[str, str]:
    if address and (account or not key):
        raise InputError("--address takes --key or TRADEX_KEY, and no --account")
    if address and key:
        return address, key
    if account and key and key != os.environ.get("TRADEX_KEY"):
        raise InputError("give --account or --key, not both: a key says whose it is")
    local = read_connection_file(f"{load_settings(data=data).data}/connection.json")
    return local.endpoint("orders"), key if key and not account else local.key(account or "alice")


def find_control(
    data: str | None, account: str | None, address: str | None, key: str | None, timeout_s: float
) -> "Controller":
    """A recording is the operator's to send."""
    from tradex_cli.controlling.client import find_local
    from tradex_cli.controlling.exchanges import find_remote

    if account:
        raise InputError("a recording is sent with the operator's key, and its orders belong to no --account")
    if address and data:
        raise InputError("give --address or --data, not both")
    key = key if key and key != os.environ.get("TRADEX_KEY") else os.environ.get("TRADEX_OPERATOR_KEY")
    if address:
        return find_remote(address, key, None, None, timeout_s)
    return find_local(load_settings(data=data), key, timeout_s)


def keep_partial_report(session: Session, rows: int, output: Output) -> str:
    """Orders that were sent stand, so their reports are kept. Returns what the user needs to know to go on."""
    unsure = f", the next {session.in_flight:,} may or may not have been carried out" if session.in_flight else ""
    kept = f". The reports so far are in {name}" if (name := output.keep_partial()) else ""
    return f"The first {session.answered:,} of {rows:,} rows were answered{unsure}, and no others were sent{kept}"
