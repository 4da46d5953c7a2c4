"""Reading an account's statement of positions."""

from decimal import Decimal

from tradex_core.decimals import join_decimal
from tradex_core.records import PositionReport, Report, ReportKind
from tradex_core.wire.extended import join_reports, symbol_in


def net_of(report: Report) -> Decimal:
    position = PositionReport.from_buffer(report)
    return join_decimal(position.lots * position.lot_digits, position.lot_places)


def read_positions(statement: bytes) -> dict[str, Decimal]:
    return {
        symbol_in(report): net_of(report) for report in join_reports(statement) if report.kind == ReportKind.POSITION
    }
