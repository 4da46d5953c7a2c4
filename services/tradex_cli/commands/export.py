"""`tradex export`: the journal as CSV, whether the exchange runs or not."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from tradex_cli import options
from tradex_cli.audit.exports import export_orders, export_trades
from tradex_cli.audit.statements import export_statements
from tradex_cli.orders.order_files import counted, ending_cleanly, progress_bar
from tradex_core.errors import InputError
from tradex_core.files.output import Sink, open_output
from tradex_core.journal.layout import Stream
from tradex_core.journal.scan import Scan
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.settings import load_settings

export = typer.Typer(help="Write what the journal holds as CSV.")
Output = Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="Where to write; - is standard output.")]


@export.command()
def trades(
    data: options.Data = None, output: Output = "-", wide: options.Wide = False, config: options.Config = None
) -> None:
    """Every trade."""
    directory = DataDirectory(load_settings(config, data=data).data)
    snapshots = directory.snapshots_of("oms") if wide else None
    write(directory, output, "trade", lambda scan, sink: export_trades(scan, sink, snapshots))


@export.command()
def statements(
    data: options.Data = None,
    output: Output = "-",
    account: Annotated[str | None, typer.Option(metavar="NAME", help="Only this account's.")] = None,
    config: options.Config = None,
) -> None:
    """Each account's deposits, withdrawals, trades and fees, with its balance after each."""
    directory = DataDirectory(load_settings(config, data=data).data)
    snapshots = directory.snapshots_of("oms")
    write(directory, output, "row", lambda scan, sink: export_statements(scan, snapshots, sink, account))


@export.command()
def orders(data: options.Data = None, output: Output = "-", config: options.Config = None) -> None:
    """The audit trail: every request, what came of it, and the operator's actions."""
    directory = DataDirectory(load_settings(config, data=data).data)
    write(directory, output, "row", lambda scan, sink: export_orders(scan, directory.snapshots_of("oms"), sink))


def write(directory: DataDirectory, output: str, noun: str, export_rows: Callable[[Scan, Sink], int]) -> None:
    identity = directory.identity()
    check_output(directory, output)
    with (
        ending_cleanly(),
        progress_bar("Exporting", 100, [output]) as on_progress,
        Scan(directory.journal, identity.id, identity.groups, on_progress) as scan,
        open_output(output) as sink,
    ):
        rows = export_rows(scan, sink)
    if removed := scan.start[Stream.COMMANDS]:
        print(f"warning: retention has removed the first {counted(removed, 'command')}", file=sys.stderr)
    if output != "-":
        print(f"Wrote {counted(rows, noun)} to {output}", file=sys.stderr)


def check_output(directory: DataDirectory, output: str) -> None:
    if not output:
        raise InputError("the name of the output is empty")
    own = [*directory.own_paths(), directory.manifest_file]
    if any(Path(output).resolve().is_relative_to(path.resolve()) for path in own):
        raise InputError(f"{output} belongs to the exchange, and cannot be the output")
