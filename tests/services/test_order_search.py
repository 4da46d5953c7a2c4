"""Asking the gateway what became of an order, a step at a time."""

import random

import pytest

from tests.fuzz.soup import drain
from tests.support.desks import ALICE, BOB
from tests.support.soup import login_packet, packet, request
from tests.support.stepped import SteppedExchange
from tests.support.traffic import random_request, write_instruments
from tradex_core.journal.files import journal_files
from tradex_core.journal.layout import Stream
from tradex_core.records import ReportFlag, ReportKind, RequestKind, Status
from tradex_core.runtime.keys import read_keys
from tradex_core.trading.requests import new_request
from tradex_core.wire.codec import Decoder, split_reports


def question(order_id=0, name=b""):
    return packet(b"U", order_id.to_bytes(8, "little", signed=True) + name)


def send(exchange, data, session="ORDER"):
    client = (exchange.door or exchange.open_door()).connect()
    client.sendall(login_packet(read_keys(exchange.directory.keys_file)["alice"], 0, session) + data)
    while exchange.door.lobby.waiting:
        exchange.door.poll()
    return client


def answer(exchange, client):
    """The order's reports, and the one that ends the statement."""
    decoder, records = Decoder(), b""
    with client:
        for _ in range(1000):
            exchange.settle()
            records += decoder.feed(drain(client))
            if (b"Z", b"") in decoder.notices:
                break
    assert decoder.notices == [(b"A", b"ORDER".rjust(10) + b"1".rjust(20)), (b"Z", b"")]
    *reports, done = split_reports(records)
    assert done.kind == ReportKind.DONE
    return reports, done


def ask(exchange, order_id=0, name=b""):
    return answer(exchange, send(exchange, question(order_id, name)))


def order(account, name, side="buy", quantity=1, symbol="AAPL"):
    record = new_request(side, symbol, quantity, 1, client_order_id=name)
    record.account = account
    return record


def test_every_answer_is_what_a_reading_of_the_whole_journal_gives_even_after_a_restart(tmp_path):
    chance = random.Random(1)
    settings = {"instruments": write_instruments(tmp_path / "instruments.csv"), "journal_file_bytes": 1 << 18}
    with SteppedExchange(tmp_path, durability="async", **settings) as exchange:
        requests = [random_request(chance) for _ in range(2500)]
        for each in requests:
            each.account = chance.choice([ALICE, BOB])
        exchange.submit(*requests)
    with SteppedExchange(tmp_path, durability="async", **settings) as exchange:
        journal = split_reports(b"".join(exchange.directory.cursor(Stream.REPORTS).chunks(1, 256)))
        hers = [report for report in journal if report.account == ALICE and not report.flags & ReportFlag.PRIVATE]
        orders, newest = {}, {}
        for report in hers:
            refuses_change = report.kind == ReportKind.REJECTED and report.request_kind != RequestKind.NEW
            if report.kind != ReportKind.DONE and not refuses_change:
                orders.setdefault(report.order_id, []).append((report.seq, report.kind, report.filled))
                newest[report.client_order_id] = max(newest.get(report.client_order_id, 0), report.order_id)
        assert {kind for states in orders.values() for _, kind, _ in states} >= set(b"NFCAJ")
        questions = [(order_id, b"", order_id) for order_id in chance.sample(range(1, max(orders) + 20), 150)]
        questions += [(0, name, order_id) for name, order_id in newest.items() if name][:60]
        for order_id, name, wanted in [*questions, (0, b"never", 0), (min(orders), b"never", 0)]:
            reports, done = ask(exchange, order_id, name)
            assert [(report.seq, report.kind, report.filled) for report in reports] == orders.get(wanted, [])
            assert (done.seq, done.status) == (hers[-1].seq, 0)


def test_an_order_with_more_reports_than_the_buffers_hold_comes_whole(tmp_path):
    with SteppedExchange(tmp_path, durability="async") as exchange:
        exchange.submit(order(ALICE, "large", quantity=4000), *[order(BOB, "", "sell")] * 4000)
        assert [report.filled for report in ask(exchange, name=b"large")[0]] == list(range(4001))


def test_a_question_does_not_overtake_requests_that_wait_in_a_socket(tmp_path):
    with SteppedExchange(tmp_path, durability="async", ring_records=64) as exchange:
        burst = b"".join(packet(b"U", request(b"N", "AAPL", name=f"n{index}")) for index in range(800))
        with send(exchange, burst, session=""):
            assert [report.kind for report in ask(exchange, name=b"n799")[0]] == [ReportKind.NEW]


def test_a_new_account_has_no_orders_whatever_retention_has_removed(tmp_path):
    with SteppedExchange(tmp_path, durability="async", ring_records=64, journal_file_bytes=1 << 17) as exchange:
        exchange.submit(*[order(BOB, "old", symbol="NONE")] * 5000, order(ALICE, "new"))
        journal_files(exchange.directory.journal)[0].unlink()
        reports, done = ask(exchange, name=b"old")
        assert (reports, done.status) == ([], 0)


def test_none_is_told_from_removed(tmp_path):
    with SteppedExchange(tmp_path, durability="async", ring_records=64, journal_file_bytes=1 << 17) as exchange:
        filler = [order(BOB, "", symbol="NONE")] * 5000
        exchange.submit(order(ALICE, "old"), *filler, order(ALICE, "new"))
        old_id = ask(exchange, name=b"old")[0][0].order_id
        for path in journal_files(exchange.directory.journal)[:1]:
            path.unlink()
        for order_id, name, count, status in [
            (0, b"old", 0, Status.REJECTED),
            (old_id, b"", 0, Status.REJECTED),
            (0, b"never", 0, Status.REJECTED),
            (0, b"new", 1, 0),
            (old_id + 5000, b"", 0, 0),  # Bob's
            (old_id + 9000, b"", 0, 0),
        ]:
            reports, done = ask(exchange, order_id, name)
            assert (len(reports), done.status) == (count, status)


def test_an_order_is_answered_while_searches_go_on(tmp_path):
    with SteppedExchange(tmp_path, durability="async") as exchange:
        exchange.submit(order(ALICE, "first"), *[order(BOB, "", symbol="NONE")] * 10_000)
        with send(exchange, b"", session="") as trader:
            exchange.settle()
            drain(trader)
            askers = [send(exchange, question(name=b"first")) for _ in range(5)]
            for _ in range(10):
                exchange.step()
            trader.send(packet(b"U", request(b"N", "AAPL")))
            for _ in range(10):
                exchange.step()
            assert Decoder().feed(drain(trader))
            assert not any(Decoder().feed(drain(asker)) for asker in askers)
            assert [len(answer(exchange, asker)[0]) for asker in askers] == [1] * 5


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (question(), b"name the order by"),
        (question(-1), b"an order ID is from 1"),
        (question(name=b"x" * 65), b"at most 64 bytes"),
        (question(name=b"a\0b"), b"none of them zero"),
        (packet(b"U", b"short"), b"a data packet that names the order"),
        (b"", b"No order was named within 0.2 seconds"),
    ],
)
def test_a_bad_question_gets_its_cause(tmp_path, data, cause):
    with SteppedExchange(tmp_path, durability="async", login_timeout_s=0.2) as exchange, send(exchange, data) as client:
        assert cause in drain(client)
