"""`tradex watch`: a symbol's live book and trades."""

import contextlib
import os
import sys
from typing import Annotated, Any

import typer
from rich.console import Console

from tradex_cli.market.watching import show_live, show_once, show_plain
from tradex_client import Curve, MarketData
from tradex_core.errors import InputError, TradexError


def watch(
    symbol: Annotated[str, typer.Argument(metavar="SYMBOL")],
    data: Annotated[str, typer.Option(metavar="DIR", envvar="TRADEX_DATA", help="A local exchange's data.")] = "data",
    address: Annotated[str, typer.Option(metavar="URL", help="A remote exchange's market data address.")] = "",
    retransmit: Annotated[str, typer.Option(metavar="URL", help="Its address for gap requests.")] = "",
    curve_key: Annotated[str, typer.Option(metavar="KEY", help="Its public key, if it uses CURVE.")] = "",
    curve_file: Annotated[str, typer.Option(metavar="FILE", help="Your own CURVE key pair.")] = "",
    levels: Annotated[int, typer.Option(metavar="N", min=1, max=1000, help="Rows of the book and the trades.")] = 15,
    udp: Annotated[bool, typer.Option("--udp", help="Hear the binary feed.")] = False,
    once: Annotated[bool, typer.Option("--once", help="Print the book and the last trades, and end.")] = False,
) -> None:
    """Show a symbol's live book and trades. Into a pipe it prints the book once, and then a line for each trade."""
    if bool(address) != bool(retransmit):
        raise InputError("--address and --retransmit go together")
    if curve_file and not curve_key:
        raise InputError("--curve-file needs --curve-key")
    if address and data != (os.environ.get("TRADEX_DATA") or "data"):
        print("tradex: --data does nothing with --address", file=sys.stderr)
    options: dict[str, Any] = {"transport": "udp" if udp else "zmq"}
    if curve_key:
        options["curve"] = Curve(curve_key, curve_file)
    console = Console(markup=False, highlight=False)
    show = show_once if once else show_live if console.is_terminal and not console.is_dumb_terminal else show_plain
    try:
        if address:
            market = MarketData(address, retransmit, symbol, **options)
        else:
            market = MarketData.from_file(f"{data}/connection.json", symbol, **options)
        with market, contextlib.suppress(KeyboardInterrupt):
            show(console, market, symbol, levels)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python's last flush would complain
    except ConnectionError as error:
        raise TradexError(str(error)) from None
