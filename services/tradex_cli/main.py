"""The entry point. Each command's module is imported only when it runs, so that `tradex match` starts quickly."""

import importlib
import os
import pkgutil
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from tradex_cli import commands
from tradex_cli.launching.serving import import_logger
from tradex_core.errors import InputError, TradexError

# Each module of tradex_cli.commands holds a function or a Typer app of its own name.
COMMANDS = [module.name for module in pkgutil.iter_modules(commands.__path__)]
SERVICES = ("up", "serve")  # these write their warnings to their logs
TRADING = ("ctl", "send", "bench")  # these act on a live exchange


class Command(TyperCommand):
    """Of an option that is given twice, Typer would take the last value in silence.

    That stays so for --data, which a wrapper script gives and its caller overrides.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = [] if ctx.resilient_parsing else self.make_parser(ctx).parse_args(list(args))[2]
        for option in dict.fromkeys(given):
            may_repeat = option.multiple or getattr(option, "is_flag", False) or option.name == "data"
            if may_repeat or given.count(option) == 1:
                continue
            if (ctx.find_root().invoked_subcommand or "") in TRADING:
                raise InputError(f"{option.opts[0]} takes one value, and is given {given.count(option)} times")
            print(f"warning: {option.opts[0]} is given more than once, and the last is used", file=sys.stderr)
        return super().parse_args(ctx, args)


def show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version  # slow to import

        print(f"tradex {version('tradex')}")
        raise typer.Exit


def root_options(
    _version: Annotated[
        bool, typer.Option("--version", callback=show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """TradeX: an exchange that anyone can run."""


def build(names: list[str]) -> typer.Typer:
    # Plain help, because Typer's boxed one shows flags as taking a value.
    app = typer.Typer(
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(root_options)
    for name in names:
        command = getattr(importlib.import_module(f"tradex_cli.commands.{name}"), name)
        if isinstance(command, typer.Typer):
            for subcommand in command.registered_commands:
                subcommand.cls = Command
            app.add_typer(command, name=name, no_args_is_help=True)
        else:
            app.command(name, cls=Command)(command)
    return app


def words_to_complete() -> list[str]:
    """The words after `tradex`, when a shell asks for completions. Bash passes them in its own variable."""
    words = (os.environ.get("COMP_WORDS") or os.environ.get("_TYPER_COMPLETE_ARGS", "")).split()
    return words[1:] if "_TRADEX_COMPLETE" in os.environ else []


def warn_of_unknown_variables(command: str) -> None:
    if command not in SERVICES and any(name.upper().startswith("TRADEX_") for name in os.environ):
        from tradex_core.runtime.variables import check_variables  # slow to import

        for warning in check_variables(os.environ, command):
            print(f"warning: {warning}", file=sys.stderr)


def main() -> None:
    named = [name for name in (sys.argv[1:] or words_to_complete())[:1] if name in COMMANDS]
    try:
        if named and sys.argv[1:]:
            warn_of_unknown_variables(named[0])
        if named == ["up"]:
            import_logger()
        build(named or COMMANDS)(prog_name="tradex")
    except TradexError as error:
        print(f"tradex: {error}", file=sys.stderr)
        sys.exit(2)
