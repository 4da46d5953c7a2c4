"""Requests and reports for Python callers, each as one object with its extension."""

import ctypes
from decimal import Decimal

from tradex_core.decimals import join_decimal
from tradex_core.records import MAX_PLACES, Extension, Report, ReportExtension, ReportKind, Request

REPORT_BYTES = ctypes.sizeof(Report)
FIELDS_OFFSET = ReportExtension.fields.offset


class ExtendedRequest(Request):
    extension: bytes


class ExtendedReport(Report):
    extension: bytes


def extension_of(record: object) -> bytes:
    """The bytes of its Extension, or none."""
    return record.extension if isinstance(record, ExtendedRequest | ExtendedReport) else b""


def with_extension(request: Request, extension: bytes) -> Request:
    if not extension:
        return request
    extended = ExtendedRequest.from_buffer_copy(request)
    extended.extension = extension
    return extended


def join_reports(data: bytes) -> list[Report]:
    """Records of format 2, end to end, as one for each report."""
    reports: list[Report] = []
    extension = b""
    for at in range(0, len(data), REPORT_BYTES):
        report = Report.from_buffer_copy(data, at)
        if report.kind == ReportKind.EXTENSION:
            extension = data[at + FIELDS_OFFSET : at + REPORT_BYTES]
        elif report.extended and extension:
            extended = ExtendedReport.from_buffer_copy(report)
            extended.extension = extension
            reports.append(extended)
        else:
            reports.append(report)
    return reports


def symbol_in(record: Request | Report) -> str:
    """The whole symbol, where the record's own field has only a short name."""
    extension = extension_of(record)
    long_symbol = Extension.from_buffer_copy(extension).long_symbol if extension else b""
    return (long_symbol or record.symbol).decode(errors="replace")


def trail_in(fields: Extension) -> Decimal | str | None:
    """A distance, or text such as `2%`. None if there is none, or if it is no number."""
    if not fields.trail or fields.trail_places > MAX_PLACES:
        return None
    trail = join_decimal(fields.trail, fields.trail_places)
    return f"{trail:f}%" if fields.trail_is_percent else trail
