"""Expiry, auction orders and trailing stops, by their standard fields."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.fix.initiator import timestamp


def test_an_order_expires_at_its_time(venue, firm):
    expiry = timestamp(3600)
    tomorrow = datetime.now(UTC) + timedelta(days=1)
    firm.order(f"11=a|59=6|126={expiry}")
    firm.replace(f"11=b|41=a|59=6|126={expiry}|38=20")
    firm.replace(f"11=c|41=b|59=6|126={timestamp(7200)}")
    firm.order(f"11=d|59=6|432={tomorrow:%Y%m%d}")
    firm.expect(f"150=0|59=6|126={expiry}")
    firm.expect(f"150=5|126={expiry}|38=20")
    firm.expect("35=9|102=2")
    firm.expect(f"150=0|126={tomorrow + timedelta(days=1):%Y%m%d}-00:00:00.000")
    wait_s = 0.3
    while firm.order(f"11=soon|59=6|126={timestamp(wait_s)}") or firm.receive()[150] != "0":
        wait_s *= 2  # it had expired on the way
    firm.expect("11=soon|150=C|39=C|58=Expired")


@pytest.mark.parametrize(
    "fields",
    [
        "59=6",
        "126=20990101-00:00:00",
        "59=6|126=20200101-00:00:00",
        "59=6|126=99990101-00:00:00",
        "59=6|432=20991301",
        "59=6|432=20990101|126=20990101-00:00:00",
        "40=P|44=|211=1",
        "40=P|44=|18=a",
        "211=1",
        "18=a",
        "836=1",
        "40=P|44=|18=a|211=1|836=2",
    ],
)
def test_terms_that_do_not_go_together_are_refused(firm, fields):
    firm.order(f"11=a|{fields}")
    firm.expect("150=8|103=11")


@pytest.mark.parametrize("offset", ["211=-1", "211=1|836=0", "211=-1000|836=1"])
def test_a_trailing_stop(venue, firm, other, symbol, offset):
    def trade(price):
        other.sell(symbol, 1, price)
        other.buy(symbol, 1, price)

    trade("10")
    firm.order(f"11=a|54=2|38=2|40=P|44=|18=a|{offset}")
    order_id = firm.expect(f"150=0|40=P|18=a|99=9|636=N|{offset}")[37]
    trade("20")
    firm.replace(f"11=b|41=a|54=2|38=1|40=P|44=|18=a|{offset}")
    firm.expect(f"150=5|38=1|99={18 if '836=1' in offset else 19}")
    with venue.client(firm.account) as door:
        assert door.find_order(order_id=int(order_id)).trail in (1, "10%")
    other.buy(symbol, 1, "17")
    trade("18")
    firm.expect("150=D|636=Y")
    firm.expect("150=F|31=17|39=2")


def test_orders_for_the_opening_and_the_closing_auction(venue, other, symbol):
    with venue.initiator(symbol, version="FIX.4.2") as old, venue.initiator(symbol) as firm:
        old.log_on()
        firm.log_on()
        venue.tradex("ctl", "auction", symbol)
        firm.order("11=open|59=2|40=1|44=|38=3")
        firm.order("11=close|59=7|38=1")
        old.order("11=moc|40=5|44=|38=1")
        old.order("11=loc|40=B|44=1|38=1")
        for each in (firm, firm, old, old):
            each.expect("150=0")
        other.sell(symbol, 2, "10")
        venue.tradex("ctl", "open", symbol)
        firm.expect("11=open|150=F|32=2|59=2")
        firm.expect("11=open|150=4|58=Auction remainder")
        other.sell(symbol, 2, "10")
        venue.tradex("ctl", "auction", symbol)
        venue.tradex("ctl", "close", symbol)
        firm.expect("11=close|150=F|39=2|59=7")
        old.expect("11=moc|150=2|40=5")
        old.expect("11=loc|150=4|40=B")
        firm.order("11=late")
        firm.expect("150=8|103=2|58=Market closed")
