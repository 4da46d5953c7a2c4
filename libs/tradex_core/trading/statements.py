"""Reading an account's statement of positions."""

from decimal import Decimal

from tradex_core.decimals import join_decimal
from tradex_core.records import ReportKind
from tradex_core.wire.codec import split_reports


def read_positions(statement: bytes) -> dict[str, Decimal]:
    return {
        report.symbol.decode(): join_decimal(report.quantity * report.last_quantity, report.quantity_places)
        for report in split_reports(statement)
        if report.kind == ReportKind.POSITION
    }
