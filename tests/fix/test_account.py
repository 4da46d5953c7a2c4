"""The whole account, whichever door its orders came through."""

from tests.fix.initiator import timestamp


def test_a_mass_status_lists_the_open_orders_of_every_door(venue, firm, other, symbol):
    second = venue.new_symbol()
    firm.send("AF", "584=none|585=7")
    firm.expect("150=I|39=8|584=none|911=0|912=Y|58=No open orders")
    other.sell(symbol, 1, "10")
    other.sell(symbol, 2, "10.01")
    with venue.client(firm.account) as door:
        theirs = door.buy(symbol, 5, "10.02", client_order_id="x\x0139=2")
        firm.order("11=ours|1=desk|44=9")
        firm.order("11=done|59=3|44=9")
        for expected in ("150=0", "150=0", "150=4"):
            firm.expect(expected)
        stop = door.sell(second, 2, "7", stop_price="8", tif="day")
    firm.send("AF", "584=all|585=7")
    firm.expect(f"150=I|584=all|911=3|912=N|37={theirs.id}|11=x?39=2|39=1|14=3|151=2|6=10.0066666667|59=1|40=2")
    firm.expect("150=I|912=N|11=ours|1=desk")
    firm.expect(f"150=I|912=Y|37={stop.id}|40=4|99=8|44=7|636=N|59=0|54=2")
    for fields in (f"585=1|55={second}", "585=7|54=2"):
        firm.send("AF", f"584=some|{fields}")
        firm.expect(f"911=1|912=Y|37={stop.id}")
    for fields in ("585=3", f"585=1|55={symbol}|167=OPT"):
        firm.send("AF", f"584=no|{fields}")
        firm.expect("35=j|372=AF|379=no")


def test_a_long_mass_status_is_whole_and_keeps_its_place_among_the_answers(venue, firm, symbol):
    with venue.client(firm.account) as door:
        orders = door.place_many([{"symbol": symbol, "side": "buy", "quantity": 1, "price": 1}] * 700)
    firm.send("AF", "584=all|585=7")
    firm.send("q", f"11=m|530=7|60={timestamp()}")
    assert [int(firm.expect("150=I|911=700")[37]) for _ in orders] == [order.id for order in orders]
    firm.expect("35=r|533=700")


def test_an_order_of_another_door_has_a_status_and_can_be_cancelled(venue, firm, other, symbol):
    other.sell(symbol, 1, "10")
    with venue.client(firm.account) as door:
        order = door.buy(symbol, 4, "11", client_order_id="theirs")
        other.sell(symbol, 1, "11")
        firm.status("11=theirs")
        firm.expect(f"150=I|37={order.id}|39=1|14=2|6=10.5")
        firm.replace(f"11=r|41=theirs|37={order.id}")
        assert "another door" in firm.expect(f"35=9|102=2|37={order.id}|39=1")[58]
        firm.cancel(f"11=c|41=wrong|37={order.id}")
        firm.expect("35=9|102=1")
        firm.cancel(f"11=c|41=theirs|37={order.id}|54=2")
        firm.expect("35=9|102=99")
        firm.send("F", f"11=c|37={order.id}")
        firm.expect(f"150=4|11=c|41=theirs|37={order.id}|14=2|151=0|6=10.5")
        assert door.open_orders() == []
        firm.send("F", f"97=Y|11=c|37={order.id}")
        firm.expect("150=I|39=4")
        filled = door.sell(symbol, 1, "12")
        other.buy(symbol, 1, "12")
        rejected = door.buy(symbol, "0.3", "1", client_order_id="bad")
    firm.send("H", f"37={filled.id}")
    firm.expect("150=I|39=2|6=12")
    firm.send("F", f"11=late|37={filled.id}")
    firm.expect("35=9|102=0|39=2")
    firm.status("11=bad")
    firm.expect(f"150=I|39=8|58={rejected.reason}")
    firm.expect_nothing()


def test_positions(venue, firm, other, symbol):
    second = venue.new_symbol()
    firm.send("AN", "710=none|724=0")
    firm.expect("35=AO|710=none|727=0|728=2|729=0")
    other.sell(symbol, "2.5", "10")
    other.buy(second, 3, "20")
    firm.order("11=a|38=2.5")
    firm.expect("150=0")
    firm.expect("150=F")
    with venue.client(firm.account) as door:
        door.sell(second, 3, "20")
    firm.send("AN", f"710=p|724=0|1=desk|581=1|715={timestamp()[:8]}|60={timestamp()}")
    firm.expect("35=AO|710=p|727=2|728=0|1=desk")
    positions = {message[55]: message for message in (firm.expect("35=AP|710=p|703=TOT") for _ in range(2))}
    assert [[positions[name][tag] for tag in (704, 705, 730)] for name in (symbol, second)] == [
        ["2.5", "0", "10"],
        ["0", "3", "20"],
    ]
    firm.send("AN", f"710=one|724=0|55={second}")
    firm.expect("35=AO|727=1")
    firm.expect(f"35=AP|55={second}")
    for fields in ("724=1", "724=0|263=1", "724=0|715=20200101"):
        firm.send("AN", f"710=no|{fields}")
        firm.expect("35=AO|728=4|729=2")
