"""The entry point. Each command's module is imported only when it runs, so that `tradex match` starts quickly."""

import importlib
import pkgutil
import sys
from typing import Annotated

import typer

from tradex_cli import commands
from tradex_core.errors import TradexError

# Each module of tradex_cli.commands holds a function or a Typer app of its own name.
COMMANDS = [module.name for module in pkgutil.iter_modules(commands.__path__)]


def show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version  # slow to import

        print(f"tradex {version('tradex')}")
        raise typer.Exit


def introduce(
    _version: Annotated[
        bool, typer.Option("--version", callback=show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """TradeX: an exchange that anyone can run."""


def build(names: list[str]) -> typer.Typer:
    # Plain help, because Typer's boxed one shows flags as taking a value.
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(introduce)
    for name in names:
        command = getattr(importlib.import_module(f"tradex_cli.commands.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, no_args_is_help=True)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    named = [name for name in sys.argv[1:2] if name in COMMANDS]
    try:
        build(named or COMMANDS)(prog_name="tradex")
    except TradexError as error:
        print(f"tradex: {error}", file=sys.stderr)
        sys.exit(2)
