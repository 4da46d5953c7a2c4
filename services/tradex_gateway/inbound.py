"""Turns the packets of a connection that has logged in into requests."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcmp, memcpy, memset
from cython.cimports.tradex_core.linux import strnlen
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    EXTENSION_BYTES,
    REQUEST_WIRE_OFFSET,
    LoginRequest,
    Option,
    Request,
    RequestExtension,
    RequestKind,
    is_question,
    is_reserved_request,
)
from cython.cimports.tradex_core.telemetry.layout import Count
from cython.cimports.tradex_gateway.layout import MAX_PACKET_BYTES, ONE_ORDER, Connection, Stage

from tradex_core.streams.publisher import Publisher

if not cython.compiled:
    from tradex_gateway.sockets import Sockets, is_accepted, is_open

UNREAD_PATIENCE_NS = 1_000_000_000
LONGEST_REQUEST = cython.sizeof(Request) - REQUEST_WIRE_OFFSET
SHORTEST_REQUEST = LONGEST_REQUEST - CLIENT_ORDER_ID_BYTES


class Inbound:
    def __init__(self, sockets: Sockets, requests: Publisher) -> None:
        self.shares = sockets.shares
        self.sockets = sockets
        self.requests = requests

    def read(self, connection: Connection) -> int:
        """Take at most one buffer of input. What there is no room for stays in the socket, which pushes back."""
        room = self.room(connection.login.account)
        done = 0
        if room > 0 and connection.readable and packet_size(connection) < 0:
            done += self.sockets.receive(connection)
        while room > 0 and is_accepted(connection):
            size = packet_size(connection)
            if size < 0:
                break
            if not 0 < size <= MAX_PACKET_BYTES:
                self.sockets.drop(connection, b"A packet must have 1 to 1024 bytes")
                return done + 1
            connection.input_start += 2 + size
            self.take_packet(connection, cython.address(connection.input[connection.input_start - size]), size)
            room -= 1 + (size > 1 + LONGEST_REQUEST)
            done += 1
        return done

    def room(self, account: int) -> int:
        """How many requests of an account may be written now, by its share and by the ring."""
        self.shares.note_repeats(account)
        return min(self.shares.room(account), self.requests.room() - 1)  # a request may take two records

    def take_packet(self, connection: Connection, packet: cython.Address, size: int) -> None:
        if packet[0] == ord("U") and not connection.login.statement:
            self.take_request(connection, packet + 1, size - 1)
        elif packet[0] == ord("O"):
            self.sockets.flush(connection)
            self.sockets.close(connection)
        elif size == 8 and memcmp(packet, b"+reading", 8) == 0:  # soup.STILL_READING
            connection.sent_ns = self.sockets.now_ns if connection.output_end else connection.sent_ns
        elif packet[0] != ord("R") and packet[0] != ord("+"):
            self.sockets.drop(connection, b"That packet type is not allowed here")

    def take_request(self, connection: Connection, payload: cython.Address, size: int) -> None:
        if size < SHORTEST_REQUEST:
            self.sockets.drop(connection, b"A request has at least 88 bytes")
            return
        most = LONGEST_REQUEST + (EXTENSION_BYTES if connection.login.format_version >= 2 else 0)
        is_extended = self.take_extension(connection, payload + LONGEST_REQUEST, min(size, most) - LONGEST_REQUEST)
        request = self.start(0, connection.login.account, connection.id)
        request.extended = is_extended
        memcpy(cython.address(request.kind), payload, min(size, LONGEST_REQUEST))
        junk = 0
        for index in range(cython.sizeof(request.unused)):
            junk |= request.unused[index]
            request.unused[index] = 0  # a later release may give these a meaning
        length = strnlen(request.client_order_id, CLIENT_ORDER_ID_BYTES)
        for index in range(length, min(size, LONGEST_REQUEST) - SHORTEST_REQUEST):
            junk |= payload[SHORTEST_REQUEST + index]
        if junk or size > most:
            request.options |= Option.MALFORMED
        if is_reserved_request(request.kind):
            request.kind = 0
        connection.cancels |= request.options & Option.CANCEL_ON_DISCONNECT
        self.shares.add_in_flight(connection.login.account, 1)
        meter = self.sockets.meter
        meter.counts[Count.REQUESTS] += 1

    def take_extension(self, connection: Connection, fields: cython.Address, size: int) -> bool:
        """Write the record that goes before the request, unless every field is zero. Says whether it did."""
        while size > 0 and not fields[size - 1]:
            size -= 1
        if size <= 0:
            return False
        record = self.start(RequestKind.EXTENSION, connection.login.account, connection.id)
        extension: RequestExtension = cython.cast("RequestExtension*", record)
        memcpy(cython.address(extension.fields), fields, size)
        return True

    def send_pending(self, connection: Connection) -> bool:
        """Make the gateway's own request for the connection, such as its login, if there is room."""
        kind, account = connection.pending_request, connection.login.account
        if not kind or self.requests.room() <= 0:
            return False
        if kind == RequestKind.LOGIN:
            if not self.shares.may_log_in(account, self.sockets.now_ns):
                return False
            self.shares.charge_login(account, self.sockets.now_ns)
        elif is_question(kind):
            if not self.may_ask(connection):
                return False
            self.shares.set_asking(account, True)
            connection.heard_ns = self.sockets.now_ns
        request = self.start(kind, account, connection.id)
        if kind != RequestKind.DISCONNECT:
            login: LoginRequest = cython.cast("LoginRequest*", request)
            memcpy(login.key_hash, connection.login.key_hash, cython.sizeof(login.key_hash))
        connection.pending_request = 0
        return True

    def is_over_rate(self, connection: Connection) -> bool:
        account = connection.login.account
        return is_question(connection.pending_request) and not self.shares.may_ask(account, self.sockets.now_ns)

    def may_ask(self, connection: Connection) -> bool:
        """A question should not overtake its account's requests. Only a search waits for a flood of them to end."""
        if self.is_over_rate(connection):
            return False
        has_waited = self.sockets.now_ns - connection.heard_ns > UNREAD_PATIENCE_NS
        if has_waited and connection.login.statement != ONE_ORDER:
            return True
        return not self.has_unread_requests(connection.login.account)

    def has_unread_requests(self, account: int) -> bool:
        slot = self.sockets.first_of_account[account]
        while slot:
            other: Connection = cython.address(self.sockets.table[slot])
            may_trade = is_open(other) and other.stage != Stage.CLOSING and not other.login.statement
            if may_trade and has_unread_bytes(other):
                return True
            slot = other.next_of_account
        return False

    def start(self, kind: int, account: int, connection_id: int) -> Request:
        request: Request = cython.cast("Request*", self.requests.claim())
        memset(request, 0, cython.sizeof(Request))
        request.kind = kind
        request.account = account
        request.connection = connection_id
        request.received_ns = self.sockets.wall_ns
        return request


def packet_size(connection: Connection) -> int:
    """The length of the next packet, or -1 if more of it must be read before it can be judged."""
    left = connection.input_end - connection.input_start
    if left < 2:
        return -1
    length = cython.cast("uint8_t*", cython.address(connection.input[connection.input_start]))
    size: int = length[0] << 8 | length[1]
    return size if size <= left - 2 or size > MAX_PACKET_BYTES else -1


def has_input(connection: Connection) -> bool:
    return is_accepted(connection) and has_unread_bytes(connection)


def has_unread_bytes(connection: Connection) -> bool:
    return connection.readable != 0 or packet_size(connection) >= 0
