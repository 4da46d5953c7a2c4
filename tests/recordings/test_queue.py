"""Worked cases: a trader's order among recorded ones. Each recording is given in seconds after the open."""

from decimal import Decimal

import pytest

from tests.recordings.files import NAME, SECOND, at, databento, lobster
from tests.support.invariants import check_at_rest
from tradex_core import MARKET, Backtest
from tradex_core.recordings import recording
from tradex_core.recordings.reading import MESSAGE

# Three sellers join a queue, and a buyer takes them in turn.
QUEUE = """
    0 add 9 buy 500 9.90
    1 add 1 sell 100 10.00
    3 add 2 sell 100 10.00
    5 add 3 sell 100 10.00
    7 execute 1 sell 100 10.00
    8 execute 2 sell 60 10.00
    9 delete 9 buy 500 9.90
"""


def play(path, *moves, **options):
    """Each move is a time and what Alice does then. Returns her fills, as seconds, quantity and price, and the test."""
    test = Backtest(path, **options)
    fills = []

    def note(report):
        if report.kind == "fill":
            fills.append(((report.time_ns - at(0)) / SECOND, int(report.last_quantity), str(report.last_price)))

    alice = test.trader("alice", note)
    for seconds, move in moves:
        alice.call_at(at(seconds), lambda move=move: move(alice))
    test.result = test.run()
    venue = test.exchange._shared.venue
    check_at_rest(venue.store, [venue.engine.books])
    return fills, test


def sell(quantity, price, symbol="XYZ", **terms):
    return lambda trader: trader.sell(symbol, quantity, price, **terms)


def buy(quantity, price, symbol="XYZ", **terms):
    return lambda trader: trader.buy(symbol, quantity, price, **terms)


def asks(test, symbol="XYZ"):
    return [(str(level.price), int(level.quantity), level.orders) for level in test.exchange.depth(symbol).asks]


def tape(test):
    return [
        (int(quantity), buy_id, sell_id)
        for quantity, buy_id, sell_id in test.result.trades[["quantity", "buy_id", "sell_id"]].tolist()
    ]


@pytest.mark.parametrize(
    ("place", "seconds", "price", "fills"),
    [
        ("ahead", 0.5, "10.00", [(7, 30, "10.00")]),
        ("between the first two", 2, "10.00", [(8, 30, "10.00")]),
        ("behind the one that is partly taken", 4, "10.00", []),
        ("behind them all", 6, "10.00", []),
        ("last, at a better price", 6, "9.99", [(7, 30, "9.99")]),
        ("first, at a worse price", 0.5, "10.01", []),
    ],
)
def test_an_order_trades_when_a_recorded_aggressor_would_have_reached_it_first(tmp_path, place, seconds, price, fills):
    got, test = play(lobster(tmp_path, QUEUE), (seconds, sell(30, price)))
    assert got == fills
    assert sum(quantity for _, quantity, _ in asks(test)) == 140 + 30 * (not fills)  # the recording does not react
    assert test.result.trades["quantity"].sum() == 160  # and its aggressors trade no more than they did


def test_an_order_larger_than_the_aggressors_takes_them_all(tmp_path):
    fills, test = play(lobster(tmp_path, QUEUE), (0.5, sell(500, "10.00")))
    assert (fills, asks(test)) == ([(7, 100, "10.00"), (8, 60, "10.00")], [("10.00", 480, 3)])


def test_an_order_moves_up_as_those_ahead_are_cancelled(tmp_path):
    path = lobster(tmp_path, "1 add 1 sell 100 10\n3 add 2 sell 100 10\n4 delete 1 sell 100 10\n5 execute 2 sell 10 10")
    assert play(path, (2, sell(30, "10.00")))[0] == [(5, 10, "10.00")]


def test_an_order_that_the_venue_passed_over_is_passed_over(tmp_path):
    path = lobster(tmp_path, "1 add 1 sell 100 10\n3 add 2 sell 100 10\n5 execute 2 sell 100 10")
    _, test = play(path)
    assert (tape(test), asks(test)) == ([(100, 0, 2)], [("10.00", 100, 1)])
    assert play(path, (2, sell(30, "10.00")))[0] == [(5, 30, "10.00")]


@pytest.mark.parametrize(("latency", "fills"), [(0.4, [7]), (0.5, [8]), (2.4, [8]), (2.6, [])])
def test_latency_costs_places_in_the_queue(tmp_path, latency, fills):
    got, _ = play(lobster(tmp_path, QUEUE), (0.5, sell(30, "10.00")), latency_ns=int(latency * SECOND))
    assert [seconds for seconds, *_ in got] == fills


@pytest.mark.parametrize(("latency", "status"), [(0.4, "cancelled"), (0.6, "filled")])
def test_under_latency_a_cancel_may_come_too_late(tmp_path, latency, status):
    orders = []
    place = (0, lambda alice: orders.append(alice.sell("XYZ", 30, "10.00")))
    play(
        lobster(tmp_path, QUEUE), place, (6.5, lambda alice: alice.cancel(orders[0])), latency_ns=int(latency * SECOND)
    )
    assert orders[0].status == status


def test_under_latency_what_a_trader_saw_may_be_gone(tmp_path):
    take = (6.5, buy(300, "10.00", tif="ioc"))
    assert sum(fill[1] for fill in play(lobster(tmp_path, QUEUE), take)[0]) == 300
    assert play(lobster(tmp_path, QUEUE), take, latency_ns=2 * SECOND)[0] == [(8.5, 40, "10.00"), (8.5, 100, "10.00")]


@pytest.mark.parametrize(
    ("taken", "later", "trades", "left"),
    [
        (40, "execute 1 sell 100", [60], 0),
        (40, "execute 1 sell 50", [50], 10),
        (100, "execute 1 sell 100", [], 0),
        (40, "reduce 1 sell 50", [], 10),
        (40, "reduce 1 sell 70", [], 0),
        (40, "delete 1 sell 100", [], 0),
        (100, "delete 1 sell 100", [], 0),
    ],
)
def test_what_happens_later_to_an_order_that_was_taken_applies_to_what_is_left(tmp_path, taken, later, trades, left):
    path = lobster(tmp_path, f"1 add 1 sell 100 10.00\n1 add 2 sell 7 10.00\n3 {later} 10.00")
    fills, test = play(path, (2, buy(taken, MARKET)))
    assert fills == [(2, taken, "10.00")]
    assert test.result.trades["quantity"].tolist() == [taken, *trades]
    assert asks(test) == [("10.00", left + 7, 1 + (left > 0))]


@pytest.mark.parametrize(("taken", "size", "left"), [(4, 8, 4), (4, 15, 11), (10, 8, 0), (10, 15, 5)])
def test_a_new_total_counts_as_a_change(tmp_path, taken, size, left):
    path = databento(tmp_path, f"1 A A 1 10 50.25\n3 M A 1 {size} 50.50")
    _, test = play(path, (2, buy(taken, MARKET, "ESZ6")))
    assert asks(test, "ESZ6") == [("50.50", left, 1)][:left]


def test_a_recorded_order_that_crosses_a_trader_s_trades_with_it(tmp_path):
    path = lobster(tmp_path, "0 add 9 buy 1 9.00\n2 add 1 buy 100 10.02\n3 reduce 1 buy 20 10.02")
    fills, test = play(path, (1, sell(30, "10.00")))
    assert (fills, test.exchange.depth("XYZ").bids[0].quantity) == ([(2, 30, "10.00")], 50)


@pytest.mark.parametrize(("price", "fills"), [("10.00", [(2, 20, "10.00")]), ("10.01", [])])
def test_a_hidden_execution_reaches_an_order_at_its_price_or_better(tmp_path, price, fills):
    got, test = play(lobster(tmp_path, "0 add 9 sell 5 10.05\n2 hidden 0 sell 20 10.005"), (1, sell(30, price)))
    assert (got, test.result.hidden[["price", "quantity", "aggressor"]].tolist()) == (fills, [(10.005, 20, "buy")])


@pytest.mark.parametrize(("price", "fills"), [("9.99", [(2, 20, "9.99")]), ("10.00", [])])
def test_an_order_that_was_never_added_is_older_than_a_trader_s(tmp_path, price, fills):
    assert play(lobster(tmp_path, "0 add 9 sell 5 10.05\n2 execute 4 sell 20 10.00"), (1, sell(30, price)))[0] == fills


ICEBERG = """
    1 A A 1 2 50.25
    3 T B 70 9 50.25 +
    3 F A 1 9 50.25 +
    3 M A 1 2 50.25
"""


def test_an_iceberg_s_reserve_is_behind_a_trader_s_order(tmp_path):
    _, test = play(databento(tmp_path, ICEBERG))
    assert (tape(test), asks(test, "ESZ6")) == ([(9, 70, 1)], [("50.25", 2, 1)])
    fills, test = play(databento(tmp_path, ICEBERG), (2, sell(20, "50.25", "ESZ6")))
    assert (fills, sorted(tape(test))[0], asks(test, "ESZ6")) == ([(3, 7, "50.25")], (2, 70, 1), [("50.25", 15, 2)])


AUCTION = """
    0 A A 3 5 52.00
    1 A B 1 10 51.00
    3 A A 2 6 49.00
    5 T N 0 6 50.25 +
    5 F N 1 6 50.25 +
    5 F N 2 6 50.25 +
    5 M B 1 4 51.00 +
    5 C A 2 6 49.00
"""


@pytest.mark.parametrize(
    ("seconds", "order", "fills"),
    [
        (0.5, buy(4, "51.00", "ESZ6"), [(5, 4, "50.25")]),
        (2, buy(4, "51.00", "ESZ6"), []),
        (4, buy(4, MARKET, "ESZ6", tif="opg"), [(5, 4, "50.25")]),
        (4, buy(4, MARKET, "ESZ6"), []),  # the crossed book is not there for the taking
    ],
)
def test_a_trader_takes_part_in_a_recorded_auction_at_its_price(tmp_path, seconds, order, fills):
    got, test = play(databento(tmp_path, AUCTION), (seconds, order))
    assert (got, test.result.trades["quantity"].sum(), test.exchange.phase("ESZ6")) == (fills, 6, "open")


def test_a_halt_binds_traders(tmp_path):
    path = lobster(
        tmp_path, "0 add 1 sell 5 10\n1 halt 0 sell 0 -1\n3 halt 0 sell 0 0\n5 halt 0 sell 0 1\n7 add 2 buy 1 9"
    )
    seen = []
    play(path, *((seconds, lambda alice: seen.append(alice.buy("XYZ", 1, MARKET).reason)) for seconds in (2, 4, 6)))
    assert seen == ["Instrument halted", "Not allowed in an auction", ""]


def test_a_recorded_trade_triggers_a_stop(tmp_path):
    fills, _ = play(lobster(tmp_path, QUEUE), (6, buy(150, MARKET, stop_price="10.00")))
    assert fills == [(7, 100, "10.00"), (7, 50, "10.00")]


def test_an_order_keeps_its_place_through_a_snapshot(tmp_path):
    path = databento(
        tmp_path,
        """
        0 A A 1 5 50.25
        0 A A 7 5 51.00
        2 A A 2 5 50.25
        3 R N 0 0 - snapshot +
        3 A A 1 5 50.25 snapshot +
        3 A A 2 5 50.25 snapshot
        4 T B 70 5 50.25 +
        4 F A 1 5 50.25 +
        4 C A 1 5 50.25
        5 T B 71 1 50.25 +
        5 F A 2 1 50.25 +
        5 C A 2 1 50.25
        """,
    )
    fills, test = play(path, (1, sell(3, "50.25", "ESZ6")))
    assert (fills, asks(test, "ESZ6")) == ([(5, 1, "50.25")], [("50.25", 6, 2)])


def test_a_clear_leaves_the_traders_orders(tmp_path):
    _, test = play(databento(tmp_path, "0 A A 1 5 50.25\n2 R N 0 0 -"), (1, sell(3, "50.25", "ESZ6")))
    assert asks(test, "ESZ6") == [("50.25", 3, 1)]


def test_a_finer_tick_changes_no_recorded_price(tmp_path):
    test = Backtest(lobster(tmp_path, QUEUE))
    test.run(until=at(4))
    test.exchange.change_instrument("XYZ", tick_size="0.001")
    order = test.trader("alice").sell("XYZ", 30, "9.999")
    assert test.run().trades[["price", "quantity"]].tolist() == [(9.999, 30), (10, 70), (10, 60)]
    assert (order.status, test.exchange.depth("XYZ").asks[0][:2]) == ("filled", (Decimal(10), 140))


@pytest.mark.parametrize("batch", [1, 2, 4, 4096])
@pytest.mark.parametrize(("seconds", "price"), [(3, "12.00"), (3.5, "11.01")])
def test_a_stop_waits_for_the_end_of_the_sweep_that_triggers_it(tmp_path, monkeypatch, batch, seconds, price):
    monkeypatch.setattr(recording, "BATCH_BYTES", batch * MESSAGE.itemsize)
    book = "0 add 1 sell 100 11.00\n0 add 2 sell 100 11.01\n0 add 3 sell 100 12.00"
    path = lobster(tmp_path, f"{book}\n3 execute 1 sell 100 11.00\n{seconds} execute 2 sell 100 11.01")
    assert play(path, (1, buy(100, "12.00", stop_price="11.00")))[0] == [(3, 100, price)]


def test_a_stop_that_only_the_start_of_a_sweep_reaches_is_triggered(tmp_path):
    book = "0 add 9 buy 100 9.00\n0 add 1 sell 100 11.00\n0 add 2 sell 100 11.01"
    path = lobster(tmp_path, f"{book}\n3 execute 1 sell 100 11.00\n3 execute 2 sell 100 11.01\n3 hidden 0 sell 5 11.01")
    assert play(path, (1, sell(10, "9.00", stop_price="11.00")))[0] == [(3, 10, "9.00")]


def restated(folder, orders, later=""):
    """Orders 1, 2 and 3 of 10 each, and then a snapshot that lists these IDs and sizes."""
    lines = [f"0 A A {order_id} 10 50.25" for order_id in (1, 2, 3)] + ["3 R N 0 0 - snapshot +"]
    lines += [f"3 A A {order_id} {size} 50.25 snapshot +" for order_id, size in orders]
    return databento(folder, "\n".join(lines).removesuffix("+") + later)


@pytest.mark.parametrize(
    ("orders", "fills"),
    [
        ([(2, 10), (3, 10)], []),
        ([(1, 9), (2, 10), (3, 10)], []),
        ([(2, 10), (3, 10), (1, 10)], []),
        ([(1, 10), (3, 10), (4, 10)], []),
        ([(1, 10), (2, 10), (3, 11)], [(4, 5, "50.25")]),
    ],
)
def test_a_snapshot_that_differs_leaves_the_other_orders_ahead_of_a_trader_s(tmp_path, orders, fills):
    path = restated(tmp_path, orders, "\n4 T B 70 5 50.25 +\n4 F A 3 5 50.25")
    assert play(path, (1, sell(5, "50.25", "ESZ6")))[0] == fills


@pytest.mark.parametrize(
    ("orders", "left"), [([(1, 9), (2, 10), (3, 10)], 5), ([(3, 10), (2, 10), (1, 10)], 5), ([(1, 12), (3, 10)], 7)]
)
def test_a_snapshot_does_not_bring_back_what_a_trader_took(tmp_path, orders, left):
    _, test = play(restated(tmp_path, orders), (1, buy(25, "50.25", "ESZ6")))
    assert sum(quantity for _, quantity, _ in asks(test, "ESZ6")) == left


def test_an_order_that_was_taken_shows_what_it_later_grows_by(tmp_path):
    path = databento(tmp_path, "0 A A 1 100 11\n2 M A 1 150 11\n3 M A 1 30 11\n4 M A 1 90 11")
    assert asks(play(path, (1, buy(100, "11", "ESZ6")))[1], "ESZ6") == [("11", 60, 1)]


CROSSES = """
    0 add 1 sell 100 11.00
    1 execute 1 sell 10 11.00
    3 cross 0 sell 5000 10.10
    12600.3 cross 0 sell 5000 10.20
    23400.3 cross 0 sell 5000 10.00
"""


@pytest.mark.parametrize(("price", "filled"), [(MARKET, 50), ("10.01", 50), ("10.00", 0), ("9.99", 0)])
def test_an_order_for_the_close_trades_in_the_closing_cross_or_is_cancelled(tmp_path, price, filled):
    fills, test = play(lobster(tmp_path, CROSSES), (2, buy(50, price, tif="cls")))
    assert fills == [(23400.3, 50, "10.00")] * bool(filled)
    assert test.result.reports[["status", "filled"]][-1].tolist() == ("filled" if filled else "cancelled", filled)
    assert test.result.trades["quantity"].sum() == 15_010


@pytest.mark.parametrize(
    ("day", "price"), [("2025-11-28", 10.2), ("2025-11-21", 10), ("2025-12-24", 10.2), ("2025-07-03", 10.2)]
)
def test_the_closing_cross_is_at_one_o_clock_on_a_short_day(tmp_path, day, price):
    test = Backtest(lobster(tmp_path, CROSSES, NAME.replace("2026-01-05", day)))
    test.trader("alice").sell("XYZ", 5, MARKET, tif="cls")
    assert test.run().fills["price"].tolist() == [price]


def test_an_order_for_the_close_waits_through_an_auction_that_the_file_does_not_name(tmp_path):
    fills, test = play(databento(tmp_path, AUCTION), (4, buy(4, MARKET, "ESZ6", tif="cls")))
    assert (fills, [order.tif for order in test.trader("alice").open_orders()]) == ([], ["cls"])


@pytest.mark.parametrize("latency", ["latency_ns", "feed_latency_ns"])
def test_an_order_object_shows_a_fill_only_once_its_report_has_come(tmp_path, latency):
    test, heard = Backtest(lobster(tmp_path, QUEUE), **{latency: SECOND // 2}), []
    alice = test.trader("alice")
    order = alice.sell("XYZ", 30, "9.99")
    assert alice.open_orders()[0] is order
    alice.on_report = lambda report: heard.append((alice.time_ns, order.status))
    test.run(until=at(7.49))
    assert (order.filled, heard) == (0, [])
    test.run(until=at(7.5))
    assert (order.filled, heard) == (30, [(at(7.5), "filled")])


def test_an_answer_does_not_show_what_happened_on_its_way_back(tmp_path):
    test = Backtest(lobster(tmp_path, QUEUE), latency_ns=SECOND)
    test.run(until=at(5.5))
    order = test.trader("alice").sell("XYZ", 30, "9.99")
    assert (test.exchange.time_ns, order.status) == (at(7.5), "open")
    test.run(until=at(8))
    assert order.status == "filled"


def test_an_answer_comes_behind_the_reports_that_were_sent_before_it(tmp_path):
    test = Backtest(lobster(tmp_path, QUEUE), feed_latency_ns=SECOND)
    alice = test.trader("alice")
    order = alice.sell("XYZ", 30, "10.00")
    test.run(until=at(7.5))
    assert (order.status, alice.cancel(order).status, order.status) == ("open", "rejected", "filled")


def test_a_report_that_is_on_its_way_at_the_end_of_the_recording_arrives(tmp_path):
    test = Backtest(lobster(tmp_path, "0 add 1 sell 100 10\n9 execute 1 sell 100 10"))
    order = test.trader("alice", latency_ns=SECOND).sell("XYZ", 30, "9.99")
    test.run()
    assert order.status == "filled"


def test_a_report_that_is_made_after_the_end_of_the_recording_arrives(tmp_path):
    test, heard = Backtest(lobster(tmp_path, QUEUE), latency_ns=SECOND), []
    order = test.trader("alice", lambda report: heard.append(report.status)).buy("XYZ", 30, "1.00", tif="day")
    test.run()
    test.exchange.end_of_day()
    test.run()
    assert (order.status, heard) == ("cancelled", ["open", "cancelled"])


def test_with_no_latency_an_order_shows_at_once_what_the_operator_or_another_trader_does(tmp_path):
    test = Backtest(lobster(tmp_path, QUEUE))
    order = test.trader("alice").sell("XYZ", 30, "9.99", tif="gtd", expire_time=at(60))
    test.exchange.trader("bob").buy("XYZ", 10, "9.99")
    assert (order.filled, order.expire_time) == (10, at(60))
    test.exchange.kill("alice")
    assert order.status == "cancelled"
