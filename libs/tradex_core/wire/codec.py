"""Requests into SoupBinTCP packets, and packets into reports, many at a time."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    EXTENSION_BYTES,
    REPORT_WIRE_OFFSET,
    REQUEST_WIRE_OFFSET,
    Report,
    ReportExtension,
    ReportFlag,
    ReportKind,
    Request,
)

from tradex_core import records
from tradex_core.wire.soup import ProtocolError

HEADER_BYTES = 3
SHORTEST_REPORT = records.Report.client_order_id.offset - REPORT_WIRE_OFFSET  # type: ignore[attr-defined]
FULL_REPORT = SHORTEST_REPORT + CLIENT_ORDER_ID_BYTES  # its extension comes after that
AVERAGE_PRICE_AT = FULL_REPORT + records.Extension.average_price.offset  # type: ignore[attr-defined]
FEE_AT = FULL_REPORT + records.Extension.fee.offset  # type: ignore[attr-defined]
FULL_REQUEST = cython.sizeof(Request) - REQUEST_WIRE_OFFSET


def encode_requests(requests: bytes, sender: int, first_number: int, options: int, extensions: bytes = b"") -> bytes:
    """One data packet for each Request record, numbered upward from `first_number` and with `options` added.

    `extensions` is empty, or has an Extension for each request.
    """
    count = len(requests) // cython.sizeof(Request)
    if len(requests) % cython.sizeof(Request):
        raise ValueError(f"{len(requests)} bytes are not whole requests of {cython.sizeof(Request)} bytes")
    if extensions and len(extensions) != count * EXTENSION_BYTES:
        raise ValueError(f"{len(extensions)} bytes are not {count} extensions of {EXTENSION_BYTES} bytes")
    packets = bytes(len(requests) + len(extensions))
    start = at = cython.cast("char*", packets)
    request = cython.declare(Request)
    for index in range(count):
        source = cython.cast("char*", requests) + index * cython.sizeof(Request)
        memcpy(cython.address(request), source, cython.sizeof(Request))
        request.sender, request.number = sender, first_number + index
        request.options |= options
        extension = cython.cast("char*", extensions) + index * EXTENSION_BYTES if extensions else cython.NULL
        at += put_request(at, cython.address(request), extension)
    return packets[: at - start]


def put_request(packet: cython.Address, request: Request, extension: cython.Address) -> int:
    """Write a request's packet, and return its size. `extension` may be NULL."""
    extra = EXTENSION_BYTES if extension else 0
    while extra and not extension[extra - 1]:
        extra -= 1
    size = CLIENT_ORDER_ID_BYTES
    while size and not extra and not request.client_order_id[size - 1]:
        size -= 1
    size += FULL_REQUEST - CLIENT_ORDER_ID_BYTES
    memcpy(packet + HEADER_BYTES, cython.address(request.kind), size)
    if extra:
        memcpy(packet + HEADER_BYTES + size, extension, extra)
        size += extra
    packet[0], packet[1], packet[2] = (size + 1) >> 8, (size + 1) & 0xFF, ord("U")
    return HEADER_BYTES + size


class Decoder:
    """Reads what a server sends on one connection, in pieces of any size.

    From format 2 on, a report that is `extended` comes after a ReportExtension record, as in the report stream.
    Likewise, a fee and an average price are in the Report if they fit.
    """

    def __init__(self, sender: int = 0, format_version: int = 1) -> None:
        self.sender = sender
        self.reads_extensions = format_version >= 2
        self.report_count = 0  # without their extensions
        self.answered = 0  # the highest number of the sender's whose answer is complete
        self.notices: list[tuple[bytes, bytes]] = []  # the type and payload of packets other than data and heartbeats
        self.rest = b""

    def feed(self, data: bytes) -> bytes:
        """The Report records of the packets that are now whole, end to end."""
        if self.rest:
            data = self.rest + data
        start, end = cython.cast("const unsigned char*", data), len(data)
        at = count = 0
        while end - at >= HEADER_BYTES:
            check_header(start + at)
            size = payload_size(start + at)
            if at + HEADER_BYTES + size > end:
                break
            if start[at + 2] == ord("S"):
                count += 1 + (self.is_extended(size) and not has_only_figures(start + at + HEADER_BYTES, size))
                self.report_count += 1
            elif start[at + 2] != ord("H"):
                self.notices.append((data[at + 2 : at + 3], data[at + HEADER_BYTES : at + HEADER_BYTES + size]))
            at += HEADER_BYTES + size
        self.rest = data[at:]
        reports = bytes(count * cython.sizeof(Report))
        self.copy_reports(start, at, cython.cast("Report*", cython.cast("char*", reports)))
        return reports

    def is_extended(self, size: int) -> bool:
        return self.reads_extensions and size > FULL_REPORT

    def copy_reports(self, start: cython.Address, end: int, report: Report) -> None:
        at = 0
        while at < end:
            size = payload_size(start + at)
            if start[at + 2] == ord("S"):
                payload = start + at + HEADER_BYTES
                known = min(size, cython.sizeof(Report) - REPORT_WIRE_OFFSET)
                if self.is_extended(size):
                    known = FULL_REPORT
                    if has_only_figures(payload, size):
                        report.average_price = word_at(payload, size, AVERAGE_PRICE_AT)
                        report.fee = word_at(payload, size, FEE_AT)
                    else:
                        copy_extension(payload, size, cython.cast("ReportExtension*", report))
                        report += 1  # type: ignore[operator, assignment]
                        report.extended = True
                memcpy(cython.cast("char*", report) + REPORT_WIRE_OFFSET, payload, known)
                if self.reads_extensions and report.kind == ReportKind.FILL and not report.fee:
                    take_short_fee(report)
                if report.flags & ReportFlag.LAST and report.sender == self.sender:
                    self.answered = max(self.answered, report.number)
                report += 1  # type: ignore[operator, assignment]
            at += HEADER_BYTES + size


def take_short_fee(report: Report) -> None:
    """On the wire the usual fee is in the six bytes that the record leaves unused."""
    memcpy(cython.cast("char*", cython.address(report.fee)) + 2, report.unused, cython.sizeof(report.unused))
    memset(report.unused, 0, cython.sizeof(report.unused))
    report.fee >>= 16


def has_only_figures(payload: cython.Address, size: int) -> bool:
    """Whether a report's extension has a fee or an average price that fit in the Report, and nothing else."""
    if size <= AVERAGE_PRICE_AT:
        return False
    others = word_at(payload, size, AVERAGE_PRICE_AT + 8) | word_at(payload, size, AVERAGE_PRICE_AT) >> 63
    for at in range(FULL_REPORT, AVERAGE_PRICE_AT, 8):
        others |= word_at(payload, size, at)
    sign = word_at(payload, size, FEE_AT) >> 63
    return not others and word_at(payload, size, FEE_AT + 8) == sign == word_at(payload, size, FEE_AT + 16)


def word_at(payload: cython.Address, size: int, at: int) -> int:
    """Zeros at the end of a payload are left out."""
    word = 0
    if at + 8 <= size:
        memcpy(cython.address(word), payload + at, 8)
    elif at < size:
        memcpy(cython.address(word), payload + at, size - at)
    return word


def copy_extension(payload: cython.Address, size: int, extension: ReportExtension) -> None:
    extension.kind, extension.flags = ReportKind.EXTENSION, ReportFlag.PRIVATE
    memcpy(cython.address(extension.fields), payload + FULL_REPORT, min(size - FULL_REPORT, EXTENSION_BYTES))


def payload_size(packet: cython.Address) -> int:
    size: int = (packet[0] << 8 | packet[1]) - 1
    return size


def check_header(packet: cython.Address) -> int:
    size = payload_size(packet)
    if size < 0 or packet[2] not in b"SHAJZ+":
        raise ProtocolError("the peer does not speak SoupBinTCP: is this the exchange's `orders` address?")
    if packet[2] == ord("S") and size < SHORTEST_REPORT:
        raise ProtocolError(f"a report of {size} bytes is too short")
    return 0


def split_reports(data: bytes) -> list[records.Report]:
    return [records.Report.from_buffer_copy(data, at) for at in range(0, len(data), cython.sizeof(Report))]
