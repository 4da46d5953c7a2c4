"""A host that takes the unsynced end of the store with it, while the exchange's journal loses nothing."""

import pytest

from tests.fix.initiator import timestamp
from tests.fix.rig import Killed, die
from tests.support.waiting import wait_for
from tradex_fix.store import SKIPPED


@pytest.fixture
def firm(rig, symbol):
    with rig.initiator(symbol) as firm:
        firm.log_on()
        firm.order("11=a")
        firm.expect("34=2|150=0")
        rig.acceptor.store.log.sync()
        yield firm


def send_and_lose(venue, rig, firm, *messages, open_names):
    """They reach the exchange, and not the disk."""
    firm.wire.socket.sendall(b"".join(firm.compose(*message) for message in messages))
    rig.acceptor.safety.sync = die
    with pytest.raises(Killed):
        rig.run_until(lambda: False)
    with venue.client(firm.account) as door:
        wait_for(lambda: [order.client_order_id for order in door.open_orders()] == open_names)
    rig.lose_host()


def test_reports_that_were_sent_and_not_stored_keep_their_numbers(rig, firm, other, symbol):
    other.sell(symbol, 1, "10")
    heard = firm.expect("34=3|150=F|14=1")
    rig.lose_host()
    assert rig.session(firm).progress.next_out < 4
    other.sell(symbol, 2, "10")
    assert firm.log_on()[34] == "5"
    firm.send("2", "7=3|16=4")
    firm.expect(f"34=3|43=Y|14=1|17={heard[17]}")
    firm.expect("34=4|43=Y|14=3")
    firm.expect_nothing()


def test_a_client_that_resets_gets_them_as_possible_resends(rig, firm, other, symbol):
    other.sell(symbol, 1, "10")
    heard = firm.expect("150=F|97=")
    rig.lose_host()
    rig.restart()
    firm.log_on("141=Y")
    firm.expect(f"34=2|97=Y|17={heard[17]}")
    other.sell(symbol, 2, "10")
    firm.expect("34=3|97=|14=3")


def test_requests_that_only_the_exchange_has_are_not_applied_again(venue, rig, firm):
    requests = [
        ("D", firm.terms("11=b|1=desk|44=9")),
        ("G", firm.terms("11=a2|41=a|38=20")),
        ("D", firm.terms("11=c|44=8")),
    ]
    send_and_lose(venue, rig, firm, *requests, open_names=["a", "b", "c"])
    firm.log_on()
    firm.expect("35=2|7=3")
    for seq, request in enumerate(requests, 3):
        firm.send_again(*request, seq)
    for expected in ("11=b|150=0|1=desk", "11=a2|41=a|150=5|38=20", "11=c|150=0"):
        firm.expect(expected)
    firm.send("q", f"11=m|530=7|60={timestamp()}")
    assert [firm.receive()[11] for _ in range(3)] == ["a2", "b", "c"]
    firm.expect("35=r|533=3")


@pytest.mark.parametrize("reset", ["", "141=Y"])
def test_a_client_that_does_not_send_such_an_order_again_is_told_of_it(venue, rig, firm, reset):
    send_and_lose(venue, rig, firm, ("D", firm.terms("11=b|1=desk|44=9")), open_names=["a", "b"])
    firm.log_on(reset)
    if not reset:
        firm.expect("35=2|7=3")
        firm.send_again("4", "123=Y|36=5", 3)
    firm.expect("11=b|150=0|44=9|38=10")
    firm.cancel("11=c|41=b")
    firm.expect("11=c|150=4")


def without_times(message):
    return {tag: value for tag, value in message.items() if tag not in (9, 10, 43, 52, 122)}


def test_plain_orders_are_answered_without_the_disk_and_come_back_from_their_reports(rig, firm, other, symbol):
    def order(terms, header=""):
        firm.send("D", f"50=TRADER|{header}{firm.terms(f'1=desk|{terms}')}")

    order("11=first")
    firm.expect("34=3|1=desk|57=TRADER")
    rig.acceptor.safety.sync = die
    other.sell(symbol, 4, "11")
    order("11=b|44=11.50")
    firm.send("0")
    order("11=c|54=2|44=12|18=6")
    order("11=d|44=1|59=3")
    heard = [firm.expect(f"11={name}|1=desk|57=TRADER") for name in "bbcdd"]
    rig.lose_host()
    assert rig.session(firm).progress.next_out == 3
    assert firm.log_on()[34] == "9"
    firm.send("2", "7=4|16=8")
    assert [without_times(firm.receive()) for _ in heard] == list(map(without_times, heard))
    order("11=b|44=11.5", "97=Y|")
    firm.expect("11=b|150=I|14=4")
    firm.cancel("11=e|41=c|54=2")
    firm.expect("11=e|150=4")


@pytest.mark.parametrize("refused", ["11=a", "11=b|38=0"], ids=["by the service", "by the exchange"])
def test_a_plain_order_hides_no_refusal_before_it(venue, rig, firm, refused):
    requests = [("D", firm.terms(refused)), ("D", firm.terms("11=c|44=8"))]
    send_and_lose(venue, rig, firm, *requests, open_names=["a", "c"])
    firm.log_on()
    firm.expect("35=2|7=3")
    for seq, request in enumerate(requests, 3):
        firm.send_again(*request, seq)
    firm.expect("150=8")
    firm.expect("11=c|150=0")
    firm.expect_nothing()


def test_numbers_skip_ahead_if_the_exchange_has_lost_its_session_too(rig, firm):
    rig.acceptor.store.log.session = b"EARLIER"
    firm.expect_nothing()
    rig.lose_host()
    assert int(firm.log_on()[34]) == SKIPPED + 4
    firm.log_out()
    rig.lose_host()
    assert int(firm.log_on()[34]) == SKIPPED + 6


def test_nothing_is_sent_until_the_standby_has_the_decision(rig, firm):
    copies = rig.acceptor.safety.copies
    confirmed, copies.confirmed = copies.confirmed, lambda: 0
    firm.order("11=b|1=desk")
    rig.run_until(lambda: rig.session(firm).progress.next_out == 4)
    assert not firm.has_news()
    copies.confirmed = confirmed
    firm.expect("11=b|150=0")


def test_an_order_that_it_was_told_of_is_not_entered_again_by_a_possible_resend(venue, rig, firm, other, symbol):
    terms = firm.terms("11=b|1=desk|44=11")
    send_and_lose(venue, rig, firm, ("D", terms), open_names=["a", "b"])
    other.sell(symbol, 10, "11")
    firm.log_on("141=Y")
    firm.send("D", f"97=Y|{terms}")
    for expected in ("150=0", "150=F", "150=I|39=2"):
        firm.expect(f"11=b|{expected}")


def test_in_a_new_exchange_session_a_request_that_comes_again_may_have_been_carried_out(venue, rig, firm):
    rig.acceptor.store.log.session = b"EARLIER"
    rig.session(firm).progress.exchange_session = "EARLIER"
    firm.expect_nothing()
    send_and_lose(venue, rig, firm, ("D", firm.terms("11=b|1=desk|44=9")), open_names=["a", "b"])
    firm.log_on()
    firm.expect("35=2|7=4")
    firm.expect("35=B")
    firm.expect("11=a|150=D")
    firm.send_again("D", firm.terms("11=b|1=desk|44=9"), 4)
    firm.order("11=c")
    firm.expect("35=j|379=b")
    firm.expect("11=c|150=0")
