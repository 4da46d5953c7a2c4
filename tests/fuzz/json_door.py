"""The JSON order door's requests, through the real lobby and gateway and back."""

import json
from contextlib import suppress

from tests.fuzz.mutations import spoil_json
from tests.fuzz.outcomes import check_journal
from tests.fuzz.soup import client_bytes
from tests.support.stepped import SteppedExchange
from tests.support.traffic import write_instruments
from tradex_core.runtime.keys import read_keys
from tradex_gateway.json_peer import Peer

BUY = {"type": "new", "client_order_id": "a", "symbol": "AAA", "side": "buy", "quantity": "10", "price": "100"}
EXAMPLES = [
    BUY,
    BUY | {"side": "sell", "quantity": 4, "price": 99.5, "tif": "ioc", "self_trade": "allow", "client_order_id": "b"},
    BUY | {"price": "market", "stop_price": "101", "client_order_id": "c", "number": 5},
    BUY | {"display_quantity": 2, "post_only": True, "client_order_id": ""},
    {"type": "amend", "client_order_id": "a", "quantity": "8", "price": "99", "stop_price": None},
    {"type": "cancel", "order_id": 3, "symbol": "AAA"},
    {"type": "cancel_all", "symbol": "AAA", "side": "buy"},
    {"type": "find_order", "order_id": 3, "number": 2},
    {"type": "find_order", "client_order_id": "a"},
    *({"type": kind} for kind in ("heartbeat", "open_orders", "positions")),
]


def fuzz_json_door(chance, folder, tally, machine):
    """The door must also put into JSON whatever a binary client of the same account has caused."""
    instruments = write_instruments(folder / "instruments.csv")
    with SteppedExchange(folder, instruments=instruments, journal_file_bytes=1 << 20) as exchange:
        door, key = exchange.open_door(), read_keys(exchange.directory.keys_file)["alice"]
        peer = Peer(None, door.adopt)
        login = {"type": "login", "key": key, "sender": "s", "next_seq": 0, "session": "", "allow_repeats": True}

        def send(message):
            peer.take([message])
            for _ in range(5):
                machine.now_ns.value += 10**6 if peer.is_logged_in else 10**9
                peer.flush()
                for link in list(peer.links()):
                    peer.read(link)
                exchange.settle()
            while peer.ended:
                peer.ended.pop().socket.close()
            answers = [json.loads(answer) for answer in peer.outbox]
            tally.update(answer.get("status") or answer.get("type") or "refused" for answer in answers)
            peer.outbox.clear()
            return answers

        for _ in range(120):
            roll = chance.random()
            if roll < 0.05:
                with door.connect() as connection, suppress(BlockingIOError):
                    connection.send(client_bytes(chance, key))
                    send(b'{"type": "heartbeat"}')
            examples = [login] if not peer.orders else [login, {"type": "logout"}] if roll > 0.95 else EXAMPLES
            send(spoil_json(chance, examples))
        send(b'{"type": "logout"}')
        answers = send(json.dumps(login).encode()) + send(json.dumps(BUY | {"client_order_id": "last"}).encode())
        assert any(answer.get("last") for answer in answers), "the door no longer takes an order"
        for link in peer.links():
            link.socket.close()
        check_journal(exchange.directory)
