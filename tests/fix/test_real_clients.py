"""What real engines send or expect beyond the plainest use of the protocol."""

import time
from datetime import UTC, datetime, timedelta

import pytest
import structlog

from tests.fix.conftest import ISIN, LONG_SYMBOL
from tests.fix.initiator import VERSIONS, frame, timestamp
from tests.fix.rig import Rig
from tests.market.live import free_ports
from tests.support.live import run_tradex
from tests.support.waiting import wait_for
from tradex_core.errors import InputError
from tradex_core.runtime.keys import new_key
from tradex_fix import surroundings
from tradex_fix.tag_rules import IgnoredTags


@pytest.fixture(autouse=True)
def plain_logging():
    structlog.reset_defaults()


@pytest.mark.parametrize("setting", [("*",), (47, 151, 1028, 9999, 20_001)])
def test_ignored_tags_are_passed_over_and_noted(venue, tmp_path, symbol, setting):
    with Rig(venue, tmp_path, fix_ignore_tags=setting) as rig, rig.initiator(symbol) as firm:
        firm.log_on("9999=hello")
        firm.send("D", "20001=in the header|57=desk|" + firm.terms("11=a|47=A|151=3|1028=N|9999=x") + "9999=|")
        firm.expect("150=0|151=10|50=desk")
        for tag, expected in ((7928, "35=3"), (1138, "35=3"), (2500, "35=3"), (110, "150=8"), (201, "150=8")):
            firm.order(f"11=b|{tag}=1")
            firm.expect(expected)
    assert "fix_ignore_tags: 47, 151, 1028, 9999, 20001\n" in (tmp_path / f"fix/{firm.account}.TRADEX.txt").read_text()


@pytest.mark.parametrize("tag", [44, 59, 110, 167, 15, 97, 34, 1138, 1089, 205, 7928, 2362])
def test_a_tag_that_could_change_a_trade_cannot_be_ignored(tag):
    assert tag not in IgnoredTags(["*"])
    with pytest.raises(InputError, match=f"fix_ignore_tags cannot hold {tag}"):
        IgnoredTags([tag])


def test_a_wrong_setting_is_refused_with_its_cause(tmp_path):
    for value, cause in (("110", "cannot hold 110"), ("tag", "fix_ignore_tags must be a list of tag numbers")):
        result = run_tradex(
            "serve", "fix", "--data", tmp_path, ports=f"metrics-fix={free_ports(1)[0]}", fix_ignore_tags=value
        )
        assert (result.returncode, cause in result.stderr) == (2, True), result.stderr


def test_next_expected_msg_seq_num_takes_the_place_of_resend_requests(firm):
    firm.order("11=a")
    firm.expect("34=2|150=0")  # which this client then acts as if it had missed
    firm.hang_up()
    firm.seq = 4
    assert firm.log_on("789=2")[789] == "3"
    firm.send_again("D", firm.terms("11=b"), 3)
    firm.expect("34=2|43=Y|11=a")
    firm.expect("35=4|34=3|36=4")
    firm.expect("34=4|11=b|150=0")
    firm.log_out()
    assert firm.log_on("789=6")[789] == "7"
    firm.expect_nothing()
    firm.log_out()
    firm.send_logon("789=99")
    firm.expect("35=5|58=NextExpectedMsgSeqNum must be from 1 to 9, but is 99")


def test_a_client_that_does_not_resend_unasked_is_asked(firm):
    firm.hang_up()
    firm.seq = 3
    firm.log_on("789=2")
    firm.expect("35=2|7=2")


def test_the_daily_reset_logs_out_and_starts_from_1(venue, tmp_path, symbol, other, monkeypatch):
    due = datetime.now(UTC) + timedelta(hours=1)
    with Rig(venue, tmp_path, fix_reset_time=f"{due:%H:%M}") as rig, rig.initiator(symbol) as firm:
        assert (
            rig.acceptor.surroundings.last_reset_ns() / 1e9
            == (due - timedelta(days=1)).replace(second=0, microsecond=0).timestamp()
        )
        firm.log_on()
        firm.order("11=a|59=1")
        firm.expect("150=0")
        now_ns = time.time_ns()
        monkeypatch.setattr(surroundings.Surroundings, "last_reset_ns", lambda _: now_ns)
        assert "daily reset" in firm.expect("35=5")[58]
        firm.send("5")
        assert firm.receive() is None
        other.sell(symbol, 10, "10")
        rig.restart()
        firm.seq = 3  # as an engine that has not reset
        assert firm.log_on()[34] == "1"
        while (message := firm.receive())[35] != "8":
            assert (message[35], message[7]) == ("2", "1")
        assert message[39] == "2"
        firm.send_again("4", "123=Y|36=2", 1)
        firm.send("D", f"43=Y|122={timestamp(-30)}|{firm.terms('11=a|59=1')}", 2)
        assert firm.expect("150=I")[39] == "2"
        firm.log_out()
        assert int(firm.log_on()[34]) > 1


@pytest.mark.parametrize("rest", ["", "41=NONE|"])
def test_an_order_id_alone_names_an_order(firm, rest):
    firm.order("11=a")
    order_id = firm.expect("150=0")[37]
    firm.replace(f"11=b|37={order_id}|38=20")
    firm.send("H", f"37={order_id}")
    firm.send("F", f"11=c|{rest}37={order_id}")
    firm.send("F", f"11=d|{rest}37={order_id}")
    firm.send("F", f"11=e|{rest}37=999999999")
    firm.send("H", "37=x")
    firm.expect("150=5|11=b|41=a")
    firm.expect("150=I|11=b|38=20")
    firm.expect("150=4|11=c|41=b")
    firm.expect(f"35=9|102=0|37={order_id}|41=c")
    firm.expect("35=9|102=1|37=NONE|41=NONE")
    firm.expect("150=I|39=8|103=5|55=[N/A]|54=7")


def test_a_security_id_names_the_instrument_whose_listing_has_it(firm, symbol):
    for fields in (f"55=|48={ISIN}|22=4", f"55=[N/A]|48={ISIN}|22=4", f"55=IDENTIFIED|48={ISIN}|22=4"):
        firm.order(f"11=a|{fields}")
        firm.cancel(f"11=b|41=a|{fields}")
        firm.expect(f"150=0|55=IDENTIFIED|48={ISIN}|22=4")
        firm.expect("150=4")
    firm.order(f"11=a|48={ISIN}")
    assert firm.expect("150=8|103=11")[58].startswith("Tag 48 must be")
    firm.order("11=a|55=|48=US0000000010")
    firm.expect("150=8|103=1")
    firm.order(f"11=a|55=|48={symbol}|22=8")
    firm.expect(f"150=0|55={symbol}")


def test_a_long_symbol_is_whole_everywhere(firm, other):
    firm.order(f"11=a|55={LONG_SYMBOL}")
    firm.expect(f"150=0|55={LONG_SYMBOL}")
    other.sell(LONG_SYMBOL, 1, "10")
    firm.expect(f"150=F|55={LONG_SYMBOL}")
    firm.send("AN", "710=p|724=0")
    firm.send("q", f"11=m|530=1|55={LONG_SYMBOL}|60={timestamp()}")
    for expected in ("35=AO", f"35=AP|55={LONG_SYMBOL}", f"150=4|55={LONG_SYMBOL}", "35=r|533=1"):
        firm.expect(expected)
    firm.order(f"11=b|55={LONG_SYMBOL}X")
    firm.expect("150=8|103=1")


@pytest.mark.parametrize(("logon", "instruction", "left"), [("8013=Y", "", []), ("", "18=6 o", ["stays"])])
@pytest.mark.parametrize("leave", ["hang_up", "log_out"])
def test_cancel_on_disconnect(venue, symbol, logon, instruction, left, leave):
    with venue.initiator(symbol) as firm, venue.client(firm.account) as door:
        firm.log_on(logon)
        firm.order(f"11=goes|{instruction}")
        firm.order("11=stays")
        firm.expect("150=0")
        firm.expect("150=0")
        getattr(firm, leave)()
        wait_for(lambda: [order.client_order_id for order in door.open_orders()] == left)
        firm.log_on()
        firm.expect("11=goes|150=4|58=Cancelled on disconnect")


@pytest.mark.parametrize("version", VERSIONS)
def test_a_logon_that_resets_is_told_why_it_is_refused(venue, version):
    with venue.initiator(version=version) as firm:
        account, firm.target = firm.account, "EXCHANGE"
        firm.send_logon("141=Y")
        assert firm.expect("35=5|49=EXCHANGE")[58].startswith("TargetCompID must be one of TRADEX,")
        assert firm.wire.version == version
        firm.account, firm.target = "somebody", "TRADEX"
        firm.send_logon("141=Y")
        firm.expect(f"35=5|58=SenderCompID must be {account}, whose key this is")
        firm.account, firm.version = account, "FIX.4.3"
        firm.send_logon("141=Y")
        firm.expect("35=5|58=BeginString must be one of FIX.4.2, FIX.4.4, FIXT.1.1")
        firm.connect()
        firm.wire.socket.sendall(frame(f"35=A|49={account}|56=TRADEX|34=1|52={timestamp(-999)}|141=Y|554={firm.key}|"))
        assert firm.expect("35=5")[58].startswith("SendingTime must be UTC")


def test_the_holder_of_the_key_is_told_within_its_session(firm):
    firm.log_out()
    firm.send_logon(heartbeat_s=9999)
    firm.expect("35=5|34=3|58=HeartBtInt must be at most 3600")
    firm.send_logon("5001=x")
    firm.expect("35=5|34=4|58=Invalid tag number: 5001")
    assert firm.log_on()[34] == "5"


def test_the_message_log_has_a_line_for_each_message_and_no_key(venue, tmp_path, symbol):
    with Rig(venue, tmp_path, fix_message_log_bytes=4096) as rig, rig.initiator(symbol, version="FIX.4.2") as firm:
        key, wrong = firm.key, new_key()
        firm.key = wrong
        firm.send_logon(f"141=Y|553={key}")
        firm.expect("35=5")
        firm.key = key
        firm.log_on(f"141=Y|553={key}")
        firm.wire.socket.sendall(firm.compose("A", f"554={key}", 9)[:-2] + b"x\x01")
        firm.order("11=a|58=two\nlines")
        firm.expect("150=0")
        firm.log_out()
        path = tmp_path / f"fix/{firm.account}.TRADEX.txt"
        text, refused = path.read_text(), (tmp_path / "fix/refused.txt").read_text()
        assert " ".join(line.split()[1] for line in text.splitlines()) == "--- in out ??? in out in out ---"
        assert "|96=***|141=Y|553=***|" in text and "|58=two?lines|" in text and "Disconnected: logout" in text
        assert f"|49={firm.account}|" in refused and "Key refused" in refused
        assert [each for each in (key, wrong) if each in text + refused] == []
        firm.log_on()
        for _ in range(40):
            firm.expect_nothing()
    assert sum(file.stat().st_size for file in path.parent.glob(f"{firm.account}.*")) < 3 * 4096
    assert "11=nothing" in path.with_suffix(".old").read_text()
