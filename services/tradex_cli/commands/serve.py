"""`tradex serve`"""

from typing import Annotated

import typer

from tradex_cli import options
from tradex_cli.launching.serving import Service, run_service
from tradex_core.errors import InputError
from tradex_core.records import MAX_GROUPS
from tradex_core.runtime.settings import load_settings


def serve(
    service: Annotated[Service, typer.Argument()],
    group: Annotated[int, typer.Option(metavar="G", min=0, max=MAX_GROUPS - 1, help="A matcher's group.")] = 0,
    data: options.Data = None,
    instruments: options.Instruments = None,
    groups: options.Groups = None,
    host: options.Host = None,
    base_port: options.BasePort = None,
    durability: options.Durability = None,
    config: options.Config = None,
    upstream: Annotated[str | None, typer.Option(metavar="ADDRESS", help="The feed that a relay passes on.")] = None,
) -> None:
    """Run one service, as a container does. Services start in any order and restart alone."""
    if group and service != "matcher":
        raise InputError(f"--group is for a matcher, not the {service}")
    if upstream is not None and service != "relay":
        raise InputError(f"--upstream is for a relay, not the {service}")
    settings = load_settings(
        config,
        data=data,
        instruments=instruments,
        groups=groups,
        host=host,
        base_port=base_port,
        durability=durability,
        relay_upstream=upstream,
    )
    run_service(service, group, settings)
