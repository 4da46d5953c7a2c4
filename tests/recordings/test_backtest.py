"""A backtest's clock, its timers, and its results."""

import copy
import pickle
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pytest

from tests.recordings.files import SECOND, at, lobster
from tests.support.outside import package
from tradex_core import MARKET, TWAP, Backtest, Exchange, InputError, Instrument, Trade, Trader, to_table, write_parquet
from tradex_core.reasons import REASON_TEXT
from tradex_core.records import Reason

DAY = """
    0 add 1 buy 100 9.99
    0 add 2 sell 100 10.01
    0.5 add 3 sell 50 10.02
    2 execute 2 sell 100 10.01
    2 execute 3 sell 10 10.02
    2.5 add 4 buy 5 9.98
    10 reduce 1 buy 1 9.99
"""


@pytest.fixture
def path(tmp_path):
    return lobster(tmp_path, DAY)


def test_a_call_takes_a_round_trip_while_the_recording_plays_on(path):
    test = Backtest(path, latency_ns=SECOND)
    heard = []
    alice = test.trader("alice", lambda report: heard.append((report.time_ns, alice.time_ns)))
    assert isinstance(alice, Trader) and isinstance(test.exchange, Exchange) and test.trader("alice") is alice
    order = alice.buy("XYZ", 1, "9.00")
    assert (order.time_ns, test.exchange.time_ns, heard) == (at(1), at(2), [(at(1), at(2))])
    assert test.exchange.depth("XYZ").asks == [(Decimal("10.02"), 40, 1)]
    many = alice.place_many([{"symbol": "XYZ", "side": "buy", "quantity": 1, "price": "9.00"}] * 3)
    assert ([each.time_ns for each in many], alice.time_ns) == ([at(3)] * 3, at(4))
    assert (len(alice.open_orders()), alice.time_ns) == (4, at(6))
    assert test.trader("bob", latency_ns=0).sell("XYZ", 1, MARKET).time_ns == alice.time_ns == at(6)


@pytest.mark.parametrize("delay_ns", [0, 7])
def test_a_subscriber_hears_of_a_sweep_once_it_is_over(path, delay_ns):
    test = Backtest(path, feed_latency_ns=delay_ns)
    heard = []

    def note(update):
        if isinstance(update, Trade):
            heard.append((update.time_ns, test.exchange.time_ns, test.exchange.depth("XYZ").asks[0].quantity))

    updates = []
    test.exchange.subscribe(note)
    test.exchange.subscribe(updates.append)
    test.run()
    assert (heard, updates[-1].time_ns) == ([(at(2), at(2) + delay_ns, 40)] * 2, at(10))


def test_timers_run_on_the_recording_s_clock(path):
    test = Backtest(path)
    alice, calls = test.trader("alice"), []

    def note(name):
        return lambda: calls.append((name, (alice.time_ns - at(0)) / SECOND))

    alice.call_at(at(4.5), note("at"))
    alice.call_later(timedelta(milliseconds=1), note("later"))
    alice.call_later(11, note("after the end"))
    alice.call_later(7, alice.call_every(3, note("every")).cancel)
    test.run()
    assert calls == [("later", 0.001), ("every", 3), ("at", 4.5), ("every", 6)]


def test_a_timer_that_outlasts_its_period_skips_some_and_ends_with_the_recording(path):
    test = Backtest(path, latency_ns=1_200_000_000)
    alice, began = test.trader("alice"), []
    alice.call_every(1, lambda: (began.append((alice.time_ns - at(0)) / SECOND), alice.positions()))
    test.run()
    assert began == [1, 4, 7, 10]


def test_orders_expire_and_parents_are_worked_on_that_clock(path):
    test = Backtest(path)
    alice = test.trader("alice")
    order = alice.buy("XYZ", 1, "9.00", tif="gtd", expire_time=at(4))
    twap = TWAP(alice, "XYZ", "sell", 9, duration=6, slices=3, start=at(1))
    test.run()
    assert (order.reason, order.time_ns) == ("Expired", at(4))
    assert (twap.status, [child.time_ns for child in twap.children]) == ("filled", [at(1), at(3), at(5)])


def test_an_error_in_a_strategy_stops_the_run(path):
    test = Backtest(path)
    test.exchange.subscribe(lambda update: isinstance(update, Trade) and 1 / 0)
    with pytest.raises(ZeroDivisionError):
        test.run()
    assert test.exchange.time_ns == at(2)


def test_a_copy_of_the_exchange_is_a_plain_one_with_the_book_as_it_stands(path):
    test = Backtest(path)
    test.exchange.advance(at(1))
    for twin in (copy.deepcopy(test.exchange), pickle.loads(pickle.dumps(test.exchange))):
        twin.advance(at(20))
        assert (type(twin), twin.trader("bob").buy("XYZ", 150, MARKET).status) == (Exchange, "filled")
    assert len(test.run().trades) == 2


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"latency_ns": -1}, InputError, "latency_ns must be a whole number from 0"),
        ({"latency_ns": 0.5}, InputError, "latency_ns must be a whole number"),
        ({"latency": 5}, TypeError, "'latency' is neither an argument"),
        ({"tick_size": "0.05"}, InputError, "XYZ is recorded in steps of 0.01, and its tick_size is 0.05"),
        ({"lot_size": 100}, InputError, "its lot_size is 100"),
        ({"instruments": [Instrument("ABC")]}, InputError, "has no symbol ABC. It has XYZ"),
    ],
)
def test_bad_arguments_are_named(path, arguments, error, cause):
    with pytest.raises(error, match=cause):
        Backtest(path, **arguments)


def test_finer_terms_give_the_same_trades(path):
    finer = Backtest(path, instruments=[Instrument("XYZ", "0.005", "0.1", lower_limit="10.00")]).run()
    assert finer.trades.tobytes() == Backtest(path).run().trades.tobytes()


def rows(table, *names):
    """With times in seconds after the open, and None for NaN."""
    listed = table[["time_ns", *names]].tolist()
    return [
        ((time_ns - at(0)) / SECOND, *(None if each != each else each for each in rest)) for time_ns, *rest in listed
    ]


def test_quotes_and_samples_of_the_depth(path):
    result = Backtest(path, depth_levels=2).run()
    assert rows(result.quotes, "bid", "bid_quantity", "ask", "ask_quantity") == [
        (0, 9.99, 100, 10.01, 100),
        (2, 9.99, 100, 10.02, 40),
        (10, 9.99, 99, 10.02, 40),
    ]
    assert rows(result.depth, "level", "bid", "ask", "ask_quantity") == [
        *((0, 1, 9.99, 10.01, 100), (0, 2, None, None, 0)),
        *((1, 1, 9.99, 10.01, 100), (1, 2, None, 10.02, 50)),
        *((2, 1, 9.99, 10.02, 40), (2, 2, None, None, 0)),
        *((3, 1, 9.99, 10.02, 40), (3, 2, 9.98, None, 0)),
        *((10, 1, 9.99, 10.02, 40), (10, 2, 9.98, None, 0)),
    ]
    assert len(Backtest(path, sample_ns=0).run().depth) == 0


def test_fills_fees_and_profit_are_those_of_the_account(path):
    test = Backtest(path, maker_fee_bps="-1", taker_fee_bps="3")
    heard = []
    alice = test.trader("alice", heard.append)
    alice.sell("XYZ", 10, "10.01")
    alice.call_at(at(3), lambda: alice.buy("XYZ", 4, MARKET))
    alice.call_at(at(4), lambda: alice.buy("ABC", "many", "9.00"))
    result = test.run()
    assert rows(result.fills, "account", "side", "price", "quantity", "is_aggressor", "fee") == [
        (2, "alice", "sell", 10.01, 10, False, -0.01001),
        (3, "alice", "buy", 10.02, 4, True, 0.012024),
    ]
    assert result.fills["fee"].tolist() == [float(report.fee) for report in heard if report.kind == "fill"]
    assert rows(result.reports, "symbol", "kind", "status", "price", "quantity", "filled", "reason") == [
        (0, "XYZ", "new", "open", 10.01, 10, 0, ""),
        (2, "XYZ", "fill", "filled", 10.01, 10, 10, ""),
        (3, "XYZ", "fill", "filled", None, 4, 4, ""),
        (4, "", "reject", "rejected", 9, None, 0, "Invalid instrument"),
    ]
    assert rows(result.profit, "position", "last_price", "realized", "unrealized", "fees", "profit") == [
        (2, -10, 10.02, 0, -0.1, -0.01001, -0.08999),
        (3, -6, 10.02, -0.04, -0.06, 0.002014, -0.102014),
    ]
    position, _, *money = alice.pnl()["XYZ"]
    assert result.profit[["position", "realized", "unrealized", "fees"]][-1].tolist() == (position, *map(float, money))


def test_risk_limits_and_funds_bind_on_the_recording_s_clock(path):
    test = Backtest(path, latency_ns=1000)
    alice = test.trader("alice", funded=True)
    test.exchange.deposit("alice", "USD", "100")
    test.exchange.set_limits("alice", max_position=20, max_rate=2)
    orders = [alice.buy("XYZ", quantity, "9.00") for quantity in (21, 12, 1)]
    test.run(until=at(2))
    reasons = [order.reason for order in [*orders, alice.buy("XYZ", 1, "9.00")]]
    assert reasons == [REASON_TEXT[Reason[name]] for name in ("MAX_POSITION", "INSUFFICIENT_FUNDS", "THROTTLE", "NONE")]


def test_pandas_polars_and_parquet_take_the_results_as_they_are(path, tmp_path):
    pandas, polars = package("pandas"), package("polars")
    package("pyarrow")
    test = Backtest(path)
    test.trader("alice").sell("XYZ", 10, "10.01")
    result = test.run()
    result.to_parquet(tmp_path / "results")
    for name, table in result.tables().items():
        frames = (
            pandas.DataFrame(table),
            polars.DataFrame(table),
            pandas.read_parquet(tmp_path / f"results/{name}.parquet"),
        )
        for frame in frames:
            assert (list(frame.columns), list(frame["symbol"])) == (list(table.dtype.names), ["XYZ"] * len(table))
    trades = polars.read_parquet(tmp_path / "results/trades.parquet")
    assert trades["time"][0].isoformat() == "2026-01-05T14:30:02+00:00"
    assert pandas.DataFrame(result.trades).groupby("sell_account")["quantity"].sum().to_dict() == {"": 100, "alice": 10}
    with pytest.raises(TypeError, match="takes a structured array, not DataFrame"):
        write_parquet(trades, tmp_path / "again.parquet")


def test_lists_of_orders_and_of_reports_turn_into_tables():
    exchange, reports = Exchange(["XYZ"], time_ns=5), []
    alice = exchange.trader("alice", reports.append)
    orders = [alice.sell("XYZ", 10, "1.10", client_order_id="first"), alice.buy("XYZ", 4, MARKET), alice.buy("?", 1, 1)]
    table = to_table(orders)
    assert table[["id", "side", "status", "filled", "reason", "time_ns"]].tolist() == [
        (1, "sell", "open", 4, "", 5),
        (2, "buy", "filled", 4, "", 5),
        (3, "buy", "rejected", 0, "Invalid instrument", 5),
    ]
    assert (table["client_order_id"][0], table["price"][0], np.isnan(table["price"][1])) == ("first", 1.1, True)
    assert to_table(reports)[["kind", "last_quantity", "aggressor"]].tolist()[1:3] == [
        ("fill", 4, True),
        ("fill", 4, False),
    ]
    assert len(to_table([])) == 0
    with pytest.raises(TypeError, match="not ExecutionReport"):
        to_table([*orders, *reports])
