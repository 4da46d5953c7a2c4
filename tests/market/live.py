"""What the tests of a running exchange's market data share."""

import contextlib
import csv
import ctypes
import os
import socket
import subprocess
from decimal import Decimal

import zmq

from tests.support.engines import Matcher
from tests.support.live import TRADEX
from tests.support.outside import shared
from tests.support.relay import Relay
from tradex_core.journal.layout import Stream
from tradex_core.records import Command
from tradex_core.wire.mold import HEADER

NASDAQ_TRADES, NASDAQ_ORDERS_LEFT = 4058, 380
untried_ports = iter(range(10_000 + os.getpid() % 200 * 100, 32_000, 4))  # each test process has its own


class FreezingRelay(Relay):
    def __init__(self, target):
        self.frozen = set()
        super().__init__(target)

    def freeze(self):
        """The connections that there are stay open and pass nothing. Later ones work."""
        self.frozen.update(self.sockets)

    def carry(self, source, sink, *_):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                if source not in self.frozen:
                    sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)
        source.close()


def instruments(folder, *symbols):
    """AAPL comes first, in group 0."""
    rows = [f"{symbol},{index % 2}\n" for index, symbol in enumerate(["AAPL", *symbols])]
    (folder / "instruments.csv").write_text("symbol,group\n" + "".join(rows))
    return "--instruments", folder / "instruments.csv"


def free_ports(count):
    """Ports in a row, from below the range that the kernel hands out, so that no other socket is given them later."""
    for first in untried_ports:
        with contextlib.suppress(OSError), contextlib.ExitStack() as held:
            for port in range(first, first + count):
                for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                    held.enter_context(socket.socket(type=kind)).bind(("127.0.0.1", port))
            return range(first, first + count)
    raise AssertionError("no ports are free")


def nasdaq_parts(folder, count):
    header, *rows = shared("data/nasdaq/orders.csv").read_text().splitlines(keepends=True)
    size, paths = len(rows) // count + 1, [folder / f"part-{part}.csv" for part in range(count)]
    for part, path in enumerate(paths):
        path.write_text(header + "".join(rows[part * size : (part + 1) * size]))
    return paths


def nasdaq_tape():
    with shared("data/nasdaq/trades.csv").open() as file:
        return [(int(row["TradeID"]), Decimal(row["Price"]), Decimal(row["Quantity"])) for row in csv.DictReader(file)]


def start_sending(exchange, path):
    command = [*TRADEX, "send", path, "/dev/null", "--data", exchange.data]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def matchers_book(exchange):
    """AAPL's orders as (price, quantity, reference), bids and then asks, from the journal's commands."""
    matcher, size = Matcher(max_symbols=64, capacity=100_000), ctypes.sizeof(Command)
    for chunk in exchange.directory.cursor(Stream.COMMANDS).chunks(1, size):
        for at in range(0, len(chunk), size):
            if chunk[at + Command.group.offset] == 0:
                matcher.engine.apply_record(chunk[at : at + size])
        matcher.events.take()
    return [(Decimal(each.price) / 100, each.shown, each.reference) for each in matcher.entries() if each.symbol == 0]


def local_book(market):
    bids, asks = market.orders("AAPL")
    return bids + asks


def open_socket(kind, address, **options):
    opened = zmq.Context.instance().socket(kind)
    for name, value in {"linger": 0, "rcvtimeo": 30_000, **options}.items():
        setattr(opened, name, value)
    opened.connect(address)
    return opened


def ask(exchange, **request):
    with open_socket(zmq.REQ, exchange.endpoints["retransmit"]) as asker:
        asker.send_json(request)
        return asker.recv_json()


def retransmit(exchange, topic, first, count=1000):
    return ask(exchange, type="retransmit", topic=topic, count=count, **{"from": first})


def fetch_all(exchange, topic, first=1):
    messages = []
    while answer := retransmit(exchange, topic, first + len(messages))["messages"]:
        messages += answer
    return messages


def request_port(exchange, group=0):
    port = socket.socket(type=socket.SOCK_DGRAM)
    port.settimeout(60)
    port.connect(("127.0.0.1", ask(exchange, type="instruments")["channels"][group]["request_port"]))
    return port


def request_packet(exchange, first, count, session=None):
    with request_port(exchange) as port:
        port.send(HEADER.pack(session or exchange.segment.session.encode(), first, count))
        return port.recv(65_536)


def messages_of(packet):
    """The packet must fit Ethernet, and hold exactly the messages that its header counts."""
    messages = []
    at = HEADER.size
    for _ in range(HEADER.unpack_from(packet)[2]):
        size = int.from_bytes(packet[at : at + 2], "big")
        messages.append(packet[at + 2 : at + 2 + size])
        at += 2 + size
    assert at == len(packet) <= 1472
    return messages
