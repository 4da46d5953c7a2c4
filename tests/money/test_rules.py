"""Worked examples of docs/money.md, on the embedded exchange."""

import copy
import pickle
from decimal import Decimal

import pytest

from tradex_core import MARKET, TWAP, Exchange, InputError, Instrument

SHORT = "Insufficient funds"


def venue(cash=1000, tick="1", lot="1", **terms):
    """Alice is funded, and Bob trades on credit."""
    exchange = Exchange([Instrument("X", tick, lot, **terms)], capacity=100, max_symbols=4, max_accounts=4, time_ns=0)
    alice, bob = exchange.trader("alice", funded=True), exchange.trader("bob")
    exchange.deposit("alice", "USD", cash)
    return exchange, alice, bob


def figures(record):
    return " ".join("-" if value is None else f"{value:f}" for value in record)


def cash(trader):
    return figures(trader.balances()["USD"])


def test_a_buy_holds_its_price_and_the_highest_fee_and_a_better_fill_gives_back():
    exchange, alice, bob = venue(maker_fee_bps=20, taker_fee_bps=10)
    bob.sell("X", 4, 90)
    order = alice.buy("X", 9, 100)
    assert cash(alice) == "639.64 501 138.64"
    assert alice.buy("X", 2, 70).reason == SHORT
    assert alice.amend(order, quantity=11).reason == SHORT
    assert alice.amend(order, quantity=6).status == "open" and cash(alice) == "639.64 200.4 439.24"
    alice.cancel(order)
    assert (cash(alice), cash(bob), exchange.fees()) == ("639.64 0 639.64", "359.28 0 359.28", {"USD": Decimal("1.08")})
    assert [alice.sell("X", quantity, 200).reason for quantity in (5, 4, 1)] == [SHORT, "", SHORT]


def test_another_reason_comes_before_funds():
    exchange, alice, _ = venue(max_quantity=500)
    exchange.set_limits("alice", max_quantity=100)
    reasons = [alice.buy("X", *order).reason for order in [(1, "0.5"), (501, 100), (101, 100), (100, 100)]]
    assert reasons == ["Invalid price", "Invalid size", "Risk limit: max_quantity", SHORT]


def test_fees_are_rounded_in_the_exchanges_favour_and_a_hold_covers_lots_that_fill_one_by_one():
    _, alice, bob = venue("0.00000306", "0.01", "0.0001", maker_fee_bps=-5, taker_fee_bps=10)
    fees = []
    alice.on_report = bob.on_report = lambda report: report.kind == "fill" and fees.append(f"{report.fee:f}")
    bob.sell("X", "0.0004", "0.01", display_quantity="0.0001")
    assert alice.buy("X", "0.0003", "0.01").status == "filled"
    assert fees == ["0.00000001", "0"] * 3
    assert cash(alice) == "0.00000003 0 0.00000003"


def test_a_funded_seller_never_pays_more_than_a_fill_brings():
    exchange, alice, bob = venue(1, "0.01", "0.00000001", taker_fee_bps=10)
    exchange.withdraw("alice", "USD", 1)
    exchange.deposit("alice", "X", 1)
    bob.buy("X", 1, "0.01")
    alice.sell("X", "0.00000001", MARKET)
    assert cash(alice) == "0.0000000001 0 0.0000000001"


def test_both_sides_of_an_auction_pay_the_takers_fee_and_a_rebate_is_within_the_takers():
    exchange, alice, bob = venue(maker_fee_bps=-10, taker_fee_bps=10)
    exchange.auction()
    alice.buy("X", 2, 100), bob.sell("X", 1, 100)
    exchange.open()
    assert exchange.fees() == {"USD": Decimal("0.2")}
    exchange.set_limits("bob", taker_fee_bps=4)
    bob.sell("X", 1, 100)
    assert (alice.pnl()["X"].fees, bob.pnl()["X"].fees) == (Decimal("0.06"), Decimal("0.14"))


def test_a_rise_in_fees_reaches_a_funded_buy_only_as_far_as_its_hold():
    exchange, alice, bob = venue(1001, maker_fee_bps=5, taker_fee_bps=10)
    alice.buy("X", 10, 100)
    exchange.change_instrument("X", maker_fee_bps=50, taker_fee_bps=50)
    bob.sell("X", 10, 100)
    assert (cash(alice), bob.pnl()["X"].fees) == ("0 0 0", 5)


@pytest.mark.parametrize("allocation", ["fifo", "pro_rata"])
def test_a_market_buy_goes_as_far_as_the_available_balance_pays(allocation):
    _, alice, bob = venue("1051.05", taker_fee_bps=10, allocation=allocation)
    for quantity, price in [(2, 100), (3, 100), (4, 110), (4, 110)]:
        bob.sell("X", quantity, price)
    assert alice.buy("X", 11, MARKET, tif="fok").reason == SHORT
    order = alice.buy("X", 20, MARKET)
    assert (order.status, order.reason, order.filled, order.average_price) == ("cancelled", SHORT, 10, 105)
    assert (cash(alice), alice.buy("X", 1, MARKET).status) == ("0 0 0", "rejected")


def test_self_trade_prevention_cancels_the_whole_of_a_market_buy():
    exchange, alice, bob = venue(250)
    exchange.deposit("alice", "X", 1)
    cancelled = []
    alice.on_report = lambda report: report.kind == "cancel" and cancelled.append(report.last_quantity)
    bob.sell("X", 1, 100), alice.sell("X", 1, 100)
    assert alice.buy("X", 9, MARKET, self_trade="cancel_newest").reason == "Self-trade prevention"
    assert (cancelled, cash(alice)) == ([8], "150 0 150")


def test_a_market_buy_interrupts_trading_only_if_it_could_pay_the_price():
    exchange, alice, bob = venue(150, ltp=100, volatility_percent=5)
    bob.sell("X", 1, 100), bob.sell("X", 1, 120)
    assert (alice.buy("X", 2, MARKET).reason, exchange.phase("X")) == (SHORT, "open")
    exchange.deposit("alice", "USD", 70)
    assert (alice.buy("X", 1, MARKET).reason, exchange.phase("X")) == ("Market order remainder", "auction")


@pytest.mark.parametrize("terms", [{"stop_price": 105}, {"trail": 5}, {"trail": "5%"}])
def test_a_stop_market_buy_holds_at_its_ceiling_and_goes_no_further(terms):
    exchange, alice, bob = venue(ltp=100)
    order = alice.buy("X", 4, MARKET, **terms)
    assert cash(alice) == "1000 460 540"
    exchange.change_instrument("X", band_percent=50, tick_size="0.5")
    exchange, alice, bob, order = copy.deepcopy((exchange, alice, bob, order))
    for price in (105, 115, "115.5"):
        bob.sell("X", 2, price)
    bob.buy("X", 1, 105)
    assert (order.filled, order.reason, order.price, cash(alice)) == (3, "Market order remainder", None, "665 0 665")


def test_a_market_buy_for_an_auction_takes_part_at_its_ceiling():
    exchange, alice, bob = venue()
    assert alice.buy("X", 1, MARKET, tif="opg").reason == "No last price"
    exchange.change_instrument("X", ltp=100, upper_limit=120)
    exchange.auction(closing=True)
    order = alice.buy("X", 9, MARKET, tif="cls")
    assert cash(alice) == "1000 990 10"
    bob.sell("X", 5, 110), bob.sell("X", 5, 111)
    exchange.close()
    assert (order.filled, order.reason, cash(alice)) == (5, "Auction remainder", "450 0 450")


def test_profit_is_by_average_cost():
    exchange, _, bob = venue()
    carol = exchange.trader("carol")
    steps = []
    for side, quantity, price in [("buy", 1, 10), ("buy", 2, 11), ("sell", 1, 12), ("sell", 5, 9), ("buy", 3, 8)]:
        (bob.buy if side == "sell" else bob.sell)("X", quantity, price)
        getattr(carol, side)("X", quantity, price)
        steps.append(figures(carol.pnl()["X"]))
    assert steps == [
        "1 10 0 0 0",
        "3 10.66666667 0 1 0",
        "2 10.66666667 1.33333333 2.66666667 0",
        "-3 9 -2 0 0",
        "0 - 1 0 0",
    ]


def test_a_finer_lot_keeps_holds_average_prices_and_profit():
    exchange, alice, bob = venue(taker_fee_bps=10)
    bob.sell("X", 1, 90)
    order = alice.buy("X", 4, 100)
    before = cash(alice), alice.pnl()
    exchange.change_instrument("X", tick_size="0.25", lot_size="0.01")
    assert (cash(alice), alice.pnl()) == before
    bob.sell("X", "0.5", 100)
    assert f"{order.average_price}" == "93.3333333333" and cash(alice) == "859.91 250.25 609.66"


def test_new_assets_cancel_every_order_and_leave_the_balances():
    exchange, alice, bob = venue()
    orders = [alice.buy("X", 2, 100), bob.sell("X", 1, 100), bob.sell("X", 1, 200)]
    exchange.change_instrument("X", base="BTC", quote="EUR")
    assert [order.reason for order in orders] == ["Instrument changed", "", "Instrument changed"]
    assert alice.buy("X", 1, 100).reason == SHORT
    exchange.deposit("alice", "EUR", 100), exchange.withdraw("alice", "USD", 900)
    alice.buy("X", 1, 100), bob.sell("X", 1, 100)
    assert {asset: each.total for asset, each in alice.balances().items()} == {"BTC": 1, "EUR": 0, "USD": 0, "X": 1}


def test_the_largest_prices_and_quantities_add_up():
    price, quantity = 9 * 10**18, 9 * 10**18
    exchange, alice, bob = venue(10**39, 9000, 9000, taker_fee_bps=10_000)
    fees = []
    alice.on_report = lambda report: fees.append((report.fee, report.average_price))
    for _ in range(3):
        bob.sell("X", quantity - 9000, price - 9000), bob.sell("X", 9000, price)
        alice.buy("X", quantity, price)
    value = (quantity - 9000) * (price - 9000) + 9000 * price
    assert fees[-2:] == [(value - 9000 * price, price - 9000), (9000 * price, price - 9000)]
    assert alice.balances()["USD"].total == 10**39 - 6 * value and exchange.fees() == {"USD": 3 * value}


def test_a_reference_is_applied_once_also_in_a_copy():
    exchange, alice, _ = venue(100)
    assert exchange.deposit("alice", "USD", 5, "wire 1")
    exchange = pickle.loads(pickle.dumps(exchange))
    assert not exchange.deposit("alice", "USD", "5.0", "wire 1")
    for again in (
        lambda: exchange.deposit("bob", "USD", 5, "wire 1"),
        lambda: exchange.withdraw("alice", "USD", 5, "wire 1"),
    ):
        with pytest.raises(InputError, match="was used for another"):
            again()
    exchange.trader("alice").buy("X", 1, 100)
    with pytest.raises(InputError, match="alice has 5 USD available, not 6"):
        exchange.withdraw("alice", "USD", 6, "wire 2")
    assert exchange.withdraw("alice", "USD", 5, "wire 2") and exchange.withdraw("bob", "USD", 5)
    assert (cash(exchange.trader("alice")), cash(exchange.trader("bob")), cash(alice)) == (
        "100 100 0",
        "-5 0 -5",
        "105 0 105",
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("nobody", "USD", 1), "there is no account 'nobody'"),
        (("alice", "usd", 1), "no instrument has 'usd'"),
        (("alice", "U S", 1), "asset 'U S' is not"),
        *((("alice", "USD", amount), "must be above 0") for amount in (0, "-1")),
        *(
            (("alice", "USD", amount), "must be a number")
            for amount in ("1,000", "nan", None, True, "1e9999", "\u0661")
        ),
        *((("alice", "USD", amount), "at most 40 digits") for amount in ("1e40", "1e-37")),
        *((("alice", "USD", 1, reference), "a reference is") for reference in ("", "x" * 65, "a\n", 7)),
    ],
)
def test_a_transfer_that_makes_no_sense_is_refused(arguments, message):
    exchange, alice, _ = venue()
    with pytest.raises(InputError, match=message):
        exchange.deposit(*arguments)
    assert cash(alice) == "1000 0 1000"


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"taker_fee_bps": -1}, "taker_fee_bps must be from 0"),
        ({"maker_fee_bps": 10_001}, "maker_fee_bps must be from"),
        ({"maker_fee_bps": "0.00001"}, "not a multiple of 0.0001"),
        ({"maker_fee_bps": -2, "taker_fee_bps": 1}, "a rebate of 2 bps is larger than taker_fee_bps, 1"),
    ],
)
def test_a_fee_rate_that_makes_no_sense_is_refused(terms, message):
    with pytest.raises(InputError, match=message):
        Instrument("X", **terms)
    with pytest.raises(InputError, match=message):
        venue()[0].set_limits("alice", **terms)


def test_an_instrument_has_two_assets():
    assert (Instrument("USD").base, Instrument("A/B", base="A", quote="B").quote) == ("USD", "B")
    for terms, message in [({"base": "USD"}, "both USD"), ({"quote": ""}, "quote '' is not")]:
        with pytest.raises(InputError, match=message):
            Instrument("X", **terms)


def test_an_account_becomes_funded_only_with_no_order_and_no_debt():
    exchange, alice, bob = venue()
    alice.buy("X", 1, 100), bob.sell("X", 2, 100)
    with pytest.raises(InputError, match="bob has open orders"):
        exchange.trader("bob", funded=True)
    bob.cancel_all()
    with pytest.raises(InputError, match="bob has a balance below 0"):
        exchange.trader("bob", funded=True)
    exchange.deposit("bob", "X", 1)
    assert exchange.trader("bob", funded=True).sell("X", 1, 100).reason == SHORT
    assert exchange.trader("bob", funded=False).sell("X", 1, 100).status == "open"


def test_the_embedded_exchange_has_every_risk_limit():
    exchange, _, bob = venue(ltp=100)
    bob.buy("X", 1, 99)
    limits = {"max_quantity": 4, "max_notional": 499, "collar_percent": 1, "max_position": 5, "max_open_orders": 1}
    for name, value in limits.items():
        exchange.set_limits("bob", **{name: value})
        assert bob.buy("X", 5, 102).reason == f"Risk limit: {name}"
        exchange.set_limits("bob", **{name: None})
    exchange.set_limits("bob", max_rate=1, self_trade="cancel_newest")
    assert [bob.sell("X", 1, 99).reason for _ in range(2)] == ["Self-trade prevention", "Risk limit: max_rate"]
    exchange.set_limits("bob", max_rate=None)
    exchange.kill("bob")
    assert (bob.open_orders(), bob.buy("X", 1, 99).reason) == ([], "Kill switch")
    exchange.revive("bob")
    assert bob.buy("X", 1, 99).status == "open"
    with pytest.raises(InputError, match="'max_qty' is not a limit"):
        exchange.set_limits("bob", max_qty=1)


def test_a_twap_has_the_average_price_of_its_children():
    exchange, alice, bob = venue(tick="0.01")
    twap = TWAP(alice, "X", "buy", 3, duration=3, slices=3, start=1)
    assert twap.average_price is None
    bob.sell("X", 1, 10), bob.sell("X", 2, 11)
    exchange.advance(4 * 10**9)
    assert f"{twap.average_price}" == "10.6666666667"


def test_a_replayed_order_has_no_account_and_pays_no_fee():
    exchange, alice, _ = venue(maker_fee_bps=10, taker_fee_bps=10)
    alice.buy("X", 2, 100)
    exchange.replay("X", action=[0], order_id=[1], side=[2], price_ticks=[100], lots=[2])
    assert (cash(alice), exchange.fees()) == ("799.8 0 799.8", {"USD": Decimal("0.2")})
    exchange.replay("X", action=0, order_id=[2, 3], side=[1, 2], price_ticks=105, lots=1)
    assert alice.pnl()["X"].unrealized == 10


def test_only_so_many_orders_can_hold_funds():
    exchange, alice, bob = venue()
    exchange._store.ledger.holds.capacity = 2
    orders = [alice.buy("X", 1, 10) for _ in range(3)]
    assert (orders[2].reason, bob.buy("X", 1, 10).reason) == ("Order capacity reached", "")
    alice.cancel(orders[0])
    assert (alice.buy("X", 1, 20).reason, cash(alice)) == ("", "1000 30 970")


def test_only_so_many_balances_are_kept():
    exchange, alice, bob = venue()
    alice.buy("X", 1, 10)
    balances = exchange._store.ledger.balances
    balances.capacity = balances.count
    assert (alice.buy("X", 1, 10).reason, bob.buy("X", 1, 10).reason) == ("", "Position capacity reached")
    with pytest.raises(InputError, match="cannot keep a balance for another pair"):
        exchange.deposit("bob", "USD", 1)


def test_a_rebate_is_no_more_than_a_taker_pays_whose_hold_is_from_before_the_fee():
    exchange = Exchange([Instrument("X", ltp=100)])
    taker, maker = exchange.trader("taker", funded=True), exchange.trader("maker")
    exchange.deposit("taker", "USD", 101_000)
    stop = taker.buy("X", 1000, 101, stop_price=101)
    exchange.change_instrument("X", taker_fee_bps=50, maker_fee_bps=-50)
    maker.sell("X", 1001, 101)
    maker.buy("X", 1, 101)
    assert (stop.status, maker.pnl()["X"].fees, sum(exchange.fees().values())) == ("filled", 0, 0)
