"""`tradex restore`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from tradex_cli import options
from tradex_cli.backups.making import restore_backup
from tradex_cli.orders.order_files import counted, ending_cleanly, progress_bar
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.settings import load_settings


def restore(
    backup: Annotated[str, typer.Argument(help="What `tradex backup` made.")],
    data: Annotated[
        str | None, typer.Option(metavar="DIR", help="The data directory to make: new or empty.", show_default="data")
    ] = None,
    config: options.Config = None,
) -> None:
    """Make a data directory of a backup. It is verified, and gets a new session name."""
    target = Path(load_settings(config, data=data).data)
    with ending_cleanly(), progress_bar("Restoring", 100, []) as on_progress:
        outcome = restore_backup(DataDirectory(backup), target, on_progress)
    for note in outcome.notes:
        print(f"note: {note}", file=sys.stderr)
    print(f"Restored {backup} to {target}, and verified {counted(outcome.commands, 'command')}.")
    print(f"The new session is {outcome.session}.")
