"""Whatever the Python API is given is used, refused or named in a warning."""

from types import SimpleNamespace

import numpy as np
import pytest

from tradex_core import Exchange, InputError, Instrument

ROWS = {"action": 0, "order_id": [1, 2, 3, 4], "side": [1, 2, 1, 2], "price_ticks": 100, "lots": 1}


def test_a_replay_warns_of_the_rejections_that_nobody_hears(caplog):
    exchange = Exchange(["A"])
    exchange.replay("A", **ROWS)
    exchange.replay("A", **ROWS | {"side": [1, -1, 1, -1]}, on_reject=lambda *_: None)
    assert caplog.messages == []
    exchange.replay("A", **ROWS | {"side": [1, -1, 1, -1]})
    assert caplog.messages == [
        "the replay of A rejected 2 of 4 rows, the first being row 1: Invalid side. Give on_reject to hear of each"
    ]


def test_a_file_warns_of_the_rejections_that_nobody_hears(tmp_path, caplog):
    path = tmp_path / "orders.csv"
    path.write_text("id,symbol,side,quantity,price\na,A,buy,1,1\nb,A,buy,1,1.001\nc,B,buy,1,1\n")
    Exchange(["A"]).match_file(path, lambda _: None)
    assert caplog.messages == []
    Exchange(["A"]).match_file(path)
    assert caplog.messages == [
        f"{path}: rejected 2 of 3 requests, the first being request 2: Invalid price. Give on_report to hear of each"
    ]


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"side": [2, True, 2, True]}, InputError, "side must hold integers, not bool"),
        ({"lots": np.ma.array([1, 2, 3, 4], mask=[0, 1, 0, 0])}, InputError, "lots has masked values"),
        ({"lots": [1, [2, 3], 4, 5]}, InputError, "lots must be one column"),
        ({"lots": [1]}, InputError, "differ in length"),
        ({"stop_ticks": 5}, TypeError, "stop_ticks"),
    ],
)
def test_a_column_that_would_change_its_meaning_is_refused(change, error, message):
    exchange = Exchange(["A"])
    with pytest.raises(error, match=message):
        exchange.replay("A", **ROWS | change)
    assert exchange.stats()["replay"].requests == 0


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda _, alice: alice.buy("A", 1, 1, post_only="false"), TypeError, "post_only must be True or False"),
        (lambda _, alice: alice.cancel(True), TypeError, "not bool"),
        (lambda _, alice: alice.open_orders(["A"]), TypeError, "symbol must be a str, not list"),
        (lambda exchange, _: exchange.trader("bob", allow_repeats="no"), TypeError, "must be True or False, not 'no'"),
        (lambda exchange, _: exchange.depth("A", 1.5), InputError, "levels must be a whole number"),
        (lambda *_: Exchange(capacity=True), InputError, "capacity must be a whole number"),
        (lambda *_: Exchange({"A": Instrument("A", "0.05")}), InputError, "cannot be a mapping"),
        (lambda *_: Exchange(SimpleNamespace(columns=["symbol"])), InputError, "cannot be a table"),
        (lambda *_: Instrument("A", lot_size=True), InputError, "lot_size must be a number"),
        (lambda *_: Instrument("A", protection_ticks=1.5), InputError, "not a multiple of 1"),
    ],
)
def test_an_argument_that_would_change_its_meaning_is_refused(call, error, message):
    exchange = Exchange(["A"], capacity=np.int64(10))
    alice = exchange.trader("alice")
    order = alice.buy("A", 1, 1, post_only=np.True_)
    with pytest.raises(error, match=message):
        call(exchange, alice)
    assert alice.open_orders() == [order]


def test_the_values_of_a_mapping_of_symbols_are_named_in_a_warning(caplog):
    assert Exchange({"A": 100}).symbols() == ["A"]
    assert "its values are ignored" in caplog.text


@pytest.mark.parametrize(
    ("key", "term"), [("lower_limt", "lower_limit"), ("Tick Size", "tick_size"), ("lot_szie", "lot_size")]
)
def test_a_term_among_the_extras_is_refused(key, term):
    with pytest.raises(InputError, match=f"A has '{key}' in extra, where it has no effect: .* keyword {term}"):
        Exchange([Instrument("A", extra={"name": "Acme", "location": "Oslo", key: "5"})])


def test_allow_repeats_applies_to_an_account_that_is_already_open():
    exchange = Exchange(["A"])
    statuses = [
        exchange.trader("alice", allow_repeats=allowed).buy("A", 1, 1, client_order_id="same").status
        for allowed in (None, None, True, None, False)
    ]
    assert statuses == ["open", "rejected", "open", "open", "rejected"]
