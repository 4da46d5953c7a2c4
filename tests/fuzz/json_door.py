"""The JSON order door's requests, through the real lobby and gateway and back."""

import json
from contextlib import suppress

from tests.fuzz.mutations import JSON_WORDS, spoil_bytes, spoil_json
from tests.fuzz.outcomes import check_journal
from tests.fuzz.soup import client_bytes
from tests.support.stepped import SteppedExchange
from tests.support.traffic import write_instruments
from tradex_core.errors import InputError
from tradex_core.records import Request
from tradex_core.runtime.keys import read_keys
from tradex_core.wire.codec import encode_requests
from tradex_core.wire.extended import extension_of
from tradex_gateway.json_parser import JsonParser
from tradex_gateway.json_peer import Peer, Shared
from tradex_gateway.json_protocol import is_batch, parse_message, split_batch

BUY = {"type": "new", "client_order_id": "a", "symbol": "AAA", "side": "buy", "quantity": "10", "price": "100"}
EXAMPLES = [
    BUY,
    BUY | {"side": "sell", "quantity": 4, "price": 99.5, "tif": "ioc", "self_trade": "allow", "client_order_id": "b"},
    BUY | {"price": "market", "stop_price": "101", "client_order_id": "c", "number": 5},
    BUY | {"display_quantity": 2, "post_only": True, "client_order_id": ""},
    BUY | {"tif": "gtd", "expire_time": "2100-01-05T09:30:00.5+01:00"},
    BUY | {"tif": "gtd", "expire_time": 4 * 10**18, "trail": 0.5},
    BUY | {"price": "market", "trail": "2%", "expire_time": None},
    BUY | {"tif": "opg", "price": "market"},
    BUY | {"tif": "cls", "symbol": "ETH-25JUN27-4000-P"},
    {"type": "amend", "client_order_id": "a", "quantity": "8", "price": "99", "stop_price": None},
    {"type": "cancel", "order_id": 3, "symbol": "AAA"},
    {"type": "cancel_all", "symbol": "AAA", "side": "buy"},
    {"type": "find_order", "order_id": 3, "number": 2},
    {"type": "find_order", "client_order_id": "a"},
    *({"type": kind} for kind in ("heartbeat", "open_orders", "positions")),
]
ORDERS = [example for example in EXAMPLES if example["type"] in ("new", "amend", "cancel", "cancel_all")]
ORDERS += [
    BUY | {"tif": tif, "self_trade": mode, "post_only": False, "price": price, "number": 2**63 - 1}
    for tif, mode, price in [
        ("gtc", "cancel_newest", 0.25),
        ("day", "cancel_oldest", "1e2"),
        ("fok", "cancel_both", None),
    ]
]
ORDERS += [
    BUY | {"client_order_id": "~" * 64, "symbol": "S" * 16, "quantity": "-1.50", "tif": None, "number": None},
    {"type": "amend", "order_id": 7, "symbol": None, "price": "market"},
    {"type": "cancel_all"},
    {"type": "cancel_all", "symbol": "<" * 32},
]


def some_message(chance, examples):
    """A request, or a batch of them of which few are spoiled."""
    if chance.random() < 0.7:
        return spoil_json(chance, examples)
    requests = [
        spoil_json(chance, examples) if chance.random() < 0.2 else json.dumps(chance.choice(examples)).encode()
        for _ in range(chance.choice([0, 1, 2, 5]))
    ]
    batch = b"[" + chance.choice([b",", b" ,\n"]).join(requests) + b"]"
    return spoil_bytes(chance, batch, JSON_WORDS) if chance.random() < 0.2 else batch


def packets_by_msgspec(message, sender, options):
    """None unless it holds order requests alone."""
    try:
        requests = [parse_message(text) for text in (split_batch(message) if is_batch(message) else [message])]
    except InputError:
        return None
    if not all(isinstance(request, Request) for request in requests):
        return None
    return b"".join(
        encode_requests(bytes(request), sender, request.number, options, extension_of(request)) for request in requests
    )


def compare_parsers(chance, tally, count):
    """Whatever the compiled parser takes, msgspec takes too, and makes the same bytes of."""
    parser = JsonParser()
    for _ in range(count):
        message, sender, options = some_message(chance, ORDERS), chance.getrandbits(64), chance.choice([0, 4, 12])
        parser.begin(sender, options, True)
        is_taken = parser.read([[message]], 0)
        assert parser.take_packets() == (packets_by_msgspec(message, sender, options) if is_taken else b""), message
        tally["compiled" if is_taken else "left to msgspec"] += 1


def fuzz_json_door(chance, folder, tally, machine):
    """The door must also put into JSON whatever a binary client of the same account has caused."""
    compare_parsers(chance, tally, 500)
    instruments = write_instruments(folder / "instruments.csv")
    with SteppedExchange(folder, instruments=instruments, journal_file_bytes=1 << 20) as exchange:
        door, key = exchange.open_door(), read_keys(exchange.directory.keys_file)["alice"]
        peer = Peer(Shared(lambda end, _: door.adopt(end), door.lobby.enter_channel), "127.0.0.1")
        login = {"type": "login", "key": key, "sender": "s", "next_seq": 0, "session": "", "allow_repeats": True}
        login["batch"] = chance.random() < 0.5

        def send(message):
            peer.take([[message]])
            answers = []
            for _ in range(6):
                machine.now_ns.value += 10**6 if peer.is_logged_in else 10**9
                peer.flush()
                peer.read()
                answers += map(json.loads, peer.outbox)
                peer.outbox.clear()
                exchange.settle()
            while peer.ended and peer.ended[-1].is_released():
                peer.ended.pop().close()
            answers = [each for answer in answers for each in (answer if isinstance(answer, list) else [answer])]
            tally.update(answer.get("status") or answer.get("type") or "refused" for answer in answers)
            return answers

        for _ in range(120):
            roll = chance.random()
            if roll < 0.05:
                with door.connect() as connection, suppress(BlockingIOError):
                    connection.send(client_bytes(chance, key))
                    send(b'{"type": "heartbeat"}')
            examples = [login] if not peer.orders else [login, {"type": "logout"}] if roll > 0.95 else EXAMPLES
            send(some_message(chance, examples))
        send(b'{"type": "logout"}')
        answers = send(json.dumps(login).encode()) + send(json.dumps(BUY | {"client_order_id": "last"}).encode())
        assert any(answer.get("last") for answer in answers), "the door no longer takes an order"
        for link in (*peer.links(), *peer.ended):
            link.close()
        check_journal(exchange.directory)
