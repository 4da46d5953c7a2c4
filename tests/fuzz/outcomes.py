"""What must be true after any input."""

import csv
import io

from tradex_cli.audit.exports import export_orders, export_trades
from tradex_cli.audit.statements import export_statements
from tradex_cli.audit.verification import Verification
from tradex_core.journal.scan import Scan

csv.field_size_limit(1 << 30)


def read_table(content):
    """Output must be UTF-8 and CSV, with every row as wide as its header."""
    rows = list(csv.reader(io.StringIO(content.decode(), newline=""), strict=True))
    assert all(len(row) == len(rows[0]) for row in rows), next(row for row in rows if len(row) != len(rows[0]))
    return rows


def exports_of(directory):
    identity, trades, orders = directory.identity(), io.BytesIO(), io.BytesIO()
    with Scan(directory.journal, identity.id, identity.groups) as scan:
        export_trades(scan, trades)
    with Scan(directory.journal, identity.id, identity.groups) as scan:
        export_orders(scan, directory.snapshots_of("oms"), orders)
    return read_table(trades.getvalue()), read_table(orders.getvalue()), statements_of(directory)


def statements_of(directory, account=None):
    identity, statements = directory.identity(), io.BytesIO()
    with Scan(directory.journal, identity.id, identity.groups) as scan:
        export_statements(scan, directory.snapshots_of("oms"), statements, account)
    return read_table(statements.getvalue())


def check_journal(directory):
    """Whatever was let in can be replayed and exported. Returns the audit trail."""
    faults = Verification(directory).run().faults
    assert not faults, faults
    return exports_of(directory)[1]
