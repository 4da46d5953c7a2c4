"""The compiled parser and writer of the JSON door, against the plain Python that they stand in for."""

import json
import random
from collections import Counter

import msgspec
import pytest

from tests.fuzz.json_door import BUY, ORDERS, compare_parsers, packets_by_msgspec
from tests.fuzz.mutations import spoil_fields
from tradex_core.records import Report, ReportFlag, ReportKind
from tradex_core.trading.orders import ExecutionReport
from tradex_core.trading.terms import KIND_NAMES, REQUEST_NAMES, STATUS_NAMES
from tradex_gateway.json_parser import JsonParser
from tradex_gateway.json_writer import ReportWriter

SENDER = 2**64 - 5


def compiled_packets(message, allows_numbers=True):
    parser = JsonParser()
    parser.begin(SENDER, 8, allows_numbers)
    return parser.take_packets() if parser.read([[message]], 0) else None


@pytest.mark.parametrize("layout", [{}, {"separators": (",", ":")}, {"indent": "\t"}])
def test_ordinary_requests_take_the_compiled_path(layout):
    for requests in (*ORDERS, ORDERS, [BUY] * 1000):
        message = json.dumps(requests, **layout).encode()
        assert compiled_packets(message) == packets_by_msgspec(message, SENDER, 8) is not None, requests


def test_the_compiled_parser_leaves_what_must_be_refused():
    assert compiled_packets(json.dumps(BUY | {"number": 1}).encode(), allows_numbers=False) is None
    order = json.dumps(BUY).encode()
    padded = order[:-1] + b" " * 4096 + b"}"
    for message in (b"[%b]" % b",".join([order] * 1001), b"[%b,]" % order, order + b"\0", padded, b"[%b]" % padded):
        assert compiled_packets(message) is None
        assert packets_by_msgspec(message, SENDER, 8) is None


def test_the_parsers_agree_on_random_messages():
    tally = Counter()
    compare_parsers(random.Random(1), tally, 10_000)
    assert min(tally["compiled"], tally["left to msgspec"]) > 2000


def described(report):
    if report.kind == ReportKind.DONE:
        fields = {"seq": report.seq, "kind": "done", "status": "done", "time_ns": report.time_ns}
        fields["client_order_id"] = report.client_order_id.decode(errors="replace")
        fields["request"] = REQUEST_NAMES.get(report.request_kind)
    else:
        fields = ExecutionReport(report).as_dict(wide=True)
    is_own = report.sender == SENDER
    last = is_own and bool(report.flags & ReportFlag.LAST)
    return {"type": "report", **fields, "number": (is_own and report.number) or None, "last": last}


def some_report(chance):
    report = Report(sender=SENDER, quantity=1500, filled=20, price=1230, price_places=2, side=1, flags=1, number=9)
    report.symbol = b"AAPL"
    report.client_order_id = chance.choice([b"", b"a1", b'"\\/', "é".encode() * 32, b"\x01" * 64, b"\xff\x7f"])
    for _ in range(chance.randrange(12)):
        spoil_fields(chance, report)
    report.kind = chance.choice([*KIND_NAMES, ReportKind.DONE])
    report.status = chance.choice(list(STATUS_NAMES))
    return report


def test_the_writer_gives_what_an_execution_report_says():
    chance, writer = random.Random(2), ReportWriter()
    reports = [some_report(chance) for _ in range(2001)]
    records, expected = b"".join(map(bytes, reports)), [described(report) for report in reports]
    assert writer.write(records, SENDER, False) == [msgspec.json.encode(fields) for fields in expected]
    arrays = [expected[:1000], expected[1000:2000], expected[2000:]]
    assert writer.write(records, SENDER, True) == [msgspec.json.encode(array) for array in arrays]
    assert writer.write(b"", SENDER, True) == []
