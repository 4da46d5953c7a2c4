"""What `match` and `send` share: the options for reading an order file, the progress bar and the summary."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tradex_core.errors import InputError
from tradex_core.files.source import Source
from tradex_core.files.summary import Summary
from tradex_core.recordings.formats import recognise


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


DEFAULT_REPORT = "execution_rep.csv"
OrdersArgument = Annotated[
    str, typer.Argument(metavar="ORDERS", help="An order file or a recording, or - for standard input.")
]
ReportArgument = Annotated[str, typer.Argument(metavar="REPORT", help="The report to write, or - for standard output.")]
EncodingOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The text encoding, such as cp1251, if it is not detected.")
]
DecimalOption = Annotated[
    DecimalMark | None, typer.Option(help="The decimal mark, if a number could be read two ways.")
]
ColumnsOption = Annotated[
    str | None,
    typer.Option(metavar="NAMES", help="The file's columns, as in id,symbol,side,price,quantity. A - skips one."),
]
SymbolOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The instrument, if the file has no column for it.")
]


def open_source(
    path: str,
    encoding: str | None,
    decimal: DecimalMark | None,
    columns: str | None,
    symbol: str | None,
    clock: str | None = None,
) -> Source:
    name = "standard input" if path == "-" else path
    return Source(path, name, encoding=encoding, decimal=decimal, columns=columns, symbol=symbol, clock=clock)


def is_recording(source: Source) -> bool:
    """A file whose columns the user has named is an order file."""
    return source.columns is None and recognise(source) is not None


def check_distinct(inputs: dict[str, str | None], outputs: dict[str, str | None]) -> None:
    """Refuse to write over an input, or two outputs to one place. The keys say what each file is."""
    taken = {identity(path): what for what, path in inputs.items() if path and path != "-"}
    for what, path in outputs.items():
        if path == "":
            raise InputError(f"the name of {what} is empty")
        if path is not None and (place := identity(path)):
            if place in taken:
                raise InputError(f"{path} cannot be both {taken[place]} and {what}")
            taken[place] = what


def identity(path: str) -> object:
    """The same for two names of one file, and None for a device, which can serve many purposes."""
    with suppress(OSError):
        if path != "-" and Path(path).exists():
            status = Path(path).stat()
            return None if Path(path).is_char_device() else (status.st_dev, status.st_ino)
    return path if path == "-" else os.path.realpath(path)


@contextmanager
def progress_bar(what: str, total: int | None, outputs: list[str | None]) -> Iterator[Callable[[int], None] | None]:
    """Gives a function to call with how much is done, if there is a terminal that no output is written to."""
    if not sys.stderr.isatty() or (sys.stdout.isatty() and any(path in ("-", "/dev/stdout") for path in outputs)):
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False) as bar:
        task = bar.add_task(what, total=total)
        yield lambda done: bar.update(task, completed=done)


def print_summary(summary: Summary, outputs: dict[str, str | None]) -> None:
    """On standard error, which leaves standard output to the files."""
    lines = [f"warning: {warning}" for warning in summary.warnings] + [f"hint: {hint}" for hint in summary.hints]
    lines.append(
        f"{counted(summary.requests, 'row')} in {summary.seconds:.2f} s: {counted(summary.trades, 'trade')}, "
        f"{summary.statuses['Reject']:,} rejected, {counted(summary.resting, 'order')} still open"
    )
    if summary.reasons:
        lines.append("Rejected: " + ", ".join(f"{count:,} {reason}" for reason, count in summary.reasons.items()))
    print("\n".join(lines + describe_outputs(outputs)), file=sys.stderr)


def describe_outputs(outputs: dict[str, str | None]) -> list[str]:
    """A line, or none."""
    written = [f"{what} to {path}" for what, path in outputs.items() if path and path != "-"]
    return ["Wrote " + ", ".join(written)] if written else []


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


@contextmanager
def ending_cleanly() -> Iterator[None]:
    """Turn SIGTERM into an exit that removes unfinished files."""
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
