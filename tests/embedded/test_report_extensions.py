"""A report's extension is a record of its own, which no reader of reports may take for one."""

from tradex_core import Exchange
from tradex_core.records import Report, ReportExtension, ReportFlag, ReportKind, Status
from tradex_core.trading.blotter import Answer, Blotter
from tradex_core.trading.requests import new_request


def test_the_embedded_exchange_keeps_an_extension_out_of_its_statements():
    reports = []
    exchange = Exchange(["A"])
    exchange.trader("alice", reports.append)
    request = new_request("buy", "A", 1, 1)
    request.account = 1
    with exchange._shared:
        exchange._shared.venue.submit_request(request, 1, bytes(143) + b"\1")
    assert [report.reason for report in reports] == ["Invalid order"]
    assert exchange._shared.dispatcher.statement == b""


def test_the_blotter_passes_over_an_extension():
    extension = bytes(ReportExtension(kind=ReportKind.EXTENSION, flags=ReportFlag.PRIVATE, seq=1))
    answer = Answer()
    blotter = Blotter()
    new = bytes(Report(kind=ReportKind.NEW, status=Status.OPEN, order_id=7, seq=1, extended=1))
    assert [report.order_id for report in blotter.hear(extension + new, 0, {0: answer}, True)] == [7]
    order = answer.take()
    stated = bytes(Report(kind=ReportKind.OPEN_ORDER, status=Status.OPEN, order_id=7, seq=1, extended=1))
    assert blotter.restate(extension + stated) == [order]
