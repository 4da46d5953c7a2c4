import csv
import signal
import threading
from decimal import Decimal

import numpy as np
import pytest

from bench.yardsticks import workloads
from bench.yardsticks.workloads import AMEND, BUY, CANCEL, IOC, NEW, SELL
from tests.support.outside import package, shared
from tests.support.waiting import wait_for
from tradex_core import MARKET, Exchange, InputError, Instrument, Trade

COLUMNS = ("action", "order_id", "side", "price_ticks", "lots")


def replay(exchange, rows, **more):
    return exchange.replay("A", **dict(zip(COLUMNS, np.array(rows, np.int64).reshape(-1, 5).T, strict=True)) | more)


@pytest.fixture
def exchange():
    return Exchange(["A"])


def test_the_nasdaq_hour_gives_the_tape(exchange):
    rows, names = workloads.nasdaq(shared("data/nasdaq/orders.csv"))
    trades = replay(exchange, rows, on_reject=lambda *rejection: pytest.fail(str(rejection)))
    with shared("data/nasdaq/trades.csv").open() as file:
        tape = [
            (t["BuyOrder"], t["SellOrder"], Decimal(t["Price"]) * 100, int(t["Quantity"])) for t in csv.DictReader(file)
        ]
    assert [(names[buy - 1], names[sell - 1], price, lots) for buy, sell, price, lots in trades.tolist()] == tape
    assert sum(level.orders for side in exchange.depth("A") for level in side) == 380


def test_a_replay_trades_as_a_trader_would(exchange):
    rows, fills = workloads.cancels(40_000), []
    other = Exchange(["A"])
    trader = other.trader("alice", lambda report: report.kind == "fill" and fills.append(report))
    for action, number, side, price, lots in rows.tolist():
        if action == CANCEL:
            trader.cancel(str(number))
        else:
            place = trader.buy if side == BUY else trader.sell
            place("A", lots, price / 100, tif="ioc" if action == IOC else None, client_order_id=str(number))
    pairs = [sorted(pair, key=lambda fill: fill.side) for pair in zip(fills[::2], fills[1::2], strict=True)]
    expected = [(int(b.client_order_id), int(s.client_order_id), b.last_price * 100, b.last_quantity) for b, s in pairs]
    assert replay(exchange, rows).tolist() == expected != []
    assert exchange.depth("A") == other.depth("A")
    assert exchange.stats()["replay"][:2] == (40_000, other.stats()["cancel"].rejected)


def test_amends_and_a_book_that_carries_over(exchange):
    first = [(NEW, 1, BUY, 100, 10), (NEW, 2, BUY, 100, 10), (NEW, 3, BUY, 100, 10)]
    assert len(replay(exchange, first)) == 0
    changes = [(AMEND, 1, 0, 0, 4), (AMEND, 3, 0, 101, 10), (AMEND, 2, 0, 0, 0), (IOC, 4, SELL, 100, 50)]
    trades = replay(exchange, changes)
    assert trades.dtype.names == ("buy_id", "sell_id", "price_ticks", "lots")
    assert trades.tolist() == [(3, 4, 101, 10), (1, 4, 100, 4)]
    assert exchange.depth("A") == ([], [])


def test_a_bad_row_is_rejected_and_named(exchange):
    padding = [(IOC, 9, BUY, 1, 1)] * 20_000  # so that the rows lie in a later batch
    faults = {
        (NEW, 2, 0, 100, 1): "Invalid side",
        (NEW, 2, 257, 100, 1): "Invalid side",
        (NEW, 2, SELL, 0, 1): "Invalid price",
        (NEW, 2, SELL, -(2**63), 1): "Invalid price",
        (NEW, 2, SELL, 2**63 - 1, 1): "Invalid price",
        (NEW, 2, SELL, 100, 0): "Invalid size",
        (NEW, 2, SELL, 100, 2**63 - 1): "Invalid size",
        (AMEND, 1, 0, 0, -2): "Invalid size",
        (AMEND, 1, 0, 0, -(2**63)): "Invalid size",
        (AMEND, 1, 0, -1, 5): "Invalid price",
        (CANCEL, 2, 0, 0, 0): "Unknown order",
    }
    rejected = []
    replay(exchange, [(NEW, 1, BUY, 100, 5), *padding, *faults], on_reject=lambda *both: rejected.append(both))
    assert rejected == list(enumerate(faults.values(), 20_001))
    assert exchange.depth("A") == ([(1, 5, 1)], [])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"price_ticks": [100.0, 100.5]}, "price_ticks must hold integers, not float64"),
        ({"side": [True, False]}, "side must hold integers, not bool"),
        ({"lots": [1, 2, 3]}, "differ in length: action 2, order_id 2, side 2, price_ticks 2, lots 3"),
        ({"lots": [[1], [2]]}, r"lots must be one column, not an array of shape \(2, 1\)"),
        ({"action": [0, 4]}, "action must be 0 .* but row 1 has 4"),
        ({"action": [0, -1]}, "but row 1 has -1"),
        ({"order_id": [1, -7]}, "order_id must be 0 or more, but row 1 has -7"),
        ({"lots": np.array([1, 2**63], np.uint64)}, "does not fit in 63 bits"),
    ],
)
def test_unusable_columns_raise_before_any_row_is_run(exchange, change, message):
    with pytest.raises(InputError, match=message):
        replay(exchange, [(NEW, 1, BUY, 100, 1), (NEW, 2, BUY, 100, 1)], **change)
    assert exchange.depth("A") == ([], [])


def test_columns_of_any_integer_type_and_layout(exchange):
    frozen = np.array([100, 100], ">i4")
    frozen.flags.writeable = False
    columns = {"order_id": range(1, 3), "side": np.array([SELL, BUY], np.uint8), "lots": np.array([3, 0, 5])[::-2]}
    assert exchange.replay("A", action=NEW, price_ticks=frozen, **columns).tolist() == [(2, 1, 100, 3)]
    assert exchange.replay("A", **{name: [] for name in COLUMNS}).tolist() == []


def test_there_may_be_far_more_trades_than_rows():
    exchange = Exchange([Instrument("A", allocation="pro_rata")])
    replay(exchange, [(NEW, number, SELL, 100, 10) for number in range(500)])
    trades = replay(exchange, [(NEW, 1000, BUY, 100, 500), (NEW, 1001, BUY, 100, 1000)])
    assert trades.tolist() == [(1000 + lots - 1, number, 100, lots) for lots in (1, 2) for number in range(500)]


def test_traders_and_subscribers_take_part(exchange):
    reports, updates = [], []
    alice = exchange.trader("alice", reports.append)
    order = alice.buy("A", 10, 1)
    exchange.subscribe(updates.append)
    trades = replay(exchange, [(CANCEL, order.id, 0, 0, 0), (NEW, order.id, SELL, 100, 4), (NEW, 2, SELL, 105, 3)])
    assert trades.tolist() == [(-order.id, order.id, 100, 4)]
    assert (order.remaining, [report.kind for report in reports]) == (6, ["new", "fill"])
    assert alice.buy("A", 3, "1.05").status == "filled"
    assert alice.positions() == {"A": 7}
    assert [update.quantity for update in updates if isinstance(update, Trade)] == [4, 3]


@pytest.mark.parametrize("watcher", [None, "subscriber", "trader"])
def test_trade_ids_count_a_replays_trades_whoever_watched(exchange, watcher):
    reports = []
    alice = exchange.trader("alice", reports.append)
    if watcher == "subscriber":
        exchange.subscribe(lambda update: None)
    elif watcher == "trader":
        alice.buy("A", 1, "0.01")
    pairs = [(NEW, number, side, 100, 1) for number in range(10_000) for side in (BUY, SELL)]  # more than a batch
    assert len(replay(exchange, [*pairs, (NEW, 1, SELL, 100, 1)])) == 10_000
    alice.buy("A", 1, 1)
    assert reports[-1].trade_id == 10_001


def test_a_traders_waiting_stop_is_triggered_by_a_replay(exchange):
    stop = exchange.trader("alice").buy("A", 2, 1, stop_price=1)
    trades = replay(exchange, [(NEW, 7, SELL, 100, 5), (IOC, 8, BUY, 100, 1)])
    assert trades.tolist() == [(8, 7, 100, 1), (-stop.id, 7, 100, 2)]
    assert stop.status == "filled"


def test_other_threads_and_signals_get_their_turn_during_a_replay():
    class Alarm(Exception):
        pass

    def ring(*_):
        raise Alarm

    def interrupt_once_it_runs(exchange):
        while not exchange.stats()["replay"].requests:
            pass
        signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)

    def is_cut_short():
        """If the other thread gets no processor in time the replay ends first, which proves nothing either way."""
        exchange, rows = Exchange(["A"]), 2_000_000
        interrupter = threading.Thread(target=interrupt_once_it_runs, args=[exchange], daemon=True)
        with pytest.raises(Alarm):
            interrupter.start()
            exchange.replay("A", action=np.broadcast_to(IOC, rows), order_id=1, side=BUY, price_ticks=1, lots=1)
            interrupter.join()
        assert exchange.trader("alice").buy("A", 1, 1).status == "open"
        return exchange.stats()["replay"].requests < rows

    previous = signal.signal(signal.SIGUSR1, ring)
    try:
        wait_for(is_cut_short, "a replay to be interrupted")
    finally:
        signal.signal(signal.SIGUSR1, previous)


TABLE = {
    "action": ["new", "new", "amend", "market", "ioc"],
    "order_id": [1, 2, 2, 3, 4],
    "side": ["sell", "buy", "", "buy", "buy"],
    "price_ticks": [100, 99, 100, 0, 100],
    "lots": [10, 3, 3, 2, 9],
}


@pytest.mark.parametrize("library", [None, "pandas", "polars", "pyarrow"])
def test_a_table_may_hold_the_columns_and_words_may_stand_for_codes(library):
    module = library and package(library)
    table = TABLE if not module else module.table(TABLE) if library == "pyarrow" else module.DataFrame(TABLE)
    assert Exchange(["A"]).replay("A", table).tolist() == [(2, 1, 100, 3), (3, 1, 100, 2), (4, 1, 100, 5)]
    assert len(Exchange(["A"]).replay("A", table, action=NEW, side=BUY, price_ticks=5)) == 0


def test_details_give_the_row_and_the_aggressor_of_each_trade():
    exchange = Exchange(["A"])
    exchange.trader("bob").buy("A", 1, "0.90")
    stop = exchange.trader("alice").sell("A", 1, MARKET, stop_price="1.00")
    trades = exchange.replay("A", TABLE, details=True)
    assert trades.dtype.names == ("buy_id", "sell_id", "price_ticks", "lots", "row", "aggressor")
    assert trades[["sell_id", "row", "aggressor"]].tolist() == [
        (1, 2, BUY),
        (-stop.id, 2, SELL),
        (1, 3, BUY),
        (1, 4, BUY),
    ]


def test_a_market_order_takes_what_there_is_and_never_rests():
    exchange, rejected = Exchange(["A"]), []
    columns = {
        "order_id": [1, 2, 3, 4],
        "side": [SELL, BUY, BUY, BUY],
        "price_ticks": [100, 0, 7, 0],
        "lots": [5, 9, 1, 1],
    }
    trades = exchange.replay(
        "A", columns, action=NEW, market=[False, True, True, False], on_reject=lambda *each: rejected.append(each)
    )
    assert (trades.tolist(), rejected) == ([(2, 1, 100, 5)], [(2, "Invalid order"), (3, "Invalid price")])
    assert exchange.depth("A") == ([], [])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lots": None}, "lacks the column lots"),
        ({"side": ["b"] * 5}, "side must be one of buy, sell, not 'b'"),
        ({"market": [True] * 5}, "row 2 has `market` set"),
        ({"price_ticks": [1.5] * 5}, "price_ticks must hold integers"),
    ],
)
def test_an_unusable_table_is_named(changes, cause):
    with pytest.raises(ValueError, match=cause):
        Exchange(["A"]).replay("A", {name: each for name, each in (TABLE | changes).items() if each})
