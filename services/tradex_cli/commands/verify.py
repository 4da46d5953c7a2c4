"""`tradex verify`: replay the journal and compare."""

import typer

from tradex_cli import options
from tradex_cli.audit.verification import Verification
from tradex_cli.orders.order_files import counted, progress_bar
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.settings import load_settings


def verify(data: options.Data = None, config: options.Config = None) -> None:
    """Replay the journal and compare its events, reports and snapshots. Exits with 1 on a difference or damage."""
    verification = Verification(DataDirectory(load_settings(config, data=data).data))
    with progress_bar("Verifying", 100, []) as on_progress:
        findings = verification.run(on_progress)
    for line in [*findings.notes, *(f"FAILED: {fault}" for fault in findings.faults)]:
        print(line)
    if findings.faults:
        raise typer.Exit(1)
    print(
        f"OK: {counted(findings.commands, 'command')} in {counted(findings.files, 'journal file')} give the same "
        f"{counted(findings.events, 'event')}, {counted(findings.reports, 'report')} "
        f"and {counted(findings.snapshots, 'snapshot')}."
    )
