"""`MarketData` in asyncio. Where the retransmitter is stopped, only another task can let it go on."""

import asyncio
import contextlib
import os
import signal
import threading

import pytest

from tests.market.live import instruments
from tests.support.live import LiveExchange
from tests.support.waiting import freeze, wait_for
from tradex_client import MarketData
from tradex_core import InputError


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    folder = tmp_path_factory.mktemp("asyncio")
    with LiveExchange(folder, *instruments(folder, "A", "B", "C", "D")) as exchange:
        yield exchange


@pytest.fixture(scope="module")
def alice(exchange):
    with exchange.client("alice") as client:
        yield client


@contextlib.contextmanager
def stopped(exchange, service):
    pid = exchange.meter(service).pid
    freeze(pid)
    try:
        yield lambda: os.kill(pid, signal.SIGCONT)
    finally:
        os.kill(pid, signal.SIGCONT)


@contextlib.contextmanager
def needing_the_loop(exchange):
    with stopped(exchange, "retransmitter") as resume:
        timer = asyncio.get_running_loop().call_later(0.02, resume)
        yield
        timer.cancel()


def test_connecting_and_asking_leave_the_loop_free(exchange, alice):
    addresses = exchange.endpoints["market_data"], exchange.endpoints["retransmit"]
    alice.buy("A", 5, 1)
    alice.sell("A", 2, 1)

    async def main():
        with needing_the_loop(exchange):
            async with MarketData(*addresses, "A") as market:
                await market.acatch_up()
                assert market.depth("A").bids == [(1, 3, 1)]
        assert not market.connected
        with needing_the_loop(exchange):
            async with MarketData.from_file(exchange.data, symbols="A") as market:
                assert market.connected
        async with contextlib.AsyncExitStack() as stack:
            with needing_the_loop(exchange):
                market = await stack.enter_async_context(MarketData(*addresses, "A", connect=False))
            with needing_the_loop(exchange):
                assert len(await market.ainstruments()) == 5
            with needing_the_loop(exchange):
                assert [trade.quantity for trade in await market.arecent_trades("A")] == [2]
            with stopped(exchange, "feed"), needing_the_loop(exchange):
                alice.buy("A", 1, 1)
                while not (updates := await market.acatch_up()):
                    pass
                assert [update.quantity for update in updates] == [4]

    asyncio.run(main())


def test_a_plain_call_in_a_coroutine_connects_at_once(exchange):
    async def main():
        with pytest.raises(InputError, match="not listed"):
            MarketData.from_file(exchange.data, "NOPE")
        market = MarketData.from_file(exchange.data, "B")
        assert market.symbols == ["B"]
        async with market:
            assert market.connected
        with pytest.raises(InputError, match="not listed"):
            async with MarketData.from_file(exchange.data, "NOPE"):
                pass

    asyncio.run(main())


def test_one_that_has_not_connected_says_so(exchange):
    market = MarketData.from_file(exchange.data, "B", connect=False)
    assert not market.connected
    for call in (market.poll, market.instruments, market.catch_up, lambda: market.depth("B")):
        with pytest.raises(RuntimeError, match="has not connected"):
            call()
    with market:
        assert market.depth("B") == ([], [])


def test_a_cancelled_connection_is_closed(exchange):
    async def main():
        with stopped(exchange, "retransmitter"), pytest.raises(TimeoutError):
            await asyncio.wait_for(market.__aenter__(), 0.02)

    market = MarketData.from_file(exchange.data, "B", connect=False)
    asyncio.run(main())
    wait_for(lambda: market._delivery.shards and market._shards[0].source.socket.closed, "its sockets to close")
    assert list(market) == []


def test_a_cancelled_catch_up_loses_nothing(exchange, alice):
    async def main():
        async with MarketData.from_file(exchange.data, "C", topics="depth") as market:
            for _ in range(3):
                alice.buy("C", 1, 1)
            catching_up = asyncio.create_task(market.acatch_up())
            while not market._delivery.count_due():
                await asyncio.sleep(0)
                if catching_up.done():  # the retransmitter had not yet read the orders
                    catching_up = asyncio.create_task(market.acatch_up())
            catching_up.cancel()
            await asyncio.wait([catching_up])
            assert market.depth("C").bids == []
            return [(await asyncio.create_task(anext(market))).seq for _ in range(3)]

    assert asyncio.run(main()) == [1, 2, 3]


def test_closing_lets_a_callback_end_that_needs_the_loop(exchange, alice):
    began, may_end, results = threading.Event(), threading.Event(), []

    def on_update(_):
        began.set()
        results.append(may_end.wait(30))

    async def main():
        async with MarketData.from_file(exchange.data, "D", on_update=on_update):
            alice.buy("D", 1, 1)
            assert began.wait(30)
            asyncio.get_running_loop().call_soon(may_end.set)

    asyncio.run(main())
    assert results == [True]
