"""`tradex up`"""

from typing import Annotated

import typer

from tradex_cli import options
from tradex_cli.launching.launch import Replay, launch
from tradex_cli.recordings.options import Speed, Start, read_pace, refuse_pace
from tradex_core.errors import InputError
from tradex_core.runtime.settings import load_settings


def up(
    data: options.Data = None,
    instruments: options.Instruments = None,
    groups: options.Groups = None,
    host: options.Host = None,
    base_port: options.BasePort = None,
    durability: options.Durability = None,
    config: options.Config = None,
    demo: Annotated[bool, typer.Option("--demo", help="Add simulated traders, and print their trades.")] = False,
    follow: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Be the standby of the exchange with this replication endpoint. Its key is in TRADEX_OPERATOR_KEY.",
        ),
    ] = None,
    replay: Annotated[str | None, typer.Option(metavar="RECORDING", help="Play a recording as the market.")] = None,
    speed: Speed = None,
    start: Start = None,
) -> None:
    """Run a whole exchange on this machine, until Ctrl-C."""
    if follow == "":  # an unset shell variable must not start a second primary
        raise InputError("--follow is empty")
    flags = {"data": data, "instruments": instruments, "groups": groups, "host": host, "base_port": base_port}
    settings = load_settings(config, **flags, durability=durability, demo=demo or None, follow=follow)
    if replay is None:
        refuse_pace(speed, start, "which --replay names")
    raise typer.Exit(launch(settings, None if replay is None else Replay(replay, read_pace(speed, start))))
