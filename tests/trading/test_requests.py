from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from tradex_core.decimals import join_decimal
from tradex_core.records import MAX_PLACES, NOT_GIVEN, Option, RequestKind, Side, TimeInForce
from tradex_core.trading.requests import amend_request, cancel_all_request, cancel_request, new_request
from tradex_core.trading.terms import MARKET

everyday = st.builds(lambda digits, places: digits / 10**places, st.integers(1, 10**16), st.integers(0, 10))


@settings(derandomize=True, max_examples=1000, deadline=None)
@given(st.floats() | everyday | st.builds(float.__add__, everyday, everyday))
def test_a_float_is_its_shortest_repr(value):
    request, spelt = new_request("buy", "A", 1, value), new_request("buy", "A", 1, repr(value))
    assert (request.price, request.price_places) == (spelt.price, spelt.price_places)
    if request.price_places <= MAX_PLACES:
        assert join_decimal(request.price, request.price_places) == Decimal(repr(value))


def test_each_kind_of_request():
    new = new_request("SELL", "AAPL", "1.5", MARKET, tif="ioc", client_order_id="a1")
    assert (new.kind, new.side, new.time_in_force) == (RequestKind.NEW, Side.SELL, TimeInForce.IOC)
    assert (new.quantity, new.quantity_places, new.price_places, new.options) == (15, 1, NOT_GIVEN, Option.MARKET)
    amend = amend_request(client_order_id="a1", price=2)
    assert (amend.kind, amend.order_id, amend.client_order_id) == (RequestKind.AMEND, 0, b"a1")
    assert (amend.price, amend.quantity_places, amend.symbol) == (2, NOT_GIVEN, b"")
    cancel = cancel_request(order_id=7, symbol="AAPL")
    assert (cancel.kind, cancel.order_id, cancel.symbol) == (RequestKind.CANCEL, 7, b"AAPL")
    sweep = cancel_all_request(side="buy")
    assert (sweep.kind, sweep.side, sweep.symbol) == (RequestKind.CANCEL_ALL, Side.BUY, b"")


def test_a_symbol_that_is_too_long_is_not_the_one_it_begins_with():
    assert new_request("buy", "S" * 16, 1, 1).symbol == b"S" * 16
    assert new_request("buy", "S" * 33, 1, 1).symbol == b"S" * 15 + b"\xff"
