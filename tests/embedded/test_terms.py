"""Changing and delisting instruments, long symbols and large quantities."""

from decimal import Decimal

import pytest

from tests.support.invariants import check_at_rest
from tradex_core import MARKET, Exchange, Instrument, Trade
from tradex_core.instruments import short_name
from tradex_core.records import MAX_LOTS

PUT, CALL = "ETH-25JUN27-4000-P", "ETH-25JUN27-4000-C"


@pytest.fixture
def exchange():
    exchange = Exchange([Instrument("XYZ", ltp="10.03", lower_limit="9.01", upper_limit="10.99")], time_ns=0)
    yield exchange
    check_at_rest(exchange._store, [exchange._shared.venue.engine.books])


def outcomes(*orders):
    return [order.reason or order.status for order in orders]


def test_a_coarser_tick_cancels_what_no_longer_fits_and_the_rest_keep_their_places(exchange):
    alice, bob = exchange.trader("alice"), exchange.trader("bob")
    first, odd, second = (alice.buy("XYZ", 5, price) for price in ("10.00", "10.01", "10.00"))
    exchange.change_instrument("XYZ", tick_size="0.05")
    assert outcomes(first, odd, second) == ["open", "Instrument changed", "open"]
    assert (
        outcomes(bob.sell("XYZ", 1, "10.02"), bob.amend(bob.sell("XYZ", 1, "10.5"), price="10.51"))
        == ["Invalid price"] * 2
    )
    bob.sell("XYZ", 6, "10.00")
    assert (first.filled, second.filled) == (5, 1)
    listed = exchange.instrument("XYZ")
    assert (listed.tick_size, listed.lower_limit, listed.upper_limit) == tuple(map(Decimal, ("0.05", "9.05", "10.95")))


def test_a_new_tick_under_waiting_stops_triggers_none(exchange):
    alice, bob = exchange.trader("alice"), exchange.trader("bob")
    above, below = alice.buy("XYZ", 1, MARKET, stop_price="10.05"), alice.sell("XYZ", 1, MARKET, stop_price="10.00")
    odd, odd_trail = alice.sell("XYZ", 1, MARKET, stop_price="9.99"), alice.sell("XYZ", 1, MARKET, trail="0.07")
    trailing = alice.sell("XYZ", 1, MARKET, trail="0.10")  # at 9.93, which is between the new ticks
    exchange.change_instrument("XYZ", tick_size="0.05")
    assert outcomes(above, below, trailing, odd, odd_trail) == ["open"] * 3 + ["Instrument changed"] * 2
    exchange.change_instrument("XYZ", tick_size="0.001")
    bob.buy("XYZ", 2, "9.931"), bob.buy("XYZ", 2, "9.93"), bob.sell("XYZ", 1, "9.931")
    assert outcomes(below, trailing) == ["filled", "open"]
    bob.sell("XYZ", 1, "9.93")
    assert outcomes(above, trailing) == ["open", "filled"]


def test_positions_fills_and_updates_stay_exact_through_changes_of_lot_and_tick(exchange):
    alice, bob, trades = exchange.trader("alice"), exchange.trader("bob"), []
    exchange.subscribe(lambda update: isinstance(update, Trade) and trades.append((update.price, update.quantity)))
    partly, iceberg = alice.buy("XYZ", 17, "10.01"), alice.buy("XYZ", 30, "10.00", display_quantity=10)
    bob.sell("XYZ", 7, "10.01")
    exchange.change_instrument("XYZ", lot_size=10)
    assert outcomes(partly, iceberg, bob.sell("XYZ", 5, 10)) == ["Instrument changed", "open", "Invalid size"]
    assert alice.positions() == {"XYZ": 7}
    exchange.change_instrument("XYZ", lot_size="0.25", tick_size="0.025")
    bob.sell("XYZ", "10.25", 10)
    assert (alice.positions(), iceberg.remaining) == ({"XYZ": Decimal("17.25")}, Decimal("19.75"))
    assert exchange.depth("XYZ").bids == [(10, Decimal("9.75"), 1)]
    assert trades == [(Decimal("10.01"), 7), (10, 10), (10, Decimal("0.25"))]


def test_pro_rata_protection_and_replay_count_in_the_new_lots_and_ticks(exchange):
    exchange.change_instrument("XYZ", lot_size=10, tick_size="0.1", allocation="pro_rata", protection_ticks=1)
    alice = exchange.trader("alice")
    resting = [alice.sell("XYZ", lots, 10) for lots in (100, 300, 600)]
    exchange.trader("bob").buy("XYZ", 250, 10)
    assert [order.filled for order in resting] == [30, 70, 150]
    alice.sell("XYZ", 10, "10.1"), alice.sell("XYZ", 20, "10.2")
    assert exchange.trader("bob").buy("XYZ", 1000, MARKET).filled == 760
    trades = exchange.replay("XYZ", action=0, order_id=1, side=1, price_ticks=102, lots=2)
    assert trades[["price_ticks", "lots"]].tolist() == [(102, 2)]


def test_new_limits_and_sizes_cancel_orders_and_none_removes_a_term(exchange):
    alice = exchange.trader("alice")
    orders = alice.buy("XYZ", 1, "9.50"), alice.buy("XYZ", 9, 10), alice.buy("XYZ", 2, 10, tif="cls")
    exchange.change_instrument("XYZ", lower_limit="9.60", max_quantity=5, upper_limit=None)
    assert outcomes(*orders, alice.sell("XYZ", 1, 500)) == [
        "Price outside limits",
        "Instrument changed",
        "open",
        "open",
    ]


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({}, "name a term"),
        ({"tick": 1}, "'tick' is not a term"),
        ({"tick_size": 0}, "must be above 0"),
        ({"tick_size": None}, "tick_size must be a number"),
        ({"tick_size": "0.05", "ltp": "10.03"}, "not a multiple of 0.05"),
        ({"tick_size": 100}, "upper_limit must be from"),
        ({"lower_limit": 11}, "above upper_limit"),
        ({"ltp": None}, "not removed"),
        ({"group": 3}, "stays in group"),
        ({"volatility_percent": 0}, "volatility_percent must be from"),
        ({"tick_size": "1e-15", "lower_limit": None, "upper_limit": None}, "give an ltp too"),
        ({"lot_size": "1e-9"}, "too large for such units"),
    ],
)
def test_a_bad_change_names_its_cause_and_changes_nothing(exchange, terms, cause):
    before, order = exchange.instrument("XYZ"), exchange.trader("alice").buy("XYZ", 10**10 + 1, "10.01")
    with pytest.raises(ValueError, match=cause):
        exchange.change_instrument("XYZ", **terms)
    assert (exchange.instrument("XYZ"), order.status) == (before, "open")


def test_delisting_cancels_and_rejects_and_keeps_positions_until_it_is_listed_again(exchange):
    alice = exchange.trader("alice")
    orders = alice.buy("XYZ", 5, 10), alice.sell("XYZ", 1, MARKET, trail=1), alice.buy("XYZ", 1, 10, tif="opg")
    exchange.trader("bob").sell("XYZ", 2, 10)
    exchange.delist("XYZ")
    exchange.open()
    assert outcomes(*orders, alice.buy("XYZ", 1, 10)) == ["Instrument delisted"] * 4
    assert (exchange.symbols(), exchange.phase("XYZ"), alice.positions()) == ([], "delisted", {"XYZ": 2})
    for action in (exchange.open, exchange.delist, lambda symbol: exchange.change_instrument(symbol, lot_size=2)):
        with pytest.raises(ValueError, match="XYZ is delisted"):
            action("XYZ")
    exchange.add_instrument(Instrument("XYZ", 1, "0.5"))
    assert (alice.buy("XYZ", "0.5", 70).status, alice.positions()) == ("open", {"XYZ": 2})


def test_long_symbols_that_begin_alike_stay_apart(exchange):
    exchange.add_instrument(PUT), exchange.add_instrument(CALL), exchange.add_instrument(PUT[:16])
    alice = exchange.trader("alice")
    put, call = alice.buy(PUT, 2, 1), alice.buy(CALL, 2, 1)
    assert exchange.trader("bob").sell(PUT, 1, 1).status == "filled"
    assert (alice.positions(), alice.amend(call, price=0).symbol) == ({PUT: 1}, CALL)
    assert (alice.cancel_all(PUT), call.status) == ([put], "open")
    assert alice.buy(short_name(CALL.encode()).decode(), 1, 1).symbol == CALL
    rejected = alice.buy(PUT + "X", 1, 1)
    assert (rejected.symbol, rejected.reason) == (PUT + "X", "Invalid instrument")


def test_the_largest_orders_fill_a_side_without_overflowing_a_sum(exchange):
    exchange.auction()
    traders = [exchange.trader(name) for name in "abc"]
    for place in ("buy", "sell"):
        orders = [getattr(trader, place)("XYZ", MAX_LOTS, 10) for trader in traders for _ in range(1400)]
        assert outcomes(*orders) == ["open"] * 4000 + ["Order capacity reached"] * 200
    assert traders[0].buy("XYZ", 1, 10).status == "open"
    assert exchange.depth("XYZ").bids == [(10, 4000 * MAX_LOTS + 1, 4001)]
    exchange.open()
    assert exchange.depth("XYZ") == ([(10, 1, 1)], [])
