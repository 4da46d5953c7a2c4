import gc
import random
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

import tradex_core
from tradex_core import MARKET, BookUpdate, Exchange, InputError, Instrument, StatusUpdate, Trade


@pytest.fixture
def exchange():
    return Exchange(["AAPL", "MSFT"])


def test_importing_the_package_loads_nothing_else_and_trading_needs_no_numpy():
    program = """if True:
        import sys, tradex_core
        assert [name for name in sys.modules if name.startswith("tradex")] == ["tradex_core"]
        tradex_core.Exchange(["A"]).trader("a").buy("A", 1, 1)
        assert not {"numpy", "asyncio", "zmq"} & set(sys.modules)
        import tradex_client
        assert "numpy" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", program], check=True)


def test_every_export_exists_and_nothing_else_does():
    assert sorted(tradex_core.__all__) == sorted(tradex_core._HOMES)
    assert all(getattr(tradex_core, name) for name in tradex_core.__all__)
    assert not hasattr(tradex_core, "Exchnage")


def test_instruments_come_from_a_list_a_name_or_a_file(tmp_path):
    (tmp_path / "list.csv").write_text("symbol,tick_size,sector\nIBM,0.05,tech\n")
    listed = Exchange(tmp_path / "list.csv").instrument("IBM")
    assert (listed.tick_size, listed.extra) == (Decimal("0.05"), {"sector": "tech"})
    assert "Rose" in Exchange("flowers").symbols()
    assert Exchange([Instrument("A", group=9), "B"]).trader("a").buy("A", 1, 1).status == "open"
    with pytest.raises(InputError, match="A is already listed"):
        Exchange(["A", "A"])


def test_2048_symbols_fit_and_more_by_a_setting():
    symbols = [f"S{number}" for number in range(2049)]
    exchange = Exchange(symbols[:-1])
    with pytest.raises(InputError, match="cannot list S2048: max_symbols is 2,048"):
        exchange.add_instrument("S2048")
    assert exchange.trader("a").buy("S2047", 1, 1).status == "open"
    assert Exchange(symbols, max_symbols=2049).trader("a").buy("S2048", 1, 1).status == "open"


def test_limits_on_orders_and_accounts():
    exchange = Exchange(["A"], capacity=2, max_accounts=1)
    trader = exchange.trader("a")
    assert [trader.buy("A", 1, 1).reason for _ in range(3)] == ["", "", "Order capacity reached"]
    assert trader.sell("A", 1, 1).status == "filled"
    with pytest.raises(InputError, match="max_accounts is 1"):
        exchange.trader("b")
    for setting in ({"capacity": 0}, {"capacity": 1e6}, {"max_symbols": 65_537}, {"max_accounts": -1}):
        with pytest.raises(InputError, match=f"{next(iter(setting))} must be a whole number from 1 to"):
            Exchange(**setting)


def test_an_account_has_one_trader(exchange):
    first, second = [], []
    trader = exchange.trader("alice", first.append, allow_repeats=True)
    exchange.trader("alice").buy("AAPL", 1, 1, client_order_id="same")
    assert exchange.trader("alice", second.append) is trader
    assert trader.buy("AAPL", 1, 1, client_order_id="same").status == "open"
    assert (len(first), len(second)) == (1, 1)


def test_depth_shows_levels_and_hides_the_rest(exchange):
    alice = exchange.trader("alice")
    for quantity, price in [(10, "9.99"), (20, "9.99"), (5, "9.50"), (1, "9.00")]:
        alice.buy("AAPL", quantity, price)
    alice.sell("AAPL", 500, "10.01", display_quantity=50)
    alice.sell("AAPL", 7, MARKET, stop_price=5)
    assert exchange.depth("AAPL", levels=2) == (
        [(Decimal("9.99"), 30, 2), (Decimal("9.50"), 5, 1)],
        [(Decimal("10.01"), 50, 1)],
    )
    assert len(exchange.depth("AAPL").bids) == 3
    assert exchange.depth("AAPL", 0) == exchange.depth("MSFT") == ([], [])
    with pytest.raises(InputError, match="'IBM' is not listed"):
        exchange.depth("IBM")
    with pytest.raises(InputError, match="levels must be 0 or more"):
        exchange.depth("AAPL", -1)


def test_subscribers_hear_their_symbols_until_they_leave(exchange):
    everything, microsoft = [], []
    leave = exchange.subscribe(everything.append)
    exchange.subscribe(microsoft.append, "MSFT")
    exchange.trader("alice").buy("AAPL", 100, 10, display_quantity=30)
    exchange.trader("bob").sell("AAPL", 10, 9)
    exchange.halt("MSFT")
    assert [(type(update), *update[:-1]) for update in everything] == [
        (BookUpdate, "AAPL", 1, "buy", 10, 30, 1),
        (Trade, "AAPL", 1, 10, 10, "sell"),
        (BookUpdate, "AAPL", 2, "buy", 10, 20, 1),
        (StatusUpdate, "MSFT", 2, "halted", None, None, None, None),
    ]
    leave()
    leave()
    exchange.open()
    assert (len(everything), [update.phase for update in microsoft]) == (4, ["halted", "open"])


def test_updates_rebuild_the_depth_and_orders_match_their_reports(exchange):
    levels, last_reports, orders, rng = {}, {}, [], random.Random(1)

    def follow(update):
        if isinstance(update, BookUpdate):
            levels[update.side, update.price] = update.price, update.quantity, update.orders

    def keep(report):
        if report.kind != "reject":
            last_reports[report.order_id] = report

    exchange.subscribe(follow)
    traders = [exchange.trader(name, keep) for name in "abc"]
    for _ in range(4000):
        trader, price, dice = rng.choice(traders), rng.randint(90, 110), rng.random()
        if dice < 0.7 or not orders:
            extra = rng.choice([{}, {}, {"display_quantity": 3}, {"stop_price": price}, {"self_trade": "cancel_both"}])
            orders.append(rng.choice([trader.buy, trader.sell])("AAPL", rng.randint(1, 20), price, **extra))
        elif dice < 0.99:
            trader.amend(rng.choice(orders[-50:]), quantity=rng.randint(0, 20), price=rng.choice([None, price]))
        else:
            rng.choice([exchange.auction, exchange.open])()
    bids, asks = (sorted(v for (s, _), v in levels.items() if s == side and v[1]) for side in ("buy", "sell"))
    assert exchange.depth("AAPL") == (bids[::-1], asks)
    for order in orders:
        report = last_reports[order.id]
        assert (order.status, order.filled, order.price) == (report.status, report.filled, report.price)
    still_open = [order for trader in traders for order in trader.open_orders()]
    assert set(still_open) == {order for order in orders if order.status == "open"}
    assert len(still_open) > 200
    assert sum(trader.positions().get("AAPL", 0) for trader in traders) == 0


def test_an_operator_runs_the_day():
    exchange, trades = Exchange([Instrument("A", lower_limit=50, upper_limit=150)]), []
    alice, bob = exchange.trader("alice"), exchange.trader("bob")
    exchange.subscribe(lambda update: isinstance(update, Trade) and trades.append(update))
    exchange.halt()
    assert (exchange.phase("A"), alice.buy("A", 1, 100).reason) == ("halted", "Instrument halted")
    exchange.auction("A")
    bid, _ = alice.buy("A", 10, 101, tif="day"), bob.sell("A", 4, 99)
    far, near = alice.buy("A", 1, 60), alice.buy("A", 1, 95)
    exchange.open("A")
    assert [(trade.price, trade.quantity, trade.aggressor) for trade in trades] == [(101, 4, None)]
    exchange.end_of_day()
    assert [order.reason for order in (bid, far, near)] == ["End of day", "Price outside limits", ""]
    today = exchange.instrument("A")
    assert (today.ltp, today.lower_limit, today.upper_limit) == (101, Decimal("90.9"), Decimal("111.1"))
    exchange.add_instrument(Instrument("B", tick_size=5))
    assert alice.buy("B", 1, 15).status == "open"
    with pytest.raises(InputError, match="'C' is not listed"):
        exchange.halt("C")


def test_stats_count_each_operation(exchange):
    alice = exchange.trader("alice")
    orders = [alice.buy("AAPL", quantity, 1) for quantity in range(4)]
    alice.amend(orders[1], quantity=9)
    alice.cancel(orders[0])
    alice.cancel(orders[1])
    alice.cancel_all()
    alice.positions()
    stats = exchange.stats()
    counts = {name: (one.requests, one.rejected) for name, one in stats.items()}
    assert counts == {"new": (4, 1), "cancel": (2, 1), "amend": (1, 0), "cancel_all": (1, 0), "replay": (0, 0)}
    assert 0 < stats["new"].p50_ns <= stats["new"].p99_ns <= stats["new"].p999_ns
    assert stats["new"].mean_ns > stats["replay"].mean_ns == 0


def test_readers_never_see_a_crossed_book_while_threads_trade(exchange):
    numbers, done = [], threading.Event()
    exchange.subscribe(lambda update: isinstance(update, Trade) and numbers.append(update.seq))

    def trade(name):
        trader, rng = exchange.trader(name), random.Random(name)
        for _ in range(1500):
            rng.choice([trader.buy, trader.sell])("AAPL", rng.randint(1, 9), rng.randint(95, 105))
        return trader

    def read():
        while not done.is_set():
            bids, asks = exchange.depth("AAPL", 1)
            assert not (bids and asks) or bids[0].price < asks[0].price

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(5) as pool:
        reader = pool.submit(read)
        try:
            traders = list(pool.map(trade, "abcd"))
        finally:
            done.set()
            sys.setswitchinterval(interval)
    reader.result()
    assert numbers == list(range(1, len(numbers) + 1)) != []
    assert sum(trader.positions().get("AAPL", 0) for trader in traders) == 0


def test_threads_that_wait_for_a_replay_each_get_their_turn(exchange):
    """A replay keeps the lock while it lets go of the GIL, so several threads wait at once."""

    def replay_and_trade(name):
        trader = exchange.trader(name)
        for _ in range(50):
            trades = exchange.replay("AAPL", action=0, order_id=range(2000), side=[1, 2] * 1000, price_ticks=5, lots=1)
            assert (len(trades), trader.buy("MSFT", 1, 1).status) == (1000, "open")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(replay_and_trade, "abcd"))
    assert (exchange.depth("AAPL"), exchange.depth("MSFT").bids[0].orders) == (([], []), 200)


def test_a_callback_may_wait_for_a_thread_that_trades(exchange):
    heard = []

    def delegate(report):
        heard.append(report.symbol)
        if report.symbol == "AAPL":
            with ThreadPoolExecutor(1) as pool:
                heard.append(pool.submit(alice.buy, "MSFT", 1, 1).result(timeout=30).status)

    alice = exchange.trader("alice", delegate)
    alice.buy("AAPL", 1, 1)
    assert heard == ["AAPL", "open", "MSFT"]


def test_an_interrupt_in_a_callback_reaches_the_caller_and_loses_no_report(exchange):
    def interrupt(_):
        raise KeyboardInterrupt

    heard = []
    alice = exchange.trader("alice", heard.append)
    alice.buy("AAPL", 5, 1)
    with pytest.raises(KeyboardInterrupt):
        exchange.trader("bob", interrupt).sell("AAPL", 2, 1)
    alice.cancel_all()
    assert [report.kind for report in heard] == ["new", "fill", "cancel"]


def test_a_call_from_within_a_request_is_refused_and_does_not_hang(exchange):
    alice = exchange.trader("alice")
    with exchange._shared, pytest.raises(RuntimeError, match="signal handler or a finalizer"):
        alice.buy("AAPL", 1, 1)
    assert alice.buy("AAPL", 1, 1).id == 1


def test_an_exchange_is_freed_without_waiting_for_the_collector():
    gc.disable()
    try:
        exchange = Exchange(["A"])
        exchange.subscribe(str)
        order = exchange.trader("alice", str).buy("A", 1, 1)
        memory = weakref.ref(exchange._store.market)
        del exchange
        assert (memory(), order.status) == (None, "open")
    finally:
        gc.enable()


def test_orders_that_are_kept_stay_current_while_others_are_dropped(exchange):
    alice, rng, kept = exchange.trader("alice"), random.Random(2), {}
    for _ in range(20_000):
        order = alice.buy("AAPL", 1, 1)
        kept[order.id] = order
        if rng.random() < 0.5:
            kept.pop(rng.randint(1, order.id), None)
    listed = alice.open_orders()
    assert [order.id for order in listed] == list(range(1, 20_001))
    assert all(listed[number - 1] is order for number, order in kept.items())
    del listed
    exchange.trader("bob").sell("AAPL", 15_000, 1)
    assert all((order.status == "filled") == (number <= 15_000) for number, order in kept.items())
    assert alice.cancel(20_000).status == "cancelled"
