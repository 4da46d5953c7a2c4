"""Columns run a copy of the engine that the compiler has specialized, and leave out events that nobody reads."""

from random import Random

import numpy as np
import pytest

from tests.model.exchange import Model
from tests.model.flow import SYMBOLS, Flow
from tests.support.engines import Matcher, assert_same_records
from tradex_core.engine.engine import Columns
from tradex_core.engine.layout import Action
from tradex_core.engine.state import save_books
from tradex_core.outbox import Collector
from tradex_core.records import (
    ANONYMOUS,
    INVALID,
    Command,
    CommandKind,
    EventFlag,
    EventKind,
    Option,
    Side,
    TimeInForce,
)

KINDS = {Action.CANCEL: CommandKind.CANCEL, Action.AMEND: CommandKind.AMEND}
NAMES = ("action", "order_id", "side", "price_ticks", "lots")


def random_row(flow, order_id):
    action = flow.pick([*Action, Action.NEW])
    target = order_id - flow.pick(range(1, 9)) if action in KINDS else order_id
    price, lots = flow.rarely(9, [0, -1], flow.pick(flow.prices)), flow.rarely(9, [0, -2], flow.pick(flow.sizes))
    price = flow.rarely(9, [price], 0) if action == Action.MARKET else price
    return action, target, flow.rarely(20, [0, 3, 257], flow.pick([1, 2])), price, lots


def as_command(symbol, action, order_id, side, price, lots):
    command = Command(kind=KINDS.get(action, CommandKind.NEW), symbol=symbol, order_id=order_id, side=min(side, 3))
    command.price, command.quantity = price, max(lots, INVALID)
    command.time_in_force = TimeInForce.IOC if action == Action.IOC else 0
    command.options = Option.MARKET if action == Action.MARKET else 0
    return command


def statuses(events):
    """What is read even when nobody watches. The end of a row is marked only for a watcher."""
    for event in events:
        event.flags &= ~EventFlag.LAST
    return [event for event in events if event.kind == EventKind.STATUS]


def tape_row(trade):
    sides = [(trade.order_id, trade.account), (trade.other_id, trade.other_account)]
    ids = [order_id if account == ANONYMOUS else -order_id for order_id, account in sides]
    return [*(ids if trade.side == Side.BUY else ids[::-1]), trade.price, trade.quantity]


@pytest.mark.parametrize("watched", [True, False])
def test_rows_among_traders_orders_do_what_their_commands_would(watched):
    for seed in range(10):
        flow = Flow(Random(seed))
        model, matcher, twin = Model(flow.capacity), *(Matcher(SYMBOLS, flow.capacity) for _ in range(2))
        listings, symbol = flow.listings(), flow.symbols[0]
        for step in range(1, 60):
            command = listings.pop(0) if listings else flow.command(model)
            assert_same_records(matcher.apply(command), model.apply(command))
            twin.apply(command)
            if step % 20 < 19:
                continue
            rows = [random_row(flow, 10**17 + 100 * step + index) for index in range(70)]
            commands = [as_command(symbol, *row) for row in rows]
            answers = [model.apply(command) for command in commands]
            reasons = np.zeros(len(rows), np.uint8)
            columns = Columns(matcher.engine, symbol, dict(zip(NAMES, np.array(rows).T.copy(), strict=True)), reasons)
            tape, events = Collector(32), [event for answer in answers for event in answer]
            assert columns.apply(0, len(rows), 0, tape, watched) == np.count_nonzero(reasons)
            assert list(reasons) == [first.reason * (first.kind == EventKind.REJECTED) for first, *_ in answers]
            trades = [tape_row(event) for event in events if event.kind == EventKind.TRADE]
            assert np.frombuffer(tape.take(), np.int64).reshape(-1, 4).tolist() == trades
            read = list if watched else statuses
            assert_same_records(read(matcher.take()), read(events))
            for command in commands:
                twin.apply(command)
            assert save_books(matcher.engine.books) == save_books(twin.engine.books)
