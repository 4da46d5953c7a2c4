"""Reading an account's statement of positions."""

from decimal import Decimal

from tradex_core.decimals import join_decimal
from tradex_core.records import Report, ReportKind
from tradex_core.wire.codec import split_reports


def net_of(position: Report) -> Decimal:
    return join_decimal(position.quantity * position.last_quantity, position.quantity_places)


def read_positions(statement: bytes) -> dict[str, Decimal]:
    return {
        report.symbol.decode(): net_of(report)
        for report in split_reports(statement)
        if report.kind == ReportKind.POSITION
    }
