"""`tradex backup`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from tradex_cli import options
from tradex_cli.backups.making import make_backup
from tradex_cli.orders.order_files import counted, ending_cleanly, progress_bar
from tradex_core.errors import InputError
from tradex_core.runtime.settings import load_settings


def backup(
    destination: Annotated[str, typer.Argument(help="A new or empty directory.")],
    data: options.Data = None,
    config: options.Config = None,
) -> None:
    """Back up an exchange, running or not. The copy has its keys, and is verified."""
    if not destination:
        raise InputError("the name of the destination is empty")
    settings = load_settings(config, data=data)
    with ending_cleanly(), progress_bar("Backing up", 100, []) as on_progress:
        outcome = make_backup(settings, Path(destination), on_progress)
    for note in outcome.notes:
        print(f"note: {note}", file=sys.stderr)
    print(f"Backed up {settings.data} to {destination}, and verified {counted(outcome.commands, 'command')}.")
