"""Clients of the ZeroMQ doors that use pyzmq alone, as a program in any language would."""

import itertools
import json

import zmq

from tradex_cli.controlling.client import find_local
from tradex_core.runtime.settings import Settings

NAMES = itertools.count(1)


def operator_of(exchange):
    return find_local(Settings(data=str(exchange.data)), timeout_s=60)


def new_account(exchange, **limits):
    """Its name and key."""
    name = f"account-{next(NAMES)}"
    return name, operator_of(exchange).ask("add_account", account=name, **limits)["key"]


def new_symbol(exchange, **terms):
    symbol = f"S{next(NAMES)}"
    operator_of(exchange).ask("add_instrument", **{**terms, "symbol": symbol})
    return symbol


class Dealer:
    def __init__(self, address, **options):
        self.socket = zmq.Context.instance().socket(zmq.DEALER)
        for name, value in {"linger": 0, "rcvtimeo": 60_000, "sndtimeo": 60_000, **options}.items():
            setattr(self.socket, name, value)
        self.socket.connect(address)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, kind, **fields):
        self.socket.send_json({"type": kind, **fields})

    def receive(self):
        return json.loads(self.socket.recv())

    def ask(self, kind, **fields):
        self.send(kind, **fields)
        return self.receive()

    def log_in(self, key, **options):
        self.login = self.ask("login", key=key, **options)
        assert self.login.get("type") == "login", self.login
        return self

    def until(self, condition):
        messages = [self.receive()]
        while not condition(messages[-1]):
            messages.append(self.receive())
        return messages

    def answer(self, kind, **fields):
        """Every message up to the one that ends the answer."""
        self.send(kind, **fields)
        return self.until(lambda message: message.get("last") or "error" in message)

    def statement(self, subject):
        return [entry for page in self.answer(subject) for entry in page.get(subject, ())]
