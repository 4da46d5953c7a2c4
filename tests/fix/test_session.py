"""The session layer, access and limits, beyond what QuickFIX's scripts cover."""

import contextlib
import functools
import json
import socket
import threading
import time
import urllib.request

import pytest

from tests.fix.initiator import frame, timestamp
from tests.support.waiting import wait_for
from tradex_core.runtime.keys import new_key
from tradex_fix.compiled import MESSAGES_AT_ONCE
from tradex_fix.layout import MAX_BODY_BYTES, MAX_GARBLED_BYTES
from tradex_fix.pending import MAX_WAITING


@functools.cache
def metrics_address(venue):
    services = json.loads(venue.tradex("ctl", "status", "--json"))["services"]
    return next(service["metrics"] for service in services if service["name"] == "fix")


def metric(venue, name):
    with urllib.request.urlopen(metrics_address(venue)) as page:
        return next(float(line.split()[-1]) for line in page.read().decode().splitlines() if line.startswith(name))


def ping(firm, text="ping"):
    firm.send("1", f"112={text}")
    return firm.expect(f"35=0|112={text}")


def test_a_gap_just_before_logout_is_recovered(firm):
    firm.seq = 3
    firm.send("5")
    firm.expect("35=2|7=2|16=0")
    firm.send_again("D", firm.terms("11=missed"), seq=2)
    firm.send_again("4", "123=Y|36=4", seq=3)
    firm.expect("150=0|11=missed")
    firm.expect("35=5|34=4")
    assert firm.receive() is None
    assert firm.log_on()[34] == "5"
    ping(firm)


def test_a_resend_repeats_reports_and_fills_the_gaps_around_them(firm):
    firm.order("11=a")
    first = firm.expect("34=2|150=0")
    ping(firm)
    firm.send("0", "55=X")
    firm.expect("34=4|35=3")
    ping(firm)
    ping(firm)
    firm.send("2", "7=1|16=0")
    firm.expect("35=4|34=1|43=Y|123=Y|36=2")
    again = firm.expect(f"34=2|43=Y|122={first[52]}")
    assert {**again, 52: ""} == {**first, 43: "Y", 122: first[52], 52: ""}
    firm.expect("35=4|34=3|36=4")
    firm.expect("35=3|34=4|43=Y")
    firm.expect("35=4|34=5|43=Y|123=Y|36=7")
    firm.send("2", "7=5|16=5")
    firm.expect("35=4|34=5|36=6")
    firm.send("2", "7=6|16=999999")
    firm.expect("35=4|34=6|36=7")
    assert ping(firm)[34] == "7"


def test_a_long_resend_is_whole_and_in_order(firm):
    count = 2 * MESSAGES_AT_ONCE
    for number in range(count):
        firm.status(f"11=n{number}")
    for number in range(count):
        firm.expect(f"11=n{number}")
    firm.send("2", "7=2|16=0")
    firm.order("11=later")
    for number in range(count):
        firm.expect(f"34={number + 2}|11=n{number}|43=Y")
    firm.expect(f"34={count + 2}|11=later|43=")


def test_two_sides_that_both_have_gaps_settle(firm):
    firm.order("11=a")
    firm.expect("34=2|11=a")  # which this client then acts as if it had missed
    firm.hang_up()
    firm.seq = 4
    assert firm.log_on()[34] == "3"
    firm.send("2", "7=2|16=0")
    firm.order("11=c")
    firm.expect("35=2|34=4|7=3|16=0")
    firm.expect("34=2|11=a|43=Y")
    firm.expect("35=4|34=3|36=5")
    firm.send_again("D", firm.terms("11=b"), seq=3)
    firm.send_again("4", "123=Y|36=6", seq=4)
    firm.send_again("D", firm.terms("11=c"), seq=6)
    firm.expect("34=5|11=b|150=0")
    firm.expect("34=6|11=c|150=0")
    firm.expect_nothing()


def test_a_second_gap_behind_the_first_is_asked_for_too(firm):
    firm.send("1", "112=three", seq=3)
    firm.send("1", "112=five", seq=5)
    firm.expect("35=2|7=2")
    firm.send_again("4", "123=Y|36=3", seq=2)
    firm.expect("112=three")
    firm.expect("35=2|7=4")
    firm.send_again("4", "123=Y|36=5", seq=4)
    firm.expect("112=five")


@pytest.mark.parametrize("reset", ["", "141=Y"])
def test_fills_from_while_the_client_was_away_reach_it(firm, other, symbol, reset):
    firm.order("11=a")
    firm.expect("150=0")
    firm.log_out()
    other.sell(symbol, 4, "10")
    other.sell(symbol, 6, "10")
    firm.log_on(reset)
    firm.expect(f"34={2 if reset else 5}|43=|150=F|14=4")
    firm.expect("150=F|14=10|39=2")
    firm.expect_nothing()


def test_a_logout_waits_for_the_answers(firm):
    firm.wire.socket.sendall(firm.compose("D", firm.terms("11=a")) + firm.compose("5"))
    firm.expect("150=0")
    firm.expect("35=5")


def test_a_logon_with_too_low_a_number_is_told_so(firm):
    firm.log_out()
    firm.seq = 1
    firm.send_logon()
    firm.expect("35=5|58=MsgSeqNum too low, expecting 3 but received 1")
    assert firm.receive() is None


def test_a_garbled_message_is_ignored_and_its_number_asked_for(firm):
    firm.wire.socket.sendall(firm.compose("D", firm.terms("11=a")).replace(b"11=a", b"11=b"))
    firm.send("1", "112=after")
    firm.expect("35=2|7=2")
    firm.send_again("D", firm.terms("11=a"), seq=2)
    firm.expect("112=after")
    firm.expect("11=a|150=0")


@pytest.mark.parametrize(
    ("kind", "fields", "expected"),
    [
        ("2", "7=0|16=0", "371=7|373=5"),
        ("2", "7=9|16=0", "371=7|373=5"),
        ("2", "7=1|16=x", "371=16|373=6"),
        ("4", "123=Y|36=2", "371=36|373=5"),
        ("0", "43=Y", "371=122|373=1"),
        ("0", f"{10**30}=x", "371=|373=0"),
        ("A", "98=0|108=0", "373=99"),
        ("q", "11=a|530=1|60=20260102-03:04:05", "371=55|373=1"),
        ("H", f"11={'x' * 65}|55=A|54=1", "371=11|373=6"),
        ("H", "11=\udcff|55=A|54=1", "371=11|373=6"),
        ("H", "11=a\0b|55=A|54=1", "371=11|373=6"),
        ("H", "11=a|55=A|54=Z", "371=54|373=5"),
    ],
)
def test_a_reject_names_the_tag_and_counts_the_message(firm, kind, fields, expected):
    firm.send(kind, fields)
    firm.expect(f"35=3|45=2|372={kind}|{expected}")
    ping(firm)


def test_a_message_without_a_number_ends_the_session(firm):
    firm.wire.socket.sendall(frame(f"35=0|49={firm.account}|56=TRADEX|52={timestamp()}|"))
    assert "MsgSeqNum" in firm.expect("35=5")[58]


def test_data_that_holds_the_delimiter_adds_no_field(firm):
    firm.send("D", firm.terms("11=a") + "354=9|355=x|38=9999|")
    firm.expect("150=0|38=10")


@pytest.mark.parametrize("data", [b"8=FIX.4.4\x019=%d\x01" % (MAX_BODY_BYTES + 1), b"x" * (MAX_GARBLED_BYTES + 1)])
def test_too_much_closes_only_that_connection(venue, firm, data):
    with venue.initiator() as culprit:
        culprit.log_on()
        ping(culprit, "x" * (MAX_BODY_BYTES - 100))
        culprit.wire.socket.sendall(data)
        assert "bytes" in culprit.expect("35=5")[58]
        assert culprit.receive() is None
    ping(firm)


def test_only_the_accounts_own_key_opens_its_session(venue, firm):
    firm.log_out()
    key, seq = firm.key, firm.seq
    for firm.key in (venue.keys["other"], venue.all_keys["operator"], key[:-1], "é"):
        firm.send_logon()
        assert firm.receive() is None
    firm.key = new_key()
    firm.send_logon("141=Y")
    assert firm.expect("35=5")[58].startswith("Key refused")
    firm.key, firm.seq = key, seq
    assert firm.log_on()[34] == "3"  # the strangers have moved no number


def test_wrong_keys_are_answered_ever_more_slowly_and_right_ones_are_not(venue):
    with contextlib.ExitStack() as stack:
        before = metric(venue, 'tradex_fix_disconnects_total{cause="wrong_key"}')
        guessers = [stack.enter_context(venue.initiator()) for _ in range(8)]
        started = time.monotonic()
        for guesser in guessers:
            guesser.key = new_key()
            guesser.send_logon()
        assert stack.enter_context(venue.initiator()).log_on()[34] == "1"
        assert [guesser.receive() for guesser in guessers] == [None] * 8
        assert time.monotonic() - started >= 2
        assert metric(venue, 'tradex_fix_disconnects_total{cause="wrong_key"}') == before + 8


def test_no_key_is_logged_or_stored(venue, firm):
    firm.send("BE", f"923=1|924=3|553=me|554={firm.key}")
    firm.send("D", firm.terms(f"11=a|554={firm.key}"))
    firm.expect("35=j")
    firm.expect("35=3|371=554")
    firm.seq = 1
    firm.send("A", f"98=0|108=0|141=Y|554={firm.key}")
    firm.expect("35=A|141=Y")
    firm.order("11=a")
    firm.expect("150=0")
    files = [venue.log_file, *(venue.data / "fix").iterdir()]
    content = b"".join(file.read_bytes() for file in files)
    assert firm.account.encode() in content
    assert [name for name, key in venue.all_keys.items() if key.encode() in content] == []
    assert {file.stat().st_mode & 0o777 for file in files[1:]} == {0o600}


def test_connections_that_do_not_log_on_are_closed_and_keep_nobody_out(venue):
    with contextlib.ExitStack() as stack:
        before = metric(venue, 'tradex_fix_disconnects_total{cause="crowded"}')
        idlers = [stack.enter_context(socket.create_connection(venue.address("fix"), 60)) for _ in range(MAX_WAITING)]
        stack.enter_context(venue.initiator()).log_on()
        assert idlers[0].recv(1) == idlers[-1].recv(1) == b""
        assert metric(venue, 'tradex_fix_disconnects_total{cause="crowded"}') == before + 1


def test_a_client_that_stops_reading_is_dropped_and_stalls_nobody(venue, firm, other):
    with venue.initiator(venue.new_symbol()) as slow:
        slow.log_on()
        slow.order("11=a")
        slow.expect("150=0")

        def flood():
            with contextlib.suppress(OSError):
                for _ in range(5000):
                    slow.send("1", f"112={'x' * 4000}")

        flooder = threading.Thread(target=flood)
        flooder.start()
        wait_for(lambda: ping(firm) and f"account={slow.account} cause=slow" in venue.log, "the drop")
        flooder.join()
        other.sell(slow.symbol, 10, "10")
        slow.log_on("141=Y")
        slow.expect("11=a|150=F|39=2")


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_key_may_end_in_a_newline(venue, ending):
    with venue.initiator() as firm:
        firm.key += ending
        firm.log_on()
        firm.expect_nothing()
