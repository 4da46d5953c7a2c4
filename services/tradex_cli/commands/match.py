"""`tradex match`: an order file or a recording in, a report out, with no services."""

from contextlib import ExitStack
from typing import Annotated

import typer

from tradex_cli import options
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
from tradex_core.errors import InputError
from tradex_core.files.instruments import BUILT_IN, load_instruments
from tradex_core.files.matching import match_orders
from tradex_core.files.output import open_output


def match(
    orders: OrdersArgument = "orders.csv",
    report: ReportArgument = DEFAULT_REPORT,
    instruments: Annotated[
        str, typer.Option(metavar="X", help="An instruments file, flowers, demo, or auto for any symbol.")
    ] = "flowers",
    trades: Annotated[str | None, typer.Option(metavar="FILE", help="Also write the trades.")] = None,
    book: Annotated[str | None, typer.Option(metavar="FILE", help="Also write the orders left resting.")] = None,
    wide: options.Wide = False,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    columns: ColumnsOption = None,
    symbol: SymbolOption = None,
    clock: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column that gives each row's time, by name or number.")
    ] = None,
) -> None:
    """Match a file of orders, or play a recording. It writes the execution report."""
    if wide and trades is None:
        raise InputError("--wide is about the trades file: give --trades too")
    outputs = {"the report": report, "the trades": trades, "the book": book}
    listed_in = None if instruments in (*BUILT_IN, "auto") else instruments
    order_files.check_distinct({"the order file": orders, "the instruments file": listed_in}, outputs)
    with (
        order_files.ending_cleanly(),
        order_files.open_source(orders, encoding, decimal, columns, symbol, clock) as source,
        ExitStack() as stack,
    ):
        if order_files.is_recording(source):
            from tradex_cli.recordings.matching import match_and_summarize

            terms = None if instruments in ("flowers", "auto") else instruments  # a recording lists its own
            match_and_summarize(source, terms, outputs, {"--decimal": decimal, "--clock": clock}, wide)
            return
        listed = None
        if instruments != "auto":
            listed = load_instruments(instruments, source.warnings.append, encoding=encoding, decimal=source.decimal)
        files = [None if path is None else stack.enter_context(open_output(path)) for path in (trades, book)]
        report_file = stack.enter_context(open_output(report))
        with order_files.progress_bar("Matching", source.size, list(outputs.values())) as source.on_progress:
            summary = match_orders(source, listed, report_file, *files, is_wide=wide)
    order_files.print_summary(summary, outputs)
