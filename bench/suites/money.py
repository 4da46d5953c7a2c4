"""Funded accounts and fees, against accounts on credit with none."""

from functools import partial

import numpy as np

from bench.exchanges import pump, running
from bench.measure import Comparison, side_by_side
from bench.suites.fairness import beside, quiet_us, repeat, unnamed
from bench.yardsticks import workloads
from tests.control.doors import operator_of
from tradex_core.records import Reason, Report, ReportKind

ORDERS = 250_000
REPORT = np.dtype(Report)


def fund(exchange, cash, shares):
    operator = operator_of(exchange)
    operator.ask("change_instrument", symbol="AAPL", maker_fee_bps="-0.5", taker_fee_bps="2.5")
    operator.ask("limits", account="alice", funded=True)
    operator.ask("deposit", account="alice", asset="USD", amount=cash)
    operator.ask("deposit", account="alice", asset="AAPL", amount=shares)


def order_ns(exchange, requests, format_version):
    counts = np.zeros(2, np.int64)

    def hear(data):
        reports = np.frombuffer(data, REPORT)
        counts[:] += (reports["kind"] == ReportKind.FILL).sum(), (reports["reason"] == Reason.INSUFFICIENT_FUNDS).sum()

    seconds = pump(exchange, requests, hear, format_version)
    assert counts[0] > ORDERS and not counts[1], counts
    return seconds / ORDERS * 1e9


def compare_rates(requests):
    """The two books carry over from round to round, and grow alike."""
    with running() as on_credit, running() as funded:
        fund(funded, 10**12, 10**9)
        for format_version in (1, 2):
            contenders = (partial(order_ns, exchange, requests, format_version) for exchange in (on_credit, funded))
            theirs, ours = side_by_side(*contenders, rounds=9)
            what = f"pipelined orders of a funded account with fees, in format {format_version}"
            yield Comparison(what, ours, "on credit with none", theirs, "ns", faster=0.8)
        assert operator_of(funded).ask("fees")["fees"]


def quiet_beside_a_short_account(rows):
    with running(capacity=9_000_000) as exchange, exchange.client("bob") as bob:
        fund(exchange, "0.01", "0.5")
        with exchange.client("alice") as alice:
            assert {place("AAPL", 1, "1.00").reason for place in (alice.buy, alice.sell)} == {"Insufficient funds"}

        def disturbed():
            with beside(exchange, partial(repeat, requests=unnamed(rows))):
                return quiet_us(bob)

        alone, ours = side_by_side(partial(quiet_us, bob), disturbed, rounds=3)
    what = "a quiet account's median round trip beside a flood that is always short of funds"
    return Comparison(what, ours, "alone", alone, "us", within=5)


def run():
    rows = workloads.random()[:ORDERS]
    yield from compare_rates(unnamed(rows))
    yield quiet_beside_a_short_account(rows)
