"""Orders through the real service, with another account trading against them."""

import pytest

from tests.fix.initiator import timestamp


def test_fills_carry_the_running_totals(firm, other, symbol):
    other.sell(symbol, 1, "10")
    other.sell(symbol, 2, "10.01")
    firm.order("11=a|1=desk7|38=4.50|44=10.020")
    new = firm.expect(f"35=8|150=0|39=0|11=a|1=desk7|55={symbol}|54=1|38=4.5|44=10.02|59=0|151=4.5|14=0|6=0")
    first = firm.expect(f"150=F|39=1|37={new[37]}|32=1|31=10|14=1|151=3.5|6=10|851=2")
    second = firm.expect("150=F|39=1|32=2|31=10.01|14=3|151=1.5|6=10.0066666666667")
    other.sell(symbol, "1.5", "9")
    last = firm.expect("150=F|39=2|32=1.5|31=10.02|14=4.5|151=0|6=10.0111111111111|851=1")
    assert len({message[17] for message in (new, first, second, last)}) == 4


def test_both_sides_of_a_self_trade_have_their_own_exec_id(firm):
    firm.order("11=a")
    firm.order("11=b|54=5")
    firm.expect("11=a|150=0")
    firm.expect("11=b|150=0|54=5")
    sold, bought = firm.expect("11=b|150=F|39=2"), firm.expect("11=a|150=F|39=2")
    assert sold[527] == bought[527]
    assert sold[17] != bought[17]


def test_a_pipelined_chain_is_answered_as_if_the_client_had_waited(firm):
    firm.order("11=a")
    firm.replace("11=b|41=a|38=20")
    firm.replace("11=c|41=b|44=10.001")
    firm.replace("11=d|41=c")
    firm.replace("11=e|41=a")
    firm.replace("11=f|41=b|38=30|44=9")
    firm.status("11=a|790=question")
    firm.cancel("11=g|41=f")
    firm.cancel("11=h|41=g")
    order_id = firm.expect("150=0|11=a|41=")[37]
    firm.expect(f"150=5|39=0|11=b|41=a|38=20|151=20|37={order_id}")
    firm.expect(f"35=9|11=c|41=b|434=2|39=0|58=Invalid price|37={order_id}")
    firm.expect("35=9|11=d|41=c|102=1|39=8|37=NONE")
    firm.expect("35=9|11=e|41=a|102=99")
    firm.expect("150=5|11=f|41=b|38=30|44=9")
    firm.expect("150=I|39=0|11=f|790=question|151=30")
    firm.expect("150=4|39=4|11=g|41=f|151=0")
    firm.expect(f"35=9|11=h|434=1|102=0|39=4|37={order_id}")


def test_a_replace_may_trade_and_may_end_the_order(firm, other, symbol):
    other.sell(symbol, 4, "11")
    firm.order("11=a")
    firm.replace("11=b|41=a|44=11")
    firm.replace("11=c|41=b|44=11|38=4")
    firm.expect("150=0")
    firm.expect("150=5|11=b|41=a|14=0")
    firm.expect("150=F|11=b|41=|14=4|151=6")
    firm.expect("150=4|11=c|41=b|14=4|151=0|6=11")


@pytest.mark.parametrize("change", ["54=2", "55=S99", "40=1|44=", "59=1", "111=2", "18=6"])
def test_a_replace_changes_only_quantity_and_prices(firm, change):
    firm.order("11=a")
    firm.replace(f"11=b|41=a|38=20|{change}")
    firm.status("11=a")
    firm.expect("150=0")
    firm.expect("35=9|11=b|434=2|39=0")
    firm.expect("150=I|11=a|38=10")


def test_a_stop_limit_order_can_be_replaced_before_and_after_it_triggers(firm, other, symbol):
    firm.order("11=a|40=4|99=12|44=11")
    firm.replace("11=b|41=a|40=4|99=13|44=11")
    firm.expect("150=0|636=N|99=12")
    firm.expect("150=5|636=N|99=13")
    other.sell(symbol, 1, "13")
    other.buy(symbol, 1, "13")
    firm.expect("150=D|39=0|11=b|636=Y|58=Stop triggered")
    firm.replace("11=c|41=b|40=4|99=13|44=11.5")
    firm.expect("150=5|11=c|44=11.5|636=Y")


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("55=NOPE", "103=1|58=Invalid instrument"),
        ("38=0.25", "103=13|38=0.25"),
        ("44=-1", "103=99|58=Invalid price"),
        ("44=0", "103=99|58=Invalid price"),
        (f"44={'9' * 30}", "103=99|58=Invalid price"),
        ("40=P|44=", "103=11|37=NONE"),
        ("40=1", "103=11"),
        ("99=5", "103=11"),
        ("59=6", "103=11"),
        ("54=8", "103=11"),
        ("18=6 G", "103=11|18="),
        ("18=6|59=3", "103=11|58=Invalid order"),
        ("110=5", "103=11|58=Tag 110 is not supported"),
    ],
)
def test_a_refused_order_says_why(firm, fields, expected):
    firm.order(f"11=a|{fields}")
    firm.expect(f"35=8|150=8|39=8|11=a|151=0|14=0|{expected}")
    firm.status("11=a")
    firm.expect("150=I|39=8|103=")


def test_only_an_open_order_keeps_its_client_order_ids(firm):
    firm.order("11=a")
    firm.order("11=a")
    firm.replace("11=b|41=a")
    firm.order("11=b")
    firm.cancel("11=a|41=b")
    firm.send("D", "97=Y|" + firm.terms("11=b"))
    firm.cancel("11=c|41=a")
    firm.order("11=a|38=7")
    for expected in ["150=0", "150=8|103=6", "150=5", "150=8|103=6", "35=9|102=6", "150=I|39=0", "150=4|41=b"]:
        firm.expect(expected)
    firm.expect("150=0|11=a|38=7")


def test_mass_cancel(venue, firm, symbol):
    second = venue.new_symbol()
    for fields in ("11=a", "11=b|54=2|44=11", f"11=c|55={second}"):
        firm.order(fields)
        firm.expect("150=0")
    for fields in (f"530=1|55={symbol}|54=2", "530=1|55=NOPE", "530=3", "530=7", "530=7"):
        firm.send("q", f"11=m|60={timestamp()}|{fields}")
    firm.expect("150=4|11=b|41=")
    firm.expect("35=r|11=m|531=1|533=1")
    firm.expect("35=r|531=0|532=1")
    firm.expect("35=r|531=0|532=0")
    firm.expect("150=4|11=a")
    firm.expect("150=4|11=c")
    firm.expect("35=r|531=7|533=2")
    firm.expect("35=r|531=7|533=0")


def test_another_door_of_the_account_shows_only_in_what_it_does_to_fix_orders(venue, firm, symbol):
    with venue.client(firm.account) as door:
        theirs = door.buy(symbol, 1, "5", client_order_id="theirs")
        door.buy(symbol, 1, "5", client_order_id="x\x0139=2")
        firm.order("11=theirs")
        firm.cancel("11=c|41=theirs")
        firm.order("11=ours")
        firm.expect("150=8|103=6")
        firm.expect("35=9|102=1")
        firm.expect("150=0|11=ours")
        door.amend("ours", quantity=8)
        door.cancel("ours")
        firm.expect("150=D|11=ours|38=8|151=8")
        firm.expect("150=4|11=ours|41=")
        firm.expect_nothing()
        assert theirs.id in [order.id for order in door.open_orders()]


def test_an_account_cannot_touch_anothers_order(venue, firm, symbol):
    firm.order("11=a")
    order_id = firm.expect("150=0")[37]
    with venue.initiator(symbol) as stranger:
        stranger.log_on()
        stranger.cancel(f"11=b|41=a|37={order_id}")
        stranger.status(f"11=a|37={order_id}")
        stranger.expect("35=9|102=1|37=NONE")
        stranger.expect("150=I|39=8|103=5|37=NONE")


def test_answers_go_back_by_the_route_of_the_order(firm):
    firm.send("D", "50=desk|115=fund|" + firm.terms("11=café=1|453=2|448=x|447=D|452=1") + "448=y|447=D|452=3|")
    firm.expect("150=0|57=desk|128=fund|11=café=1")


@pytest.mark.parametrize(("age_s", "expected"), [(5, "150=0"), (16 * 3600, "150=8|103=8")])
def test_a_resent_order_is_as_old_as_its_first_sending(firm, age_s, expected):
    firm.send("D", f"43=Y|122={timestamp(-age_s)}|{firm.terms('11=a')}")
    firm.expect(f"11=a|{expected}")


def test_a_duplicate_is_rejected_with_the_state_of_the_live_order(firm, other, symbol):
    other.sell(symbol, 10, "10")
    firm.order("11=a|38=100")
    order_id = firm.expect("150=0")[37]
    firm.expect("150=F")
    firm.order("11=a|38=50")
    firm.expect(f"150=8|103=6|39=1|11=a|37={order_id}|38=100|14=10|151=90|6=10")
    other.sell(symbol, 90, "10")
    firm.expect("150=F|39=2|14=100|58=")
