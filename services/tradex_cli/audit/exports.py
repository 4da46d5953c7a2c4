"""The journal's trades and its audit trail, as CSV. Each function returns how many rows it wrote."""

import contextlib

from tradex_cli.audit.actions import Actions
from tradex_cli.audit.trail import TrailWriter
from tradex_core.errors import TradexError
from tradex_core.files.output import Sink
from tradex_core.files.reports import TradeWriter
from tradex_core.journal.layout import Stream
from tradex_core.journal.scan import Scan
from tradex_core.journal.snapshots import Snapshots


def export_trades(scan: Scan, sink: Sink) -> int:
    writer = TradeWriter(sink)
    for stretch in scan.stretches([Stream.REPORTS]):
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
