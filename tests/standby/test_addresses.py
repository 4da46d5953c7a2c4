"""A client with the addresses of a primary and its standby, against stand-ins for the two gateways."""

import socket
import threading
from contextlib import suppress

import pytest

from tradex_client import Client, MarketData, link
from tradex_client.session import Session
from tradex_core.errors import InputError
from tradex_core.wire import soup

KEY = "k" * 16


def address_of(listener):
    return f"tcp://127.0.0.1:{listener.getsockname()[1]}"


def accept_logins(listener, connections):
    with suppress(OSError):
        while True:
            connections.append(connection := listener.accept()[0])
            connection.recv(1000)
            connection.sendall(soup.packet(soup.ACCEPTED, b"SESSION".rjust(10) + b"1".rjust(20)))


def test_a_silent_machine_is_left_and_later_connections_avoid_it(monkeypatch):
    monkeypatch.setattr(link, "LOST_HOST_S", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as silent, socket.create_server(("127.0.0.1", 0)) as serving:
        connections = []
        threading.Thread(target=accept_logins, args=(serving, connections), daemon=True).start()
        pair = f"{address_of(silent)}, {address_of(serving)}"
        with Session(pair, KEY) as first:
            first.connect(60)
        monkeypatch.setattr(link, "LOST_HOST_S", 600)
        with Session(pair, KEY) as second:
            second.connect(10)
        assert (first.name, second.name) == ("SESSION", "SESSION")
        serving.shutdown(socket.SHUT_RDWR)
    for connection in connections:
        connection.close()


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:1,", "tcp://127.0.0.1:1,tcp://127.0.0.1:2,tcp://127.0.0.1:3"])
def test_a_pair_is_two_addresses(address):
    for connect in (lambda: Client(address, key=KEY), lambda: MarketData(address, address)):
        with pytest.raises(InputError, match="neither one address, nor those of a primary and its standby"):
            connect()
