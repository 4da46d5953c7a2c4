"""Who uses the exchange: traders with the real client session, a reader of market data, and the operator."""

import ctypes
import errno
import os
import random
import socket
import time
from contextlib import suppress
from types import SimpleNamespace

from tests.support.traffic import SYMBOLS, random_request
from tradex_client.link import SessionError
from tradex_client.session import Session
from tradex_core import commands
from tradex_core.instruments import Instrument
from tradex_core.journal.files import NoLongerHeld
from tradex_core.records import (
    EVERY_SYMBOL,
    NOT_GIVEN,
    Event,
    Extension,
    Option,
    Phase,
    Request,
    RequestKind,
    TimeInForce,
)
from tradex_core.streams.reader import Reader
from tradex_core.wire import soup
from tradex_core.wire.codec import encode_requests
from tradex_oms.operator import mass_cancel

REQUESTS = [random_request(chance) for chance in [random.Random(0)] for _ in range(3000)]  # slow to make, so made once


def paired_sockets(world):
    """Stands in for the client's `socket` module. Whatever it dials, it gets a socket pair with the gateway."""

    class PairedSocket(socket.socket):
        def connect_ex(self, _target):
            if not (gateway := world.processes.get("gateway")):
                return errno.ECONNREFUSED
            with gateway.door.connect(world.chance.choice([0, 1])) as end:
                os.dup2(end.fileno(), self.fileno())
            return 0

    return SimpleNamespace(**vars(socket) | {"socket": PairedSocket})


def extend(request, chance):
    """Give an order an expiry or a trail, or any request some bytes of a later release."""
    fields, roll = Extension(), chance.random()
    if request.kind != RequestKind.NEW or roll < 0.25:
        size = chance.choice([8, 8, 8, 9])
        fields.unnamed[:size] = chance.randbytes(size)
    elif roll < 0.7:
        request.time_in_force = TimeInForce.GTD
        fields.expire_time = time.time_ns() + chance.choice([1, 5, 20, 100, 1000]) * 10**6
    else:
        request.stop_price, request.stop_price_places = 0, NOT_GIVEN
        fields.trail, fields.trail_is_percent = chance.randint(1, 3), chance.randint(0, 1)
    return bytes(fields)


class Trader:
    def __init__(self, world, account, key):
        self.world, self.account, self.key = world, account, key
        self.options = Option.CANCEL_ON_DISCONNECT if world.chance.random() < 0.3 else 0
        self.format_version = world.chance.choice([1, 2])
        self.is_reading = True
        self.begin()

    def begin(self):
        options = {"options": self.options, "format_version": self.format_version}
        self.session = Session("127.0.0.1:1", self.key, max_in_flight=200, timeout=None, **options)

    def trade(self, most=40):
        chance = self.world.chance
        for _ in range(min(chance.choice([1, 1, 2, 5, 40]), most, self.session.room)):
            request = Request.from_buffer_copy(chance.choice(REQUESTS))
            if request.kind == RequestKind.NEW and chance.random() < 0.08:
                request.time_in_force = chance.choice([TimeInForce.OPG, TimeInForce.CLS])
            is_extended = self.format_version > 1 and not self.world.older and chance.random() < 0.3
            extension = extend(request, chance) if is_extended else b""
            self.world.checks.submitted(self, self.session.submit(request, extension), request, extension)

    def poll(self):
        if not self.is_reading:
            return 0
        try:
            reports = self.session.step()
        except SessionError:
            self.world.checks.refused(self)
            self.begin()
            return 1
        if reports:
            self.world.checks.received(self, reports)
        return len(reports)

    def lose_connection(self):
        if (descriptor := self.session.interest()[0]) >= 0:
            with socket.socket(fileno=os.dup(descriptor)) as end, suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
                end.recv(self.world.chance.choice([0, 1 << 20]))  # what was on its way may be lost too

    def is_content(self):
        return not self.is_reading or (self.session.connected and not self.session.in_flight)


class Hurrier:
    """A client that numbers nothing and never resends, so that only the request ring keeps a request from repeating.

    Each of its requests has a sender of its own, by which the checks know it.
    """

    def __init__(self, world, key):
        self.world, self.key = world, key
        self.socket, self.sent = None, 0

    def trade(self):
        packets = b""
        if not self.socket and (gateway := self.world.processes.get("gateway")):
            self.socket, packets = gateway.door.connect(), soup.login_packet(self.key, "", 0)
        if self.socket:
            self.sent += 1
            packets += encode_requests(bytes(self.world.chance.choice(REQUESTS)), self.sent, 0, 0)
            try:
                self.socket.sendall(packets)
                with suppress(BlockingIOError):
                    self.socket.recv(1 << 16)
            except OSError:
                self.leave()

    def leave(self):
        if self.socket:
            self.socket.close()
        self.socket = None


class Subscriber:
    """Reads a group's released events as the feed does, but so seldom that it is lapped."""

    def __init__(self, world, stream):
        self.world, self.stream = world, stream
        self.segment = self.reader = None

    def poll(self):
        if not (persister := self.world.processes.get("persister")):
            return 0
        if self.segment is not persister.segment:
            position = self.reader.position if self.reader and self.segment.session == persister.segment.session else 0
            self.segment, cursor = persister.segment, self.world.directory.cursor(self.stream)
            self.reader = Reader(self.segment.streams[self.stream], cursor, position, released=True)
        before = self.reader.position
        try:
            events = self.reader.read(self.world.chance.choice([10, 4096]))
        except NoLongerHeld as gone:
            assert self.world.settings.journal_keep_files, gone
            self.reader.seek(gone.first_held - 1)
            return 1
        self.world.checks.published(self.stream, before * ctypes.sizeof(Event), events)
        return len(events)


def trade_at_once(exchange, chance, count):
    """For a SteppedExchange, with no client."""
    requests = [Request.from_buffer_copy(request) for request in chance.sample(REQUESTS, count)]
    for request in requests:
        request.account, request.sender, request.number = chance.randint(1, 2), chance.getrandbits(8), 1
    accounts = exchange.oms.store.read_totals().accounts  # a gateway lets in no others
    exchange.submit(*(request for request in requests if request.account <= accounts))


def operate(operator, days, chance):
    """One action, which returns once it is acknowledged."""
    symbol, roll = chance.choice([EVERY_SYMBOL, *range(len(SYMBOLS))]), chance.random()
    if operator.store.read_totals().rules_version >= 2 and chance.random() < 0.5:
        operate_under_version_2(operator, chance)
    elif roll < 0.4:
        operator.operate([commands.set_phase(chance.choice([Phase.HALTED, Phase.AUCTION]), symbol)])
        operator.operate([commands.set_phase(Phase.OPEN)])
    elif roll < 0.5:
        days.end(symbol)
    elif roll < 0.65:
        operator.operate([mass_cancel(chance.randint(0, 2))])
    else:
        _, account = operator.accounts()[chance.choice(["alice", "bob"])]
        account.killed = not account.killed and chance.random() < 0.15
        account.max_open_orders, account.max_position = chance.choice([0, 0, 15]), chance.choice([0, 0, 300])
        account.max_rate, account.collar = chance.choice([0, 0, 200]), chance.choice([0, 0, 2_000_000])
        operator.set_account(account)


def operate_under_version_2(operator, chance):
    symbol, roll = chance.randrange(len(SYMBOLS)), chance.random()
    if operator.store.listing(symbol).phase == Phase.DELISTED:  # a kill came before it was listed again
        operator.list_again(symbol, Instrument(SYMBOLS[symbol], ltp=100))
    elif roll < 0.3:
        operator.operate([commands.set_phase(Phase.AUCTION, symbol, is_closing=True)])
        operator.operate([commands.set_phase(Phase.CLOSED, symbol), commands.set_phase(Phase.OPEN)])
    elif roll < 0.35:
        operator.operate([commands.set_phase(Phase.DELISTED, symbol)])
        operator.list_again(symbol, Instrument(SYMBOLS[symbol], ltp=100))
    else:
        terms = {"tick_size": chance.choice(["0.001", "0.5", 1, 2]), "lot_size": chance.choice(["0.1", 1, 2, 3])}
        terms |= {"volatility_percent": chance.choice([None, 1, 2]), "volatility_seconds": "0.02"}
        operator.change_instrument(symbol, terms)
