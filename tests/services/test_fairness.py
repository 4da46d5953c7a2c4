"""No account holds up another. The services take their steps one at a time, so order is tested and not time."""

import ctypes
from random import Random

import pytest

from tests.fuzz.outcomes import exports_of
from tests.fuzz.soup import drain
from tests.support.desks import ALICE, BOB, Settled, buy, request, sell, with_decimals
from tests.support.engines import assert_same_records, split
from tests.support.stepped import SteppedExchange
from tests.support.traffic import random_request, write_instruments
from tests.support.waiting import wait_for
from tradex_core.journal.layout import Stream
from tradex_core.records import WHOLE, Command, Report, ReportFlag, ReportKind, RequestKind, holds_request
from tradex_core.runtime.keys import read_keys
from tradex_core.wire import soup
from tradex_core.wire.codec import Decoder, encode_requests
from tradex_oms.oms import Oms


@pytest.fixture
def exchange(tmp_path):
    instruments = write_instruments(tmp_path / "instruments.csv", 1)
    with SteppedExchange(tmp_path, instruments=instruments, groups=1, ring_records=8192, account_share=32) as exchange:
        yield exchange


def journal(exchange, stream, layout):
    return split(layout, b"".join(exchange.directory.cursor(stream).chunks(1, ctypes.sizeof(layout))))


def accounts_served(exchange, since):
    return [command.account for command in journal(exchange, Stream.COMMANDS, Command)[since:]]


def queue(exchange, requests):
    assert exchange.segment.requests.append(b"".join(map(bytes, requests)))


def limit(exchange, name, max_position=0, **terms):
    _, account = exchange.operator.accounts()[name]
    for term, value in terms.items():
        setattr(account, term, value)
    exchange.operator.set_account(with_decimals(account, {"max_position": max_position}))


def restart_oms(exchange):
    checkpoints, old = exchange.oms.checkpoints, exchange.oms
    exchange.oms = exchange.parts[exchange.parts.index(old)] = Oms(exchange.segment, exchange.settings)
    exchange.oms.checkpoints = checkpoints
    exchange.oms.reports.on_stall = exchange.persist
    exchange.oms.is_open = True


class Client:
    def __init__(self, exchange, account, session="", sender=7):
        self.exchange, self.sender, self.decoder = exchange, sender, Decoder(sender)
        self.socket = (exchange.door or exchange.open_door()).connect()
        self.socket.send(soup.login_packet(read_keys(exchange.directory.keys_file)[account], session, 0))
        while exchange.door.lobby.waiting:
            exchange.door.poll()

    def send(self, requests, first=1):
        self.socket.sendall(encode_requests(b"".join(map(bytes, requests)), self.sender, first, 0))

    def reports(self):
        heard = b""
        while True:
            self.exchange.settle()
            if not (data := drain(self.socket)):
                return split(Report, heard)
            heard += self.decoder.feed(data)


def test_a_decision_that_must_wait_holds_up_its_own_account_only(exchange):
    before = exchange.oms.commands.total
    queue(exchange, [buy(ALICE, 1, 99, symbol="AAA", name="same")] * 100 + [buy(BOB, 1, 99, symbol="AAA")])
    exchange.settle()
    assert accounts_served(exchange, before) == [ALICE, BOB] + [ALICE] * 99


def test_a_large_cancel_all_lets_others_through_and_is_one_request(exchange):
    exchange.submit(*[buy(ALICE, 1, 99, symbol="AAA")] * 1000)
    before = exchange.oms.commands.total
    queue(exchange, [request(RequestKind.CANCEL_ALL, ALICE), buy(ALICE, 1, 98, symbol="AAA")])
    exchange.step()
    exchange.step()
    queue(exchange, [sell(BOB, 2, 99, symbol="AAA")])
    exchange.settle()
    served = accounts_served(exchange, before)
    assert 0 < served.index(BOB) <= 256 and len(served) == 998 + 3
    assert exchange.oms.store.order_count == 1
    assert sum("cancel_all" in row for table in exports_of(exchange.directory) for row in table) == 1


def test_a_narrow_cancel_all_reaches_the_end_of_many_orders(exchange):
    exchange.submit(*[buy(ALICE, 1, 99, symbol="AAA")] * 9000, buy(ALICE, 1, 99, symbol="BBB"))
    exchange.submit(request(RequestKind.CANCEL_ALL, ALICE, symbol="BBB"))
    assert exchange.oms.store.order_count == 9000


@pytest.mark.parametrize("seed", range(6))
def test_accounts_under_limits_get_the_results_of_waiting_for_each_answer(exchange, seed):
    """Also through restarts of the OMS while requests are parked."""
    chance, parked = Random(seed), 0
    limit(exchange, "alice", max_open_orders=5, collar=WHOLE // 50)
    limit(exchange, "bob", max_position=40, max_open_orders=9)
    sent = [random_request(chance, chance.choice([ALICE, BOB])) for _ in range(600)]
    for start in range(0, len(sent), 30):
        queue(exchange, sent[start : start + 30])
        for _ in range(chance.randrange(40)):
            chance.choice(exchange.parts).poll()
        if chance.random() < 0.3:
            parked += exchange.segment.header.parked
            restart_oms(exchange)
    exchange.settle()
    commands = journal(exchange, Stream.COMMANDS, Command)
    served = [each.request for each in commands if holds_request(each.kind) and not each.partial]
    assert parked and sorted(each.sequence for each in served) == list(range(1, len(sent) + 1))
    for account in (ALICE, BOB):
        own = [each.sequence for each in served if each.account == account]
        assert own == sorted(own)
    waiting, expected = Settled(max_symbols=4), []
    for each in commands:
        if not each.partial:
            expected += waiting.send(each.request if holds_request(each.kind) else each, each.time_ns)
    found = journal(exchange, Stream.REPORTS, Report)
    for report in (*found, *expected):
        report.time_ns = 0  # a cancel-all that was restarted has two
    assert_same_records(found, expected)


@pytest.mark.parametrize(("others", "most"), [([], 200), (["bob"], 32)])
def test_an_account_has_a_share_in_flight_while_another_is_logged_in(exchange, others, most):
    alice, *_ = clients = [Client(exchange, name) for name in ("alice", *others)]
    for client in clients:
        client.reports()
    before = exchange.segment.requests.marks.head
    alice.send([buy(ALICE, 1, 99, symbol="AAA")] * 200)
    for _ in range(10):
        exchange.door.gateway.poll()
    assert exchange.segment.requests.marks.head - before == most
    assert len(alice.reports()) == 200


def test_repeats_do_not_use_up_a_share(exchange):
    alice, _bob = Client(exchange, "alice"), Client(exchange, "bob")
    orders = [buy(ALICE, 1, 99, symbol="AAA")] * 100
    alice.send(orders)
    assert len(alice.reports()) == 100
    alice.send([*orders, orders[0]])
    assert [report.number for report in alice.reports()] == [101]


def test_an_account_that_leaves_after_its_repeats_is_not_busy(exchange):
    alice = Client(exchange, "alice")
    alice.send([buy(ALICE, 1, 99, symbol="AAA")])
    assert len(alice.reports()) == 1
    alice.send([buy(ALICE, 1, 99, symbol="AAA")])
    alice.socket.close()
    wait_for(
        lambda: (
            exchange.settle() or not exchange.door.gateway.sockets.count + exchange.door.gateway.shares.busy_accounts
        )
    )


def test_a_login_and_a_statement_go_past_an_account_that_was_alone(exchange):
    exchange.submit(*[buy(ALICE, 1, 99, symbol="AAA")] * 20_000)
    alice = Client(exchange, "alice")
    alice.reports()
    alice.send([request(RequestKind.CANCEL_ALL, ALICE)])
    for first in range(2, 2502, 500):
        alice.send([buy(ALICE, 1, 99, symbol="BBB")] * 500, first)
        for _ in range(3):
            exchange.step()
    _waiting, bob = Client(exchange, "alice", "POSITIONS"), Client(exchange, "bob", "POSITIONS")
    while not bob.decoder.feed(drain(bob.socket)):
        exchange.step()
    assert exchange.oms.store.order_count > 10_000


def test_a_statement_is_not_journaled(exchange):
    exchange.submit(*[buy(ALICE, 1, 99, symbol="AAA")] * 2000)
    Client(exchange, "bob").reports()
    heads = [ring.marks.head for ring in exchange.segment.streams]
    *rows, done = Client(exchange, "alice", "ORDERS").reports()
    assert [row.order_id for row in rows] == list(range(1, 2001))
    assert (done.kind, done.seq, done.flags) == (ReportKind.DONE, 2000, ReportFlag.PRIVATE | ReportFlag.LAST)
    assert [report.kind for report in Client(exchange, "alice", "POSITIONS").reports()] == [ReportKind.DONE]
    assert [ring.marks.head for ring in exchange.segment.streams] == heads


def test_a_statement_waits_for_the_journal_and_outlives_the_oms(exchange):
    queue(exchange, [buy(ALICE, 1, 99, symbol="AAA")] * 1500)
    asking = Client(exchange, "alice", "ORDERS")
    for _ in range(100):
        for part in (exchange.door.gateway, exchange.oms, *exchange.matchers):
            part.poll()
    assert exchange.segment.statements.marks.head > 1500 and not drain(asking.socket)
    assert len(asking.reports()) == 1501

    asking, before = Client(exchange, "alice", "ORDERS"), exchange.segment.statements.marks.head
    while exchange.segment.statements.marks.head == before:
        exchange.step()
    restart_oms(exchange)
    assert len(asking.reports()) == 1501


def test_a_statement_over_its_rate_is_answered_later_and_delays_no_other_account(exchange):
    """Each costs 0.6 s of an allowance that holds a second. Only the order of the answers is asserted."""
    exchange.submit(*[buy(ALICE, 1, 99, symbol="AAA")] * 60_000)
    askers, done = [Client(exchange, "alice", "ORDERS") for _ in range(4)], []
    askers.append(Client(exchange, "bob", "ORDERS"))
    while len(done) < len(askers):
        exchange.step()
        for asker in askers:
            if asker.decoder.feed(drain(asker.socket)) and (b"Z", b"") in asker.decoder.notices:
                done.append(asker)
    assert [asker.decoder.report_count for asker in askers] == [60_001] * 4 + [1]
    assert done[-1] is not askers[-1]
