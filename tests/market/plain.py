"""Random messages, and plain Python that reads them, to compare the client's compiled decoders with."""

import json
from decimal import Decimal

import msgspec

from tradex_client.market.compiled import Decoder, Streams, read_messages
from tradex_client.market.updates import READERS, Execution, OrderUpdate
from tradex_core import StatusUpdate, Trade
from tradex_core.marketdata.layout import ListingMessage, LongListingMessage, OrderMessage, StatusMessage
from tradex_core.trading.terms import PHASE_NAMES, SIDE_NAMES

ACTIONS = {"A": "add", "E": "execute", "U": "change", "D": "delete"}
FOLLOWED = ["status", "trades", "orders"]


def some_digits(chance, most):
    return chance.randrange(10 ** chance.randint(1, most))


def some_decimal(chance, most_digits):
    places = chance.choice([0, 0, 2, 2, 8, most_digits - 1])
    text = str(some_digits(chance, most_digits)).zfill(places + 1)
    return f"{text[:-places]}.{text[-places:]}" if places else text


def some_frame(chance, topic, most_digits=18):
    """Spelled as the feed spells it."""
    symbol, messages = chance.choice(["A", "AAPL", "BTC-USD", "BRK.B"]), []
    for _ in range(chance.choice([1, 1, 2, 5])):
        head = {"symbol": symbol, "time_ns": some_digits(chance, most_digits + 1), "seq": some_digits(chance, 9)}
        amounts = {"price": some_decimal(chance, most_digits), "quantity": some_decimal(chance, most_digits)}
        side, action = chance.choice(["buy", "sell"]), chance.choice(list(ACTIONS.values()))
        fields = {
            "trades": amounts | {"aggressor": chance.choice([side, None])},
            "depth": {"side": side} | amounts | {"orders": some_digits(chance, 4)},
            "orders": {"side": side} | amounts | {"reference": some_digits(chance, 9), "action": action},
        }
        messages.append(head | fields[topic])
    return json.dumps(messages, separators=(",", ":")).encode()


def outcome(read):
    """A repr tells 1.0 from 1.00, and one named tuple from another."""
    try:
        return repr(read())
    except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError) as error:
        return type(error)


def check_frame(topic, frame):
    """Returns whether it is valid."""
    expected = outcome(lambda: list(map(READERS[topic], msgspec.json.decode(frame))))
    assert outcome(lambda: read_messages(topic, frame)) == expected, frame
    return isinstance(expected, str)


def some_block(chance):
    """A binary message that comes first on its topics. At times it has fields after those that are known."""
    kind = chance.choice("AEUDCLS?")
    message = OrderMessage(kind=ord(kind), side=chance.randrange(4), book_seq=1, trade_seq=int(kind in "ECS"))
    message.price_places, message.quantity_places = chance.choice([0, 2, 8]), chance.choice([0, 2, 8])
    for name in ("time_ns", "reference", "price", "quantity"):
        setattr(message, name, some_digits(chance, 18))
    return bytes(message) + chance.randbytes(chance.choice([0, 0, 8, 200]))


def read_block(block):
    """What it says of instrument 0, which is AAPL, as (topic, seq, message)."""
    if len(block) < 56:
        return
    order, status = OrderMessage.from_buffer_copy(block), StatusMessage.from_buffer_copy(block)
    kind, symbol = chr(order.kind), "AAPL" if order.instrument == 0 else ""
    if kind == "L":
        name = ListingMessage.from_buffer_copy(block).symbol
        if len(name) == 16 and b":" in name:  # a short name
            name = LongListingMessage.from_buffer_copy(block.ljust(1024, b"\0")).long_symbol
        symbol = name.decode("ascii", "replace")
        status.status_seq, status.indicative_price = 1, 0
        symbol = symbol or ("AAPL" if order.instrument == 0 else "")
    if (full_phase := block.ljust(115, b"\0")[114 if kind == "L" else 56]) and full_phase in PHASE_NAMES:
        status.phase = full_phase
    if symbol and kind in "LS" and status.phase in PHASE_NAMES:
        digits = status.last_price, status.lower_limit, status.upper_limit, status.indicative_price
        prices = [Decimal(f"{each}e-{status.price_places}") if each else None for each in digits]
        update = StatusUpdate(symbol, status.status_seq, PHASE_NAMES[status.phase], *prices, status.time_ns)
        yield "status", update.seq, update
    if symbol and (kind == "C" or (kind in ACTIONS and order.side in SIDE_NAMES)):
        amounts = Decimal(f"{order.price}e-{order.price_places}"), Decimal(f"{order.quantity}e-{order.quantity_places}")
        side = SIDE_NAMES.get(order.side)
        if order.trade_seq:
            aggressor = {"buy": "sell", "sell": "buy", None: None}[side]
            yield "trades", order.trade_seq, Trade(symbol, order.trade_seq, *amounts, aggressor, order.time_ns)
        if kind in ACTIONS:
            update = OrderUpdate(symbol, order.book_seq, ACTIONS[kind], order.reference, side, *amounts, order.time_ns)
            yield "orders", update.seq, Execution(update) if order.trade_seq else update


class Unanswered:
    """In place of a requester, for gaps that are never filled."""

    def ask(self, request, on_answer):
        pass


def check_block(block):
    """Returns how many messages it holds."""
    streams = Streams(Unanswered(), FOLLOWED, FOLLOWED)
    streams.takes_new_symbols = True
    decoder = Decoder(streams)
    decoder.symbols = {0: "AAPL"}
    decoder.decode(block)
    expected = list(read_block(block))
    due = [message for _, message in streams.due]
    assert repr(due) == repr([message for _, seq, message in expected if seq == 1]), block
    for topic, seq, message in expected:
        if seq > 1:
            symbol = message.update.symbol if isinstance(message, Execution) else message.symbol
            assert repr(streams.find(topic, symbol).held) == repr({seq: message}), block
    return len(expected)
