"""A callback that would never run is refused where it is given."""

from functools import partial

import pytest

from tradex_client import Client
from tradex_core import Exchange


async def coroutine(*_):
    pass


async def async_generator(*_):
    yield


def generator(*_):
    yield


class AsyncCall:
    async def __call__(self, *_):
        pass


ROW = {"action": 0, "order_id": 1, "side": 1, "price_ticks": 1, "lots": 1}
PLACES = {
    "trader": lambda exchange, callback: exchange.trader("alice", callback),
    "assigned": lambda exchange, callback: setattr(exchange.trader("alice"), "on_report", callback),
    "subscribe": lambda exchange, callback: exchange.subscribe(callback),
    "replay": lambda exchange, callback: exchange.replay("A", **ROW, on_reject=callback),
    "match_file": lambda exchange, callback: exchange.match_file("unread.csv", callback),
    "client": lambda _, callback: Client("tcp://127.0.0.1:0", key="unused", on_report=callback),
}
NEVER_RUN = [
    (coroutine, "is async"),
    (async_generator, "is async"),
    (partial(coroutine, 1), "is async"),
    (AsyncCall(), "is async"),
    (AsyncCall().__call__, "is async"),
    (partial(AsyncCall(), 1), "is async"),
    (generator, "is a generator function"),
    ([], "must be a function, not list"),
]


@pytest.mark.parametrize("place", PLACES)
def test_a_callback_that_would_never_run_is_refused(place):
    exchange = Exchange(["A"])
    for callback, message in NEVER_RUN:
        with pytest.raises(TypeError, match=message):
            PLACES[place](exchange, callback)
    assert exchange.depth("A").bids == []


def test_a_wrapper_that_returns_a_coroutine_is_logged(caplog):
    alice = Exchange(["A"]).trader("alice", lambda report: coroutine(report))
    assert alice.buy("A", 1, 1).status == "open"
    assert "returned a coroutine" in caplog.text
