"""`AsyncClient`, against real exchanges."""

import asyncio
import copy
import functools
import inspect
import re
import signal
import socket
import subprocess
import sys
import threading

import pytest

from tests.support.outside import ROOT
from tests.support.waiting import wait_for
from tradex_client import AsyncClient, Client, SessionError, async_callbacks, async_session
from tradex_core import MARKET, InputError

WINDOW = 8192


def in_a_loop(test):
    @functools.wraps(test)
    def run(*arguments, **fixtures):
        asyncio.run(asyncio.wait_for(test(*arguments, **fixtures), 120))

    return run


async def until(condition):
    while not condition():
        await asyncio.sleep(0.005)


def connect(live, address=None, account="alice", **options):
    return AsyncClient(address or live.endpoints["orders"], key=live.keys[account], **options)


def test_it_has_every_method_and_argument_of_the_client():
    others = "from_file", "on_report", "time_ns", "call_at", "call_later", "call_every"  # asyncio has its own timers
    for name in (name for name in dir(Client) if not name.startswith("_") and name not in others):
        assert inspect.iscoroutinefunction(getattr(AsyncClient, name)), name
    for name in ("__init__", "from_file", "amend", "cancel", "cancel_all", "open_orders", "find_order", "place_many"):
        ours, theirs = (inspect.signature(getattr(kind, name)).parameters for kind in (AsyncClient, Client))
        assert list(ours) == list(theirs)


@in_a_loop
async def test_each_method_works_without_a_thread(live, symbol):
    threads = set(threading.enumerate())
    tasks = asyncio.all_tasks()
    reports = []
    async with AsyncClient.from_file(live.data, "alice", on_report=reports.append) as alice:
        order = await alice.buy(symbol, 10, 5, client_order_id=f"{symbol}-first")
        assert [report.kind for report in reports] == ["new"]
        async with connect(live, account="bob") as bob:
            assert (await bob.sell(symbol, 4, MARKET)).status == "filled"
        assert ((await alice.positions())[symbol], order.filled) == (4, 4)
        assert await alice.amend(order, quantity=8) is await alice.find_order(order_id=order.id) is order
        many = await alice.place_many([{"symbol": symbol, "side": "sell", "quantity": 1, "price": 9}] * 2)
        assert await alice.open_orders(symbol) == [order, *many]
        assert await alice.cancel(f"{symbol}-first") is order
        assert await alice.cancel_all(symbol) == many
        assert await alice.find_order(client_order_id="never") is None
        with pytest.raises(InputError, match="cannot cancel all"):
            await alice.cancel_all("nope")
        with pytest.raises(TypeError, match="prize"):
            await alice.buy(symbol, 1, 1, prize=2)
        with pytest.raises(TypeError, match="cannot be copied"):
            copy.copy(alice)
        assert set(threading.enumerate()) <= threads
    assert asyncio.all_tasks() == tasks


@in_a_loop
async def test_calls_are_carried_out_in_their_order_past_the_window(live, symbol):
    entry = {"symbol": symbol, "side": "buy", "quantity": 1, "price": 1}
    async with connect(live) as alice:
        many, *singles, listed = await asyncio.gather(
            alice.place_many([entry] * (WINDOW + 100)),
            *(alice.buy(symbol, 1 + n, 1) for n in range(200)),
            alice.open_orders(),
        )
        assert listed == [*many, *singles]
        assert [order.quantity for order in singles] == list(range(1, 201))


@in_a_loop
async def test_the_requests_of_one_turn_leave_in_one_write(live, symbol):
    def segments_sent():
        with socket.fromfd(alice._shards[0].session.interest()[0], socket.AF_INET, socket.SOCK_STREAM) as twin:
            return int.from_bytes(twin.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 160)[156:], sys.byteorder)

    async with connect(live) as alice:
        before = segments_sent()  # tcpi_data_segs_out
        await asyncio.gather(*(alice.buy(symbol, 1, 1) for _ in range(50)))
        assert 1 <= segments_sent() - before <= 5  # a slow machine adds heartbeats and repeats


@pytest.mark.parametrize("fault", ["lose_requests", "lose_reports"])
@in_a_loop
async def test_each_request_is_applied_once_across_a_lost_connection(live, symbol, relay, fault):
    reports = []
    async with connect(live, relay.address, on_report=reports.append) as alice:
        setattr(relay, fault, True)
        calls = asyncio.gather(*(alice.buy(symbol, 1 + n, 1) for n in range(300)))
        await until(lambda: len(relay.lost) > 1000)
        relay.cut()
        assert await calls == await alice.open_orders()
    assert [report.quantity for report in reports] == list(range(1, 301))


@in_a_loop
async def test_a_cancelled_or_late_call_is_not_sent_later_and_spoils_no_other(live, symbol, relay):
    async with connect(live, relay.address) as alice:
        relay.lose_requests = True
        calls = [asyncio.create_task(alice.buy(symbol, n, 1, client_order_id=f"call-{n}")) for n in (1, 2, 3)]
        entry = {"symbol": symbol, "side": "buy", "quantity": 9, "price": 1, "client_order_id": "listed"}
        many = asyncio.create_task(alice.place_many([entry]))
        await until(lambda: b"listed" in relay.lost)
        calls[1].cancel()
        many.cancel()
        with pytest.raises(asyncio.CancelledError, match="'call-2' is not sent again"):
            await calls[1]
        with pytest.raises(asyncio.CancelledError) as raised:
            await many
        assert raised.value.in_doubt == {0: "listed"}
        alice.timeout = 0.05
        with pytest.raises(TimeoutError, match="'late' is not sent again"):
            await alice.buy(symbol, 4, 1, client_order_id="late")
        alice.timeout = 60
        relay.cut()
        assert await alice.open_orders() == [await calls[0], await calls[2]]


@in_a_loop
async def test_a_cancelled_call_that_had_arrived_is_reported_and_found(live, symbol):
    reports = asyncio.Queue()
    async with connect(live, on_report=reports.put_nowait) as alice:
        call = asyncio.create_task(alice.buy(symbol, 1, 1, client_order_id=f"{symbol}-gone"))
        await asyncio.sleep(0)
        call.cancel()
        assert (await alice.find_order(client_order_id=f"{symbol}-gone")).status == "open"
        assert ((await reports.get()).kind, call.cancelled()) == ("new", True)


@in_a_loop
async def test_an_async_callback_may_trade_and_fail(live, symbol, caplog):
    heard = []

    async def on_report(report):
        heard.append((report.kind, report.quantity))
        if report.kind == "new":
            await alice.cancel(report.order_id)
            heard.append("cancelled")
        elif report.quantity == 1:
            raise asyncio.CancelledError
        else:
            await alice.close()
            raise KeyError("mine")

    async with connect(live, on_report=on_report) as alice:
        await asyncio.gather(alice.buy(symbol, 1, 1), alice.buy(symbol, 2, 1))
        await until(lambda: "KeyError: 'mine'" in caplog.text)
    assert heard == [("new", 1), "cancelled", ("new", 2), "cancelled", ("cancel", 1), ("cancel", 2)]


@in_a_loop
async def test_a_stuck_callback_stops_the_reading_but_neither_calls_nor_the_close(live, symbol, monkeypatch, caplog):
    monkeypatch.setattr(async_session, "MAX_BACKLOG", 2)
    monkeypatch.setattr(async_callbacks, "STOP_S", 0.01)
    async with connect(live, on_report=lambda _: asyncio.Event().wait()) as alice, connect(live, account="bob") as bob:
        orders = [await alice.buy(symbol, 1, 1) for _ in range(4)]
        await bob.sell(symbol, 1, 1)
        await bob.positions()
        assert orders[0].status == "open"
        assert await alice.open_orders() == orders[1:]
    assert "misses 4 later reports" in caplog.text


@in_a_loop
async def test_each_way_of_failing_says_why(live, shard, symbol, relay):
    with pytest.raises(ConnectionError, match="has not logged in"):
        await connect(live).buy(symbol, 1, 1)
    with pytest.raises(PermissionError):
        await AsyncClient(live.endpoints["orders"], key="0" * 16).connect()
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"127.0.0.1:{mute.getsockname()[1]}"
        with pytest.raises(TimeoutError, match="has not answered the login"):
            await connect(live, address, timeout=0.05).connect()
        impatient = connect(live, address)
        login = asyncio.create_task(impatient.connect())
        await asyncio.sleep(0)
        await impatient.close()
        with pytest.raises(ConnectionError, match="closed before"):
            await login
    with pytest.raises(ConnectionError, match="Connection refused"):
        await connect(live, [live.endpoints["orders"], address]).connect()

    async with connect(live, relay.address) as alice:
        with pytest.raises(RuntimeError, match="only in the event loop"):
            await asyncio.to_thread(asyncio.run, alice.positions())
        relay.lose_requests = True
        calls = asyncio.gather(alice.buy(symbol, 1, 1), alice.positions(), return_exceptions=True)
        await until(lambda: symbol.encode() in relay.lost)
    assert list(map(type, await calls)) == [ConnectionError] * 2
    relay.cut()

    async with connect(live, relay.address) as alice:
        relay.target = shard.address("orders")
        relay.cut()
        for call in (lambda: alice.buy("Rose", 10, 1), alice.open_orders):
            with pytest.raises(SessionError, match="cannot resume"):
                await call()


@in_a_loop
async def test_names_are_looked_up_off_the_loop_and_again_after_a_move(live, symbol, relay, monkeypatch):
    targets = [relay.listener.getsockname()]
    askers = set()

    def look_up(host, *_, **__):
        if host == "127.0.0.1":
            return real(host, *_, **__)
        askers.add(threading.current_thread())
        if host != "exchange.test":
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return [(socket.AF_INET, socket.SOCK_STREAM, 0, "", targets[-1])]

    real = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    with pytest.raises(ConnectionError, match=r"other\.test:1: Name or service not known"):
        await connect(live, "other.test:1").connect()
    async with connect(live, "exchange.test:1") as alice:
        targets.append(live.address("orders"))
        relay.refuse = True
        relay.cut()
        assert [await alice.buy(symbol, 1, 1)] == await alice.open_orders()
    assert threading.current_thread() not in askers


@in_a_loop
async def test_shards_keep_the_order_of_calls_while_they_are_found(live, shard, symbol):
    async with AsyncClient.from_file([live.data, shard.data], "alice") as alice:
        rose, amended, stock, (lotus, second), cancelled = await asyncio.gather(
            alice.buy("Rose", 10, 1, client_order_id="rose"),
            alice.amend("rose", quantity=20),
            alice.buy(symbol, 10, 1),
            alice.place_many({"symbol": name, "side": "buy", "quantity": 10, "price": 1} for name in ("Lotus", symbol)),
            alice.cancel_all(),
        )
        assert (amended, rose.quantity) == (rose, 20)
        assert cancelled == [stock, second, rose, lotus]


def test_the_program_in_the_docs_runs_as_written(live):
    (program,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)
    output = subprocess.check_output([sys.executable, "-c", program], cwd=live.data.parent, text=True)
    assert output == "['cancelled', 'cancelled', 'cancelled']\n"


def test_the_market_maker_quotes_five_symbols_and_follows_a_trade(live):
    command = [sys.executable, ROOT / "examples" / "market_maker.py", live.directory.connection_file]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as maker, live.client("alice") as alice:
        try:
            lines = [maker.stdout.readline() for _ in range(5)]
            assert len({line.partition(":")[0] for line in lines}) == 5
            assert len(alice.open_orders()) == 100
            offer = min(order.price for order in alice.open_orders("AAPL") if order.side == "sell")
            with live.client("bob") as bob:
                assert bob.buy("AAPL", 100, MARKET).status == "filled"
            lines = {maker.stdout.readline() for _ in range(2)}
            assert lines == {f"AAPL: sell 100 at {offer}\n", f"AAPL: 20 quotes around {offer}\n"}
            maker.send_signal(signal.SIGINT)
            assert maker.wait(60) == 0
        finally:
            maker.kill()
        wait_for(lambda: not alice.open_orders(), "the quotes to be cancelled")
