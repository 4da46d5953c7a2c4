"""Reading an account's statement of positions."""

from decimal import Decimal

from tradex_core.decimals import join_decimal
from tradex_core.records import PositionReport, Report, ReportKind
from tradex_core.wire.codec import split_reports


def net_of(report: Report) -> Decimal:
    position = PositionReport.from_buffer(report)
    return join_decimal(position.lots * position.lot_digits, position.lot_places)


def read_positions(statement: bytes) -> dict[str, Decimal]:
    return {
        report.symbol.decode(): net_of(report)
        for report in split_reports(statement)
        if report.kind == ReportKind.POSITION
    }
