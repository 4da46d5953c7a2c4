import contextlib
import csv
import gzip
import http.client
import io
import json
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.live import run_tradex
from tests.support.outside import ROOT, tool
from tests.support.waiting import wait_for
from tests.web.visitors import HEADER, MULTIPART, Visitor, crossing_orders, multipart, serving
from tradex_core.files.cells import text_cell
from tradex_web.reports import Report, Reports

EXAMPLES = ROOT / "examples" / "files"


def rows_of(report):
    return list(csv.reader(io.StringIO(report.decode(), newline="")))


def test_curl_gets_the_report_that_the_command_writes(url, tmp_path):
    curl = [tool("curl"), "-sS", "--fail", "--noproxy", "*", "-b", tmp_path / "jar", "-c", tmp_path / "jar"]
    answer = json.loads(subprocess.check_output([*curl, "-F", f"file=@{EXAMPLES}/orders.csv", f"{url}/api/process"]))
    downloaded = rows_of(subprocess.check_output([*curl, f"{url}/api/download"]))
    written = rows_of(run_tradex("match", EXAMPLES / "orders.csv", "-").stdout.encode())
    assert [row[:-1] for row in downloaded] == [row[:-1] for row in written]
    assert [answer["columns"], *answer["rows"]] == downloaded
    assert (answer["requests"], answer["trades"], answer["total"]) == (10, 5, 17)
    assert answer["statuses"] == {"New": 7, "Fill": 6, "PFill": 4, "Reject": 0, "Cancel": 0, "Amend": 0, "Trigger": 0}


def test_a_report_is_its_visitor_s_alone(url):
    first, second = Visitor(url), Visitor(url, Cookie="")
    assert first.get("/api/download").status == 404
    run = first.upload(HEADER + b"mine,Rose,1,10,1\n").json["run"]
    assert [second.get(f"/api/{path}?run={run}").status for path in ("download", "report")] == [404, 404]
    second.upload(HEADER + b"theirs,Rose,1,10,1\n")
    assert [rows_of(each.get("/api/download").body)[1][1] for each in (first, second)] == ["mine", "theirs"]

    holder_of_old_cookie = Visitor(url, Cookie=first.headers["Cookie"])
    assert "HttpOnly" in first.upload(HEADER + b"later,Rose,1,10,1\n").headers["Set-Cookie"]
    assert rows_of(first.get("/api/download").body)[1][1] == "later"
    assert first.get(f"/api/report?run={run}").status == 410
    assert holder_of_old_cookie.get("/api/download").status == 404


def test_a_long_report_comes_in_pages_and_by_status(visitor):
    answer = visitor.upload(crossing_orders(20_000) + b"last,Rose,1,15,1\n").json
    assert (answer["total"], len(answer["rows"])) == (30_001, 200)
    whole = rows_of(visitor.get("/api/download").body)
    assert visitor.get("/api/report?offset=29500&limit=1000").json["rows"] == whole[29_501:]
    rejects = visitor.get("/api/report?status=Reject").json
    assert (rejects["total"], rejects["numbers"], rejects["rows"]) == (1, [30_001], whole[-1:])
    assert visitor.get("/api/report?offset=99999").json["rows"] == []
    assert {visitor.get(f"/api/report?{query}").status for query in ("limit=1001", "offset=-1", "status=x")} == {400}


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.lists(st.sampled_from([*"\"\n\r,='é", ",Fill,"])).map("".join), min_size=8, max_size=8)))
def test_paging_reads_any_text(texts):
    rows = [[*cells[:4], "Reject", *cells[4:]] for cells in texts]
    report = Report()
    report.write("".join(",".join(map(text_cell, row)) + "\n" for row in [list("abcdefghi"), *rows]).encode())
    report.index()
    assert report.page(0, 1000, "Reject")["rows"] == [[c if len(c) <= 200 else c[:200] + "…" for c in r] for r in rows]


def test_the_preview_is_what_the_reader_understood(visitor):
    answer = visitor.upload(b"ClOrdID;Symbol;Qty;Side;Price;Note\na;Rose;10;1;12,5;hello\n", "/api/preview").json
    assert answer["columns"] == ["ClientOrderID", "Instrument", "Side", "Quantity", "Price"]
    assert (answer["rows"], answer["lines"], answer["total"]) == ([["a", "Rose", "buy", "10", "12.50"]], [2], 1)
    assert any("Note" in warning for warning in answer["warnings"])


@pytest.mark.parametrize(
    ("choice", "listed"),
    [
        ("flowers", ["Rose"]),
        ("demo", ["AAPL", "Rose"]),
        ("exchange", ["S0"]),
        ("auto", ["AAPL", "OWN", "Rose", "S0"]),
        (b"symbol\nOWN\n", ["OWN"]),
    ],
)
def test_the_choice_of_instruments(visitor, choice, listed):
    orders = HEADER + b"".join(b"a,%b,1,10,1\n" % symbol for symbol in (b"Rose", b"AAPL", b"S0", b"OWN"))
    before = visitor.get("/api/status").json["orders"]
    assert sorted(visitor.upload(orders, instruments=choice).json["instruments"]) == listed
    assert visitor.get("/api/status").json["orders"] == before


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"file": b"PK\x03\x04"}, "file.csv: "),
        ({"file": HEADER, "instruments": str(EXAMPLES / "instruments.csv")}, "must be flowers, demo"),
        ({"file": HEADER, "instruments": b"symbol,tick_size\nA,0\n"}, "instruments.csv, line 2"),
        ({"file": HEADER, "encoding": "klingon"}, "klingon"),
        ({"file": str(EXAMPLES / "orders.csv")}, "multipart field `file`"),
        ({"file": HEADER, "instrument": "auto"}, "'instrument' is not among the fields"),
        ({"file": HEADER, "columns": b"side,price,qty"}, "`columns` must be text"),
        ({"orders": HEADER}, "multipart field `file`"),
        ({"file": HEADER, "second": HEADER, "third": HEADER}, "Too many files"),
    ],
)
def test_a_bad_upload_names_its_cause(visitor, fields, cause):
    status, error = visitor.ask("POST", "/api/process", multipart(**fields), MULTIPART).refusal
    assert status == 400
    assert cause in error


def test_the_reading_options_apply_to_a_packed_upload(visitor):
    orders = gzip.compress(b"sell;1,250;10\nbuy;1,250;10\n")
    options = {"columns": "side,price,qty", "symbol": "A", "decimal": "comma"}
    answer = visitor.upload(orders, instruments=b"symbol;ltp\nA;1,250\nB;1,250\n", **options).json
    assert answer["rows"][1][1:7] == ["2", "A", "1", "Fill", "10", "1.25"]
    assert "is in the query" in visitor.upload(orders, "/api/process?instruments=auto").refusal[1]


@pytest.mark.parametrize("headers", [{}, MULTIPART, {"Content-Type": "multipart/form-data"}])
def test_a_bare_body_is_refused(visitor, headers):
    assert visitor.ask("POST", "/api/process", HEADER, headers).status == 400


def test_uploads_are_limited_in_size_and_number(exchange):
    with serving(exchange, web_upload_bytes=2000, web_runs=1) as url:
        visitor, too_large = Visitor(url), (413, "The upload is larger than the limit of 2,000 bytes")
        assert visitor.upload(crossing_orders(200)).refusal == too_large
        assert (
            "unpacks to more than the limit of 2,000" in visitor.upload(gzip.compress(crossing_orders(200))).refusal[1]
        )
        unannounced = iter([multipart(file=crossing_orders(200))])
        assert visitor.ask("POST", "/api/process", unannounced, MULTIPART).refusal == too_large

        with contextlib.closing(http.client.HTTPConnection(visitor.address)) as slow:
            slow.request("POST", "/api/process", b"--", MULTIPART | {"Content-Length": "1000"})
            assert visitor.get("/api/status").status == 200
            assert visitor.upload(crossing_orders(2)).refusal[1].startswith("The limit on files at once, 1,")
        wait_for(lambda: visitor.upload(crossing_orders(2)).status == 200, "the place to be given back")


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [("reports.MAX_REPORT_BYTES", 1 << 20, "limit of 1 MiB"), ("file_api.RUN_TIMEOUT_S", 0, "limit of 0 s")],
)
def test_a_run_is_limited_and_leaves_the_last_report(exchange, monkeypatch, limit, value, cause):
    with serving(exchange) as url:
        visitor = Visitor(url)
        visitor.upload(crossing_orders(2))
        monkeypatch.setattr(f"tradex_web.{limit}", value)
        status, error = visitor.upload(crossing_orders(20_000)).refusal
        assert (status, cause in error) == (413, True)
        assert visitor.get("/api/report").json["total"] == 3


def test_old_reports_make_room(monkeypatch):
    monkeypatch.setattr("tradex_web.reports.MAX_KEPT_BYTES", 25)
    reports, tokens = Reports(), []
    for _ in range(3):
        report = Report()
        report.write(b"ten bytes\n")
        tokens.append(reports.keep(report, ""))
    assert list(reports.kept) == tokens[1:]
    reports.kept[tokens[1]].made_at -= 3600
    reports.expire()
    assert list(reports.kept) == tokens[2:]
