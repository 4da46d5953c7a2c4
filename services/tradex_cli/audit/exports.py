"""The journal's trades and its audit trail, as CSV. Each function returns how many rows it wrote."""

import contextlib

from tradex_cli.audit.actions import Actions
from tradex_cli.audit.statements import pick
from tradex_cli.audit.trail import TrailWriter
from tradex_core.errors import TradexError
from tradex_core.files.output import Sink
from tradex_core.files.reports import TradeWriter
from tradex_core.journal.layout import Stream
from tradex_core.journal.scan import Scan
from tradex_core.journal.snapshots import Snapshots
from tradex_core.records import CommandKind


def export_trades(scan: Scan, sink: Sink, snapshots: Snapshots | None = None) -> int:
    """With the OMS's `snapshots`, which may be needed for the accounts' names, it writes the wide columns."""
    actions = Actions(newest_state(snapshots) if snapshots and scan.start[Stream.COMMANDS] else {})

    def name_of(account: int) -> str:
        return actions.accounts.get(account, str(account or ""))

    writer = TradeWriter(sink, name_of if snapshots else None)
    for stretch in scan.stretches([Stream.COMMANDS, Stream.REPORTS] if snapshots else [Stream.REPORTS]):
        for _, record in pick(stretch.records[Stream.COMMANDS], 0, [CommandKind.SET_ACCOUNT]) if snapshots else []:
            actions.read(record)
        writer.write(stretch.records[Stream.REPORTS])
    writer.finish()
    return writer.trades


def export_orders(scan: Scan, snapshots: Snapshots, sink: Sink) -> int:
    start = scan.start[Stream.COMMANDS]
    writer = TrailWriter(sink, Actions(newest_state(snapshots) if start else {}), start)
    for stretch in scan.stretches([Stream.COMMANDS, Stream.REPORTS]):
        writer.write(stretch.records[Stream.COMMANDS], stretch.records[Stream.REPORTS])
    writer.finish()
    return writer.rows


def newest_state(snapshots: Snapshots) -> dict[str, bytes]:
    for command in reversed(snapshots.commands()):
        with contextlib.suppress(ValueError, OSError, TradexError):
            return snapshots.read(command).state
    return {}
