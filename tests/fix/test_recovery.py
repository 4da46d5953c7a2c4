"""What the store is for: ends at the worst moments, lost reports, and the stored format."""

import random
import shutil
import sqlite3
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest

from tests.fix.initiator import fields_of, timestamp
from tests.fix.rig import Killed, Rig, die
from tests.support.relay import Relay
from tradex_client.session import Session
from tradex_core.desk.layout import MAX_SENDERS
from tradex_core.errors import TradexError
from tradex_core.runtime.day_ends import DayEnds
from tradex_core.trading.requests import cancel_request
from tradex_core.wire import soup
from tradex_fix.store import Store


@pytest.fixture
def firm(rig, symbol):
    with rig.initiator(symbol) as firm:
        firm.log_on()
        firm.expect_nothing()
        yield firm


def kill_before_sending(rig, firm):
    """Turn once, up to and with the commit."""
    commit = rig.acceptor.store.commit

    def commit_and_die(sessions):
        has_decided = commit(sessions)
        return die() if rig.session(firm).waiting or rig.session(firm).in_flight else has_decided

    rig.acceptor.store.commit = commit_and_die
    with pytest.raises(Killed):
        rig.run_until(lambda: False)
    rig.restart()


def kill_before_the_answer(rig, firm):
    rig.run_until(lambda: rig.session(firm).in_flight)
    rig.restart()


def open_orders(venue, firm):
    with venue.client(firm.account) as door:
        return [order.client_order_id for order in door.open_orders()]


@pytest.mark.parametrize("kill", [kill_before_sending, kill_before_the_answer])
def test_an_order_that_was_counted_is_entered_once(venue, rig, firm, other, symbol, kill):
    other.sell(symbol, 100, "10")
    firm.wire.socket.sendall(firm.compose("D", firm.terms("11=a")) + firm.compose("D", firm.terms("11=b|44=9")))
    kill(rig, firm)
    firm.log_on()
    firm.order("11=c|44=8")
    for expected in ("11=a|150=0", "11=a|150=F", "11=b|150=0", "11=c|150=0"):
        firm.expect(expected)
    firm.expect_nothing()
    with venue.client(firm.account) as door:
        assert door.positions() == {symbol: 10}


def test_an_order_is_not_repeated_although_the_exchange_has_forgotten_its_sender(venue, rig, firm, other, symbol):
    other.sell(symbol, 100, "10")
    firm.order("11=a")
    kill_before_the_answer(rig, firm)
    for _ in range(MAX_SENDERS // 128):
        sessions = [Session(venue.endpoints["orders"], firm.key) for _ in range(128)]
        for session in sessions:
            session.submit(cancel_request(order_id=1))
        while waiting := [session for session in sessions if not session.answered]:
            waiting[0].poll(0.01)
            for session in waiting:
                session.step()
        for session in sessions:
            session.close()
    firm.log_on()
    firm.expect("150=0")
    firm.expect("150=F")
    firm.expect_nothing()
    with venue.client(firm.account) as door:
        assert door.positions() == {symbol: 10}


@pytest.mark.parametrize(
    ("kill", "expected", "names"), [(kill_before_sending, "150=8|103=8", []), (kill_before_the_answer, "150=0", ["a"])]
)
def test_a_stale_order_is_refused_unless_it_had_got_through(venue, rig, firm, kill, expected, names):
    firm.order("11=a")
    kill(rig, firm)
    rig.session(firm).in_flight.at(0).stale_ns = 1
    firm.log_on()
    firm.expect(expected)
    assert open_orders(venue, firm) == names


def test_an_order_sent_with_a_key_that_was_then_changed_is_not_entered(venue, rig, firm):
    key = firm.key
    firm.key = "RevokedJustAfter"
    firm.log_out()
    rig.acceptor.pending.find_account = lambda _: firm.account
    firm.send_logon()
    firm.order("11=a")
    firm.expect("35=A")
    firm.expect("35=5|58=The key is no longer valid")
    firm.key = key
    firm.log_on()
    firm.expect("11=a|150=8|103=8")
    assert open_orders(venue, firm) == []


def test_an_answer_that_finds_no_client_outlives_a_restart_and_a_reset(rig, firm):
    firm.order("11=a")
    firm.hang_up()
    rig.run_until(lambda: not rig.acceptor.account_sessions)
    rig.restart()
    firm.log_on("141=Y")
    firm.expect("34=2|150=0|11=a")


def test_in_a_new_exchange_session_orders_are_restated(venue, rig, firm, other, symbol):
    for fields in ("11=filled|44=12", "11=partly|44=11", "11=untouched"):
        firm.order(fields)
        firm.expect("150=0")
    firm.wire.socket.sendall(
        firm.compose("D", firm.terms("11=rests|44=9")) + firm.compose("D", firm.terms("11=x|38=0"))
    )
    kill_before_the_answer(rig, firm)
    other.sell(symbol, 14, "11")
    rig.session(firm).progress.exchange_session = "EARLIER"
    firm.log_on()
    firm.expect("35=B|148=Reports were lost")
    firm.expect("11=filled|150=4")
    firm.expect("11=partly|150=D|39=1|14=4|151=6|6=11")
    firm.expect("11=untouched|150=D|39=0")
    firm.expect("11=rests|150=0")
    firm.expect("11=rests|150=D")
    firm.expect("35=j|379=x|372=D")
    firm.send("D", "97=Y|" + firm.terms("11=x|38=0"))
    firm.expect("35=j|379=x|372=D")
    firm.status("11=x")
    assert "may have traded" in firm.expect("150=I|39=8")[58]
    other.sell(symbol, 6, "11")
    firm.expect("11=partly|150=F|39=2|14=10|6=11")
    firm.cancel("11=c|41=rests")
    firm.expect("150=4|41=rests")


def test_old_messages_and_finished_orders_leave_the_store(rig, firm):
    rig.session(firm).kept_messages, rig.session(firm).kept_finished = 5, 2
    firm.order("11=open")
    firm.expect("150=0")
    for number in range(6):
        firm.order(f"11=n{number}|38=0")
        firm.expect("150=8")
    assert sorted(rig.session(firm).answered) == ["n4", "n5", "open"]
    firm.send("2", "7=1|16=0")
    firm.expect("35=4|34=1|36=5")
    firm.expect("34=5|11=n1")


def test_sessions_are_limited(venue, tmp_path):
    with Rig(venue, tmp_path, max_connections=1) as rig, rig.initiator("") as first, rig.initiator("") as second:
        first.log_on()
        second.send_logon("141=Y")
        second.expect("35=5|58=Too many connections")
        first.log_out()
        second.log_on("141=Y")


def test_a_slow_disk_does_not_make_a_client_look_slow(venue, tmp_path):
    with Rig(venue, tmp_path, stall_timeout_s=1e-6) as rig, rig.initiator("") as firm:
        firm.log_on()
        firm.expect_nothing()
        firm.expect_nothing()


def test_stopping_answers_what_was_asked_and_logs_out(rig, firm):
    firm.order("11=a")
    rig.run_until(lambda: rig.session(firm).in_flight)
    assert not rig.acceptor.stop()
    firm.expect("150=0")
    firm.expect("35=5|58=The FIX service is stopping")
    firm.send("5")
    rig.run_until(rig.acceptor.stop)


@pytest.mark.parametrize("durability", ["sync", "async"])
def test_the_store_follows_the_durability_setting(venue, tmp_path, durability):
    with Rig(venue, tmp_path, durability=durability, sync_interval_ms=60_000) as rig, rig.initiator("") as firm:
        firm.log_on()
        assert (rig.acceptor.store.log.synced >= rig.session(firm).decided) == (durability == "sync")
    with Rig(venue, tmp_path, durability=durability) as rig, rig.initiator("") as firm:
        firm.log_on()
        rig.run_until(lambda: rig.acceptor.store.log.synced == rig.acceptor.store.log.end)


def test_a_store_of_format_version_1_is_read(venue, tmp_path):
    """It is from another exchange, where `other` had an open order, a held fill, and two requests with no answer."""
    shutil.copytree(Path(__file__).with_name("store_v1"), tmp_path / "fix")
    with Rig(venue, tmp_path) as rig, rig.initiator("S0", "other") as firm:
        firm.seq = 5
        assert firm.log_on()[34] == "3"
        firm.expect("34=4|11=a|150=F|14=4|6=10")
        firm.expect("35=B")
        firm.expect("11=a|150=4|1=desk|38=10|14=4|6=10")
        firm.expect("35=j|379=b")
        firm.expect("35=9|11=c|41=b")
        firm.send("2", "7=2|16=2")
        firm.expect("34=2|43=Y|11=a|150=0")


def test_the_requests_of_a_version_1_store_are_repeats_until_their_day_ends(venue, tmp_path, symbol):
    shutil.copytree(Path(__file__).with_name("store_v1"), tmp_path / "fix")
    account = venue.new_account()
    with closing(sqlite3.connect(tmp_path / "fix/sessions.db")) as database, database:
        for table in ("sessions", "orders", "names"):
            database.execute(f"UPDATE {table} SET account = '{account}'")
        database.execute(f"UPDATE orders SET state = json_set(CAST(state AS TEXT), '$.terms.symbol', '{symbol}')")
    with Rig(venue, tmp_path) as rig, rig.initiator(symbol, account) as firm:
        rig.restart()
        firm.log_on("141=Y")
        firm.expect("35=B")
        firm.expect("11=a|150=4")
        firm.send("D", "97=Y|" + firm.terms("11=a|1=desk"))
        firm.expect("150=I|39=4|14=4")
        firm.send("D", "97=Y|" + firm.terms("11=a|1=desk|38=0"))
        firm.expect("150=8|103=13")
        DayEnds(str(tmp_path)).note(symbol, time.time_ns())
        firm.send("D", "97=Y|" + firm.terms("11=a|1=desk"))
        firm.expect("150=0")


def test_a_repeat_is_known_after_a_restart_and_a_reset(rig, firm):
    mass_cancel = f"11=m|530=7|60={timestamp()}"
    firm.send("q", mass_cancel)
    firm.order("11=a")
    firm.expect("35=r|533=0")
    firm.expect("150=0")
    rig.restart()
    firm.log_on("141=Y")
    firm.send("q", f"97=Y|{mass_cancel}")
    firm.expect("35=r|533=0")


def test_old_outcomes_leave_the_store(rig, firm):
    rig.session(firm).kept_orderless = rig.session(firm).kept_finished = 2
    for number in range(4):
        firm.order(f"11=n{number}|38=0")
        firm.cancel(f"11=c{number}|41=never")
        firm.expect("150=8")
        firm.expect("35=9")
    assert sorted(rig.session(firm).answered) == ["c2", "c3", "n2", "n3"]
    rig.restart()
    assert sorted(rig.session(firm).answered) == ["c2", "c3", "n2", "n3"]


@pytest.mark.parametrize("end", [Rig.restart, Rig.lose_host])
@pytest.mark.parametrize("seed", range(3))
def test_ends_at_random_moments_lose_and_repeat_nothing(venue, rig, firm, other, symbol, seed, end):
    chance = random.Random(seed)
    total = 60
    other.sell(symbol, 1000, "10", display_quantity=3)
    orders = {}
    reports = []
    meanings = {}
    expected = 3
    while sum(report[39] == "2" for report in reports) < total:
        for _ in range(min(chance.randrange(4), total - len(orders))):
            orders[firm.seq] = firm.terms(f"11=o{len(orders)}|38=2|1=desk{len(orders) // 7}")
            firm.send("D", orders[firm.seq])
        if chance.random() < 0.2:
            acceptor = rig.acceptor
            commit = acceptor.store.commit
            steps = [(acceptor.store, "commit", die), (acceptor.safety, "sync", die), (acceptor, "poll", die)]
            steps.append((acceptor.store, "commit", lambda sessions, commit=commit: die(commit(sessions))))
            setattr(*chance.choice(steps))
        try:
            rig.acceptor.turn()
        except Killed:
            end(rig)
            firm.log_on()  # and what had not been read from the old connection is lost
            firm.send("2", f"7={expected}|16=0")
        while firm.has_news():
            message = firm.receive()
            if message[35] == "8":  # a number always means the same report
                assert meanings.setdefault(message[34], message[17]) == message[17]
            if message[35] == "2":
                for seq in range(int(message[7]), firm.seq):
                    firm.send_again(*(("D", orders[seq]) if seq in orders else ("4", f"123=Y|36={seq + 1}")), seq)
            if int(message[34]) == expected:
                expected = int(message.get(36, expected + 1))
                reports += [message] * (message[35] == "8")
    fills = [report for report in reports if report[150] == "F"]
    assert [report[11] for report in reports if report[150] == "0"] == [f"o{number}" for number in range(total)]
    assert all(report[1] == f"desk{int(report[11][1:]) // 7}" for report in reports)
    assert sum(int(fill[32]) for fill in fills) == 2 * total
    assert len({fill[17] for fill in fills}) == len(fills)
    with venue.client(firm.account) as door:
        assert door.positions() == {symbol: 2 * total}


def test_a_store_that_cannot_be_used_is_named(tmp_path):
    (tmp_path / "fix").mkdir()
    sqlite3.connect(tmp_path / "fix/sessions.db").execute("PRAGMA user_version = 99").connection.close()
    with pytest.raises(TradexError, match=r"sessions\.db has format version 99, and this release reads 1"):
        Store(tmp_path, "", 10)
    (tmp_path / "fix/sessions.db").write_bytes(b"damaged" * 1000)
    with pytest.raises(TradexError, match=r"cannot use .*sessions\.db: file is not a database"):
        Store(tmp_path, "", 10)


def test_nothing_leaves_if_the_commit_fails(venue, rig, firm):
    firm.send("1", "112=ping")
    firm.order("11=a")
    log = rig.acceptor.store.log
    log.commit = lambda: len(log.rows) and die()
    with pytest.raises(Killed):
        rig.run_until(lambda: False)
    rig.restart()
    assert firm.receive() is None
    assert open_orders(venue, firm) == []
    firm.log_on()
    firm.expect("35=2|7=3")


@pytest.mark.parametrize("seed", range(3))
def test_any_well_framed_message_leaves_the_service_running(rig, firm, seed):
    chance = random.Random(seed)
    tags = [0, 1, 7, 11, 16, 18, 36, 37, 38, 40, 41, 44, 54, 55, 59, 99, 111, 112, 123, 386, 453, 448, 530, 790, 9999]
    values = ["0", "1", "2", "3", "4", "6", "7", "-1", ".5", "5.", "-0", "1e3", "9" * 32, "9" * 99, "Y", "é", "\udcff"]
    values += ["", "", "", " ", "=", "٣", "a", "b", "c", "0." + "0" * 31 + "1", "NONE"]
    bases = {"D": "", "G": "41=a", "F": "41=a|40=|44=", "H": "38=|40=|44=|60=", "q": "530=7|38=|40=|44="}
    answers = Counter()
    for _ in range(20):
        for _ in range(25):
            kind = chance.choice("DDDGGFHq013j8*")
            fields = fields_of(firm.terms(f"11={chance.choice('abcdef')}|{bases.get(kind, '')}"))
            fields |= {chance.choice(tags): chance.choice(values) for _ in range(chance.randrange(3))}
            firm.send(kind, "|".join(f"{tag}={value}" for tag, value in fields.items()))
        firm.status("11=end")
        while (message := firm.receive()).get(11) != "end":
            answers[message[35]] += 1
    assert answers.keys() == set("389jr")


def test_a_silent_gateway_is_dialled_again_and_gets_no_stale_order(venue, tmp_path, symbol, monkeypatch):
    with Relay(venue.address("orders")) as relay, Rig(venue, tmp_path, relay.address) as rig:
        with rig.initiator(symbol) as firm:
            firm.log_on()
            firm.expect_nothing()
            relay.lose_requests = relay.lose_reports = True
            firm.order("11=stale")
            firm.order("11=fresh")
            rig.run_until(lambda: b"fresh" in relay.lost)
            rig.session(firm).in_flight.at(0).stale_ns = 1
            with monkeypatch.context() as patch:
                patch.setattr(soup, "SILENCE_S", 0.2)
                connections = len(relay.sockets)
                rig.run_until(lambda: len(relay.sockets) > connections)
            relay.cut()
            firm.expect("11=stale|150=8|103=8")
            firm.expect("11=fresh|150=0")
        assert open_orders(venue, firm) == ["fresh"]


def test_an_account_may_be_named_like_an_address(rig, symbol):
    with rig.initiator(symbol) as firm:
        firm.account = "ann.lee+fix@example.edu"
        rig.acceptor.pending.find_account = lambda _: firm.account
        assert firm.log_on()[56] == firm.account
        firm.order("11=a")
        firm.expect(f"150=0|56={firm.account}")


def test_a_plain_order_goes_out_again_under_the_same_number(rig, firm):
    firm.order("11=a")
    kill_before_sending(rig, firm)
    assert [ticket.is_plain for ticket in rig.session(firm).in_flight] == [True]
