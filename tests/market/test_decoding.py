"""The client's compiled decoders and book, against plain Python on random messages."""

import copy
import decimal
import pickle
from decimal import Decimal
from random import Random

import pytest

from tests.market.plain import check_block, check_frame, some_block, some_frame
from tests.support.engines import new
from tradex_client import OrderUpdate, Quote
from tradex_client.market.compiled import SymbolCopy, read_directly, read_messages
from tradex_core import BookUpdate, Instrument
from tradex_core.records import Side

TOPICS = ["trades", "depth", "orders"]
LEVEL = b'[{"symbol":"A","time_ns":5,"seq":7,"side":"buy","price":"12.30","quantity":"40","orders":2}]'


@pytest.mark.parametrize("topic", TOPICS)
def test_usual_frames_are_read_directly_and_exactly(topic):
    chance = Random(topic)
    with decimal.localcontext(prec=2):
        for _ in range(1000):
            frame = some_frame(chance, topic)
            assert check_frame(topic, frame)
            assert read_directly(topic, frame), frame
            assert check_frame(topic, some_frame(chance, topic, most_digits=22))


def test_what_the_feed_writes_is_read_directly(stage):
    """Otherwise a change of the feed's spelling would only make the client slow."""
    stage.start(*TOPICS)
    stage.list(0, Instrument("AAPL"))
    stage.apply(new(1, Side.SELL, 10, 1230), new(2, Side.BUY, 4, 1230))
    stage.turn()
    unheard = set(TOPICS)
    while unheard:
        assert stage.subscriber.poll(30_000)
        name, frame = stage.subscriber.recv_multipart()
        topic = name.partition(b":")[0].decode()
        assert read_directly(topic, frame), frame
        unheard.discard(topic)


@pytest.mark.parametrize("topic", TOPICS)
def test_every_cut_and_every_changed_byte_is_read_as_msgspec_reads_it(topic):
    frame = next(each for seed in range(99) if (each := some_frame(Random(seed), topic, 4)).count(b"{") == 2)
    for at in range(len(frame) + 1):
        check_frame(topic, frame[:at])
        for piece in [b"", *(bytes([byte]) for byte in b'\0\x1f "\\,.-09eB}]\x7f\xff')]:
            check_frame(topic, frame[:at] + piece + frame[at:])
            check_frame(topic, frame[:at] + piece + frame[at + 1 :])


def test_an_update_is_an_ordinary_named_tuple():
    (update,) = read_messages("depth", LEVEL)
    expected = BookUpdate("A", 7, "buy", Decimal("12.30"), Decimal(40), 2, 5)
    assert (type(update), hash(update), update._asdict()) == (BookUpdate, hash(expected), expected._asdict())
    assert pickle.loads(pickle.dumps(update)) == copy.deepcopy(update) == expected


def test_binary_messages_of_any_length():
    chance = Random(1)
    assert sum(check_block(some_block(chance)) for _ in range(2000)) > 1000
    assert not any(check_block(some_block(chance)[:size]) for size in range(56))


def plain_levels(orders, side):
    shown = [order for order in orders.values() if order.side == side]
    prices = sorted({order.price for order in shown}, reverse=side == "buy")
    at_price = {price: [order.quantity for order in shown if order.price == price] for price in prices}
    return [(price, sum(quantities), len(quantities)) for price, quantities in at_price.items()]


def test_a_book_by_order_and_one_by_level_agree_with_a_plain_one():
    chance, orders, tops = Random(1), {}, (None, None)
    by_order, by_level = SymbolCopy("A", ["orders", "depth", "quotes"]), SymbolCopy("A", ["depth", "quotes"])
    for seq in range(1, 2000):
        side, price = chance.choice(["buy", "sell"]), Decimal(chance.randint(1, 12)) / 4
        update = OrderUpdate("A", seq, "add", seq, side, price, Decimal(chance.randint(1, 99)) / 10, seq)
        if chance.random() < len(orders) / 15:
            quantity = chance.choice([Decimal(0), update.quantity])
            update = chance.choice(list(orders.values()))._replace(seq=seq, quantity=quantity, time_ns=seq)
        orders = {reference: each for reference, each in (orders | {update.reference: update}).items() if each.quantity}
        book = {name: plain_levels(orders, name) for name in ("buy", "sell")}
        level = next((each for each in book[update.side] if each[0] == update.price), (update.price, 0, 0))
        expected = [BookUpdate("A", seq, update.side, *level, seq)]
        if tops != (tops := tuple(levels[0] if levels else None for levels in book.values())):
            expected.append(Quote("A", *tops, seq))
        assert by_order.apply(update) == [update, *expected]
        assert by_level.apply(expected[0]) == expected
        assert by_order.depth(None) == by_level.depth(None) == tuple(book.values())
