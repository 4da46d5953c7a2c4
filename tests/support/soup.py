"""A bare SoupBinTCP client, written from docs/order-entry.md alone."""

import socket
import struct
from collections import namedtuple

REQUEST = struct.Struct("<c8B7xQQq4q16s")
REPORT = struct.Struct("<c3Bc5B6xqqQQ9q16s")
Report = namedtuple(
    "Report",
    "kind status reason flags request side tif options quantity_places price_places seq time sender number order_id "
    "trade_id quantity filled price stop_price display last_quantity last_price symbol client_order_id",
)


def packet(kind, payload=b""):
    return struct.pack(">H", len(payload) + 1) + kind + payload


def login_packet(key, seq=0, session=""):
    return packet(b"L", f"{key}{session:>10}{seq:>20}".encode())


def request(kind=b"N", symbol="", side=1, quantity=1, cents=100, *, sender=0, number=0, order_id=0, options=0, name=""):
    fields = (kind, side, 0, 0, options, 0, 2, 255, 255, sender, number, order_id, quantity, cents, 0, 0)
    return REQUEST.pack(*fields, symbol.encode()) + name.encode()


def read_report(payload):
    return Report(*REPORT.unpack(payload[: REPORT.size]), payload[REPORT.size :].decode())


class Soup:
    def __init__(self, address, receive_buffer=None):
        self.socket = socket.socket()
        if receive_buffer:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
        self.socket.settimeout(60)
        self.socket.connect(address)
        self.file = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.file.close()
        self.socket.close()

    def log_in(self, key, seq=0, session=""):
        self.socket.sendall(login_packet(key, seq, session))
        kind, payload = self.read()
        if kind == b"A":
            self.session, self.seq = payload[:10].decode().strip(), int(payload[10:])
        return kind, payload

    def send(self, *requests):
        self.socket.sendall(b"".join(packet(b"U", each) for each in requests))

    def read(self, heartbeats=False):
        """The next packet's type and payload, or None twice at the end."""
        while True:
            try:
                size = int.from_bytes(self.file.read(2))
                data = self.file.read(size)
            except ConnectionResetError:
                return None, None
            if not data or len(data) < size:
                return None, None
            if heartbeats or data != b"H":
                return data[:1], data[1:]

    def report(self):
        kind, payload = self.read()
        assert kind == b"S", (kind, payload)
        return read_report(payload)

    def rest(self):
        """Every packet until the exchange closes the connection."""
        return list(iter(self.read, (None, None)))
