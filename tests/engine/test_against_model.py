"""The engine against the plain-Python model, on every event and on the books after every command."""

import os
from collections import Counter
from itertools import islice
from random import Random

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.model.day_flow import DayFlow
from tests.model.exchange import Model
from tests.model.flow import SYMBOLS, Flow
from tests.model.subscriber import Subscriber, publish
from tests.support.engines import Matcher, assert_same_records
from tradex_core.engine.invariants import check_books
from tradex_core.records import CommandKind, EventFlag, EventKind, Reason, Side

SEEDS = int(os.environ.get("TRADEX_MODEL_SEEDS", 50))
STATUS_FIELDS = ("indicative_volume", "surplus", "auction_ends_ns", "is_closing", "revision", "units")


def assert_same_books(matcher, model, subscriber):
    shared = ("id", "account", "side", "price", "stop_price", "filled", "display", "time_in_force", "self_trade")
    shared += ("expire_time",)
    found = [(e.symbol, e.remaining, e.shown, *(getattr(e, name) for name in shared)) for e in matcher.entries()]
    assert found == [(s, o.left, o.shown, *(getattr(o, name) for name in shared)) for s, o in model.orders()]
    assert matcher.engine.orders.count == len(found)
    for symbol, market in model.markets.items():
        for side in Side:
            assert subscriber.queue(symbol, side) == [(o.reference, o.price, o.shown) for o in market.queue(side)]
            assert subscriber.depth(symbol, side) == matcher.engine.orders.depth(symbol, side, -1)


def commands_of(flow, model):
    yield from flow.listings()
    while True:
        yield from flow.commands(model)


def compare(random, length, kind=Flow):
    """Returns the events. Now and then the engine is replaced by its snapshot, which must change nothing."""
    flow = kind(random)
    matcher, model, subscriber = Matcher(SYMBOLS, flow.capacity), Model(flow.capacity), Subscriber()
    history = []
    for command in islice(commands_of(flow, model), length):
        events = matcher.apply(command)
        assert_same_records(events, model.apply(command))
        check_books(matcher.engine.books)
        for message in publish(events):
            subscriber.hear(message)
        if flow.rarely(40, [True]) and command.kind != CommandKind.EXTENSION:
            matcher = matcher.restored()
        assert_same_books(matcher, model, subscriber)
        history += events
    return history


@settings(max_examples=60, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(st.randoms(use_true_random=False), st.sampled_from([Flow, DayFlow]))
def test_short_flows_that_shrink(random, kind):
    compare(random, 40, kind)


def test_long_flows_reach_every_event_and_reason():
    seen = Counter()
    for seed in range(SEEDS):
        print("seed", seed)
        seen.update((event.kind, event.reason, event.flags & EventFlag.AUCTION) for event in compare(Random(seed), 250))
    rejections = {reason for kind, reason, _ in seen if kind == EventKind.REJECTED}
    cancels = {reason for kind, reason, _ in seen if kind == EventKind.CANCELLED}
    assert {kind for kind, _, _ in seen} == set(EventKind)
    assert rejections >= set(range(Reason.INVALID_SIDE, Reason.BOOK_FULL + 1)) - {Reason.DUPLICATE_ID}
    assert cancels >= {Reason.OUTSIDE_LIMITS, *range(Reason.REQUESTED, Reason.END_OF_DAY + 1)}
    assert seen[EventKind.TRADE, Reason.NONE, EventFlag.AUCTION] > SEEDS


def test_long_flows_under_the_newest_rules_reach_each_of_them():
    seen = Counter()
    for seed in range(SEEDS):
        print("seed", seed)
        for event in compare(Random(seed), 350, DayFlow):
            if event.kind == EventKind.STATUS:
                seen.update(name for name in STATUS_FIELDS if getattr(event, name))
            else:
                seen[event.kind, event.reason] += 1
    rejections = (Reason.MARKET_CLOSED, Reason.DELISTED, Reason.NO_LAST_PRICE)
    cancels = (Reason.EXPIRED, Reason.AUCTION_REMAINDER, Reason.TERMS_CHANGED, Reason.DELISTED)
    assert all(seen[EventKind.REJECTED, reason] for reason in rejections)
    assert all(seen[EventKind.CANCELLED, reason] for reason in cancels)
    assert all(seen[name] for name in STATUS_FIELDS)
