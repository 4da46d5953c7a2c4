"""Two books that differ only in what is hidden must publish the same, until the hidden part comes into play."""

from random import Random

import pytest

from tests.model.subscriber import publish
from tests.support.engines import Matcher, new
from tradex_core import commands
from tradex_core.instruments import Instrument, to_listing
from tradex_core.records import UNCHANGED, Command, CommandKind, Option, Side, TimeInForce


def change(order_id, quantity=UNCHANGED, **fields):
    return Command(kind=CommandKind.AMEND, order_id=order_id, quantity=quantity, **fields)


def published(flow, allocation="fifo"):
    matcher = Matcher()
    listing = commands.list_symbol(0, to_listing(Instrument("XYZ", 1, allocation=allocation), 1))
    return [message for command in (listing, *flow) for message in publish(matcher.apply(command))]


def test_an_iceberg_looks_like_unrelated_orders():
    iceberg = [new(1, Side.SELL, 50, 10, display_quantity=4), new(2, Side.BUY, 4, 10), change(1, 20), change(1, 0)]
    strangers = [new(7, Side.SELL, 4, 10), new(8, Side.BUY, 4, 10), new(9, Side.SELL, 4, 10), change(9, 0)]
    assert published(iceberg) == published(strangers)
    assert len(published(iceberg)) == 5


@pytest.mark.parametrize("allocation", ["fifo", "pro_rata"])
def test_reserves_stops_and_orders_that_come_to_nothing_leave_no_trace(allocation):
    random, plain, secretive = Random(1), [], []
    for order_id in range(10, 3000, 10):
        side, price = random.choice(list(Side)), random.randint(98, 102)
        if random.random() < 0.1:
            resting = price - 3 if side == Side.BUY else price + 3
            plain.append(new(order_id, side, 5000, resting, display_quantity=10))
            secretive += [new(order_id, side, 9000, resting, display_quantity=10), change(order_id, 8000)]
        else:
            plain.append(new(order_id, side, random.randint(1, 9), price))
            secretive.append(plain[-1])
        secretive += [
            new(order_id + 1, Side.BUY, 5, 0, stop_price=200, options=Option.MARKET),
            change(order_id + 1, random.choice([0, 4, 6]), stop_price=random.choice([0, 201])),
            new(order_id + 2, side, 10**9, price, time_in_force=TimeInForce.FOK),
            new(order_id + 3, side, 0, price),
        ]
    assert published(secretive, allocation) == published(plain, allocation)
