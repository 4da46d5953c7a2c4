"""A request with PossResend is carried out once, and a new one is not taken for a repeat."""

import pytest

from tests.fix.initiator import timestamp


def resend(firm, kind, fields):
    firm.send(kind, "97=Y|" + firm.terms(f"40=|44=|{fields}" if kind == "F" else fields))


def mass_cancel(firm, fields, header=""):
    firm.send("q", f"{header}60={timestamp()}|{fields}")


def fill(firm, other, fields):
    """Returns the OrderID."""
    other.sell(firm.symbol, 10, "10")
    firm.order(fields)
    firm.expect("150=0")
    return firm.expect("150=F|39=2")[37]


def test_a_repeat_gets_the_status_however_its_numbers_are_written(firm, other):
    order_id = fill(firm, other, "11=a")
    resend(firm, "D", "11=a|38=10.0|44=010.00|59=0|111=0|58=again")
    firm.expect(f"150=I|39=2|37={order_id}")


@pytest.mark.parametrize("change", ["38=11", "44=9", "54=2", "59=1", "111=2", "18=6", "1=desk", "40=4|99=12"])
def test_an_order_with_other_terms_is_no_repeat(firm, other, change):
    fill(firm, other, "11=a")
    resend(firm, "D", f"11=a|{change}")
    firm.expect(f"150=0|{change}")
    resend(firm, "D", "11=a|38=77")
    firm.expect("150=8|103=6|39=0")


def test_each_request_of_a_chain_is_known_by_its_own_terms(firm):
    chain = [("D", "11=a"), ("G", "11=b|41=a|38=20"), ("G", "11=c|41=b|38=20"), ("F", "11=d|41=c")]
    for (kind, fields), expected in zip(chain, ["150=0", "150=5", "150=5", "150=4"], strict=True):
        resend(firm, kind, fields)
        resend(firm, kind, fields)
        firm.expect(expected)
        firm.expect("150=I")
    for kind, fields in chain:
        resend(firm, kind, fields)
        firm.expect("150=I|39=4|11=d")


def test_a_request_that_reuses_a_finished_orders_id_is_carried_out(firm, other):
    for name in "xyz":
        fill(firm, other, f"11={name}")
    firm.order("11=a")
    firm.order("11=b")
    resend(firm, "G", "11=x|41=a|38=20")
    resend(firm, "F", "11=y|41=x")
    mass_cancel(firm, "11=z|530=7", "97=Y|")
    for expected in ("150=0", "150=0", "150=5|11=x", "150=4|11=y", "150=4|11=b", "35=r|533=1"):
        firm.expect(expected)


def test_a_repeated_mass_cancel_gets_the_first_report_and_spares_later_orders(firm, symbol):
    firm.order("11=a")
    mass_cancel(firm, "11=m|530=7")
    firm.order("11=b")
    mass_cancel(firm, "11=m|530=7", "97=Y|")
    firm.expect("150=0")
    firm.expect("150=4")
    first = firm.expect("35=r|533=1")
    firm.expect("150=0|11=b")
    firm.expect(f"35=r|531=7|533=1|37={first[37]}")
    mass_cancel(firm, f"11=m|530=1|55={symbol}", "97=Y|")
    firm.expect("150=4|11=b")


def test_a_refused_request_stays_refused(firm):
    firm.cancel("11=c|41=a")
    firm.order("11=a")
    firm.order("11=a|38=20")
    resend(firm, "F", "11=c|41=a")
    firm.cancel("11=d|41=a")
    resend(firm, "D", "11=a|38=20")
    for expected in ("35=9|102=1", "150=0", "150=8|103=6", "35=9|102=1|39=0", "150=4", "150=8|103=6"):
        firm.expect(expected)


def test_a_duplicate_does_not_hide_the_order_from_its_repeat(firm):
    firm.order("11=a")
    firm.order("11=a")
    firm.cancel("11=c|41=a")
    resend(firm, "D", "11=a")
    for expected in ("150=0", "150=8|103=6", "150=4", "150=I|39=4"):
        firm.expect(expected)


def test_one_symbols_end_of_day_leaves_the_others_repeats(venue, firm, symbol):
    orders = [f"11={name}|55={name}|59=3" for name in (symbol, venue.new_symbol())]
    for fields in orders:
        firm.order(fields)
        firm.expect("150=0")
        firm.expect("150=4")
    venue.tradex("ctl", "end-of-day", symbol)
    for fields in orders:
        resend(firm, "D", fields)
    for expected in ("150=0", "150=4", "150=I|39=4"):
        firm.expect(expected)


def test_a_finished_order_has_a_status_after_its_id_is_reused(firm, other):
    order_id = fill(firm, other, "11=a")
    firm.order("11=a|38=7")
    firm.status("11=a")
    firm.status(f"11=a|37={order_id}")
    firm.status(f"11=b|37={order_id}")
    firm.cancel(f"11=c|41=a|37={order_id}")
    for expected in ("150=0", "150=I|39=0|38=7", "150=I|39=2|14=10|6=10", "150=I|103=5", "35=9|102=0|39=2"):
        firm.expect(expected)
