"""Where a new connection waits until it has shown a key. The lobby has a thread of its own, away from the orders."""

import asyncio
import contextlib
import os
import socket
import time
from collections.abc import Coroutine
from functools import partial

import structlog

from tradex_core.errors import InputError
from tradex_core.records import INT64_MAX, is_money_statement
from tradex_core.runtime.keys import find_account, hash_key
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.throttle import LoginThrottle
from tradex_core.telemetry.layout import Count
from tradex_core.wire import soup
from tradex_gateway.gateway import Gateway
from tradex_gateway.layout import MAX_PACKET_BYTES, ONE_ORDER, STATEMENTS, Arrival
from tradex_gateway.transport import Channel

MAX_WAITING = 512  # one more, and the one that has waited longest is turned away
CROWDED = "Too many connections are waiting to log in"
LOGIN_BYTES = 1 + soup.KEY_BYTES + soup.SESSION_BYTES + soup.SEQUENCE_BYTES


class Refusal(Exception):
    def __init__(self, cause: str, rejection: bytes = b"") -> None:
        self.packets = soup.packet(soup.DEBUG, cause.encode()) if cause else b""
        self.packets += soup.packet(soup.REJECTED, rejection) if rejection else b""


class Lobby:
    def __init__(self, gateway: Gateway, settings: Settings) -> None:
        self.gateway = gateway
        self.segment = gateway.segment
        self.timeout_s = settings.login_timeout_s
        self.counts = self.segment.meters[gateway.role].counts
        self.loop = asyncio.new_event_loop()
        self.waiting: dict[asyncio.Task[None], None] = {}  # oldest first
        self.throttle = LoginThrottle()

    def run(self, listener: socket.socket) -> None:
        listener.setblocking(False)
        self.loop.run_until_complete(self.accept(listener))

    async def accept(self, listener: socket.socket) -> None:
        while True:
            try:
                connection, address = await self.loop.sock_accept(listener)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.enter(connection, address[0])
            except OSError as error:  # out of descriptors, or the client has already gone
                structlog.get_logger().warning("cannot accept a connection", cause=error.strerror)
                await asyncio.sleep(0.1)
            await asyncio.sleep(0)  # a flood of connections must not keep logins waiting

    def adopt(self, connection: socket.socket, address: str) -> None:
        """From any thread: treat one end of a socket pair as a client at `address`."""
        self.loop.call_soon_threadsafe(self.enter, connection, address)

    def adopt_channel(self, channel: Channel, login: bytes, address: str) -> None:
        """From any thread: log a channel in for a client at `address`. `login` is the payload of a login packet."""
        self.loop.call_soon_threadsafe(self.enter_channel, channel, login, address)

    def enter(self, connection: socket.socket, address: str) -> None:
        connection.setblocking(False)
        self.start(self.admit(connection, address)).add_done_callback(lambda _: connection.close())

    def enter_channel(self, channel: Channel, login: bytes, address: str) -> None:
        self.start(self.admit_channel(channel, login, address)).add_done_callback(partial(refuse_if_cancelled, channel))

    def start(self, admission: Coroutine[None, None, None]) -> asyncio.Task[None]:
        if len(self.waiting) >= MAX_WAITING:
            oldest = next(iter(self.waiting))
            del self.waiting[oldest]
            oldest.cancel()
        task = self.loop.create_task(admission)
        self.waiting[task] = None
        task.add_done_callback(lambda _: self.waiting.pop(task, None))
        return task

    async def admit_channel(self, channel: Channel, login: bytes, address: str) -> None:
        try:
            arrival = await self.check(login, address)
            arrival.format_version = soup.FORMAT_VERSION
            arrival.fd = channel.gateway_bell
            arrival.channel = channel.address
            if not self.gateway.arrivals.ring.append(bytes(arrival)):
                raise Refusal("Too many connections")
            self.gateway.wake()
        except Refusal as refusal:
            channel.refuse(refusal.packets)

    async def admit(self, connection: socket.socket, address: str) -> None:
        try:
            async with asyncio.timeout(self.timeout_s):
                login, format_version = await self.read_login(connection)
            arrival = await self.check(login, address)
            arrival.format_version = format_version
            if is_money_statement(arrival.statement) and format_version < 2:
                raise Refusal("That statement needs format 2", b"S")
            if arrival.statement == ONE_ORDER:
                arrival.order_id, arrival.client_order_id = await self.read_question(connection)
            arrival.fd = os.dup(connection.fileno())
            if self.gateway.arrivals.ring.append(bytes(arrival)):
                self.gateway.wake()
                return
            os.close(arrival.fd)
            refusal = Refusal("Too many connections")
        except Refusal as raised:
            refusal = raised
        except TimeoutError:
            refusal = Refusal(f"No login within {self.timeout_s:g} seconds")
        except asyncio.CancelledError:
            refusal = Refusal(CROWDED)
        except (OSError, EOFError):
            return
        with contextlib.suppress(OSError):
            connection.send(refusal.packets)

    async def read_login(self, connection: socket.socket) -> tuple[bytes, int]:
        """The login's payload, and the format that has been agreed."""
        format_version = 1
        while (packet := await self.read_packet(connection)).startswith(soup.DEBUG):
            try:
                format_version = min(soup.read_format(packet[1:]), soup.FORMAT_VERSION)
            except soup.ProtocolError as error:
                raise Refusal(str(error)) from None
            connection.send(soup.format_packet(format_version))
            await asyncio.sleep(0.001)
        if not packet.startswith(soup.LOGIN) or len(packet) != LOGIN_BYTES:
            raise Refusal(f"The first packet must be a login of {LOGIN_BYTES} bytes")
        return packet[1:], format_version

    async def read_question(self, connection: socket.socket) -> tuple[int, bytes]:
        try:
            async with asyncio.timeout(self.timeout_s):
                return soup.read_question(await self.read_packet(connection))
        except InputError as error:
            raise Refusal(f"Bad question: {error}") from None
        except TimeoutError:
            raise Refusal(f"No order was named within {self.timeout_s:g} seconds of the login") from None

    async def read_packet(self, connection: socket.socket) -> bytes:
        """The next one that is neither a comment nor a heartbeat. Requests sent after it stay in the socket."""
        while True:
            size = int.from_bytes(await self.read(connection, 2))
            if not 0 < size <= MAX_PACKET_BYTES:
                raise Refusal(f"A packet must have 1 to {MAX_PACKET_BYTES} bytes. This port speaks SoupBinTCP")
            packet = await self.read(connection, size)
            if packet[:1] not in (soup.DEBUG, soup.CLIENT_HEARTBEAT) or packet.startswith(
                soup.DEBUG + soup.FORMAT_WORD
            ):
                return packet
            await asyncio.sleep(0.001)

    async def read(self, connection: socket.socket, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := await self.loop.sock_recv(connection, size - len(data))):
                raise EOFError
            data += more
        return data

    async def check(self, login: bytes, address: str) -> Arrival:
        key_hash = hash_key(login[: soup.KEY_BYTES])
        session = login[soup.KEY_BYTES : -soup.SEQUENCE_BYTES].strip()
        sequence = login[-soup.SEQUENCE_BYTES :].strip()
        if not (account := find_account(self.segment, key_hash)):
            self.counts[Count.LOGINS_REFUSED] += 1
            await asyncio.sleep(self.throttle.fail(address, time.monotonic()))
            raise Refusal("", soup.NOT_AUTHORIZED)
        if session not in (b"", self.segment.session.encode(), *STATEMENTS):
            raise Refusal("", b"S")
        if sequence and not sequence.isdigit():
            raise Refusal("The sequence number is not a number", b"S")
        next_seq = min(int(sequence or 0), INT64_MAX)
        return Arrival(account=account, next_seq=next_seq, key_hash=key_hash, statement=STATEMENTS.get(session, 0))


def refuse_if_cancelled(channel: Channel, admission: asyncio.Task[None]) -> None:
    """A task that is cancelled before its first step never sees that."""
    if admission.cancelled():
        channel.refuse(Refusal(CROWDED).packets)
