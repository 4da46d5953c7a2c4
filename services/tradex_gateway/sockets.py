"""The table of connections, with their buffers and sockets.

epoll tells only of changes, so each connection remembers whether it is readable and writable, and stays on the `busy`
list while it has something to do.
"""

from __future__ import annotations

import secrets
import select

import cython
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy, memmove, memset, strlen
from cython.cimports.tradex_core.linux import (
    EAGAIN,
    EINTR,
    EPOLL_CTL_ADD,
    EPOLLERR,
    EPOLLET,
    EPOLLHUP,
    EPOLLIN,
    EPOLLOUT,
    EPOLLRDHUP,
    epoll_ctl,
    epoll_event,
    epoll_wait,
    strnlen,
)
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    EXTENSION_BYTES,
    REPORT_WIRE_OFFSET,
    Extension,
    Report,
    ReportExtension,
    ReportFlag,
    ReportKind,
    RequestKind,
)
from cython.cimports.tradex_core.telemetry.layout import Count, Meter
from cython.cimports.tradex_gateway.layout import (
    INPUT_BYTES,
    NOTICE_BYTES,
    OUTPUT_BYTES,
    SLOT_BITS,
    Arrival,
    Connection,
    Stage,
)

from tradex_core.memory import Slab

ROWS_AT_ONCE = 256
SHORT_FEES = 1 << 47  # what six bytes hold

if not cython.compiled:
    from tradex_gateway.shares import Shares
    from tradex_gateway.transport import hang_up, receive_from, send_to


class Sockets:
    def __init__(self, capacity: int, account_capacity: int, max_accounts: int, shares: Shares) -> None:
        self.shares = shares
        self.capacity = capacity
        self.account_capacity = account_capacity
        self.epoll = select.epoll()
        self.epoll_fd = self.epoll.fileno()
        self.slab = Slab((capacity + 1) * cython.sizeof(Connection), sparse=True)
        self.list_slab = Slab(4 * (capacity + 2 * (max_accounts + 1)))
        self.event_slab = Slab(capacity * cython.sizeof(epoll_event))
        self.events: cython.Pointer[epoll_event] = cython.cast("epoll_event*", self.event_slab.start)
        self.table: cython.Pointer[Connection] = cython.cast("Connection*", self.slab.start)
        self.busy: cython.Pointer[int] = cython.cast("int32_t*", self.list_slab.start)
        self.first_of_account: cython.Pointer[int] = cython.address(self.busy[self.capacity])
        self.count_of_account: cython.Pointer[int] = cython.address(self.first_of_account[max_accounts + 1])
        self.serial = secrets.randbits(45)  # so that an answer to the gateway before this one finds no connection
        self.count = self.busy_count = self.used = self.free = 0
        self.now_ns = self.wall_ns = 0  # the steady clock and the wall clock, as the step read them
        self.meter: Meter
        self.extended_report: cython.Address  # room to put one together

    def open(self, arrival: Arrival) -> None:
        if self.count == self.capacity or self.count_of_account[arrival.account] == self.account_capacity:
            self.meter.counts[Count.CONNECTIONS_DROPPED] += 1
            send_to(arrival, b"\0\x15+Too many connections", 23)
            hang_up(arrival)
            return
        slot = self.free or self.used + 1
        connection: Connection = cython.address(self.table[slot])
        self.free = connection.next_of_account if self.free else 0
        self.used = max(self.used, slot)
        was_busy = connection.busy
        memset(connection, 0, cython.sizeof(Connection) - INPUT_BYTES - OUTPUT_BYTES)
        memcpy(cython.address(connection.login), arrival, cython.sizeof(Arrival))
        self.serial += 1
        connection.slot = slot
        connection.id = self.serial << SLOT_BITS | slot
        connection.busy = was_busy
        connection.stage = Stage.LOGGING_IN
        connection.pending_request = arrival.statement or RequestKind.LOGIN
        self.shares.add_traders(arrival.account, not arrival.statement)
        connection.heard_ns = connection.sent_ns = self.now_ns
        connection.writable = True
        connection.next_of_account = self.first_of_account[arrival.account]
        self.first_of_account[arrival.account] = slot
        self.count_of_account[arrival.account] += 1
        self.count += 1
        self.mark_busy(connection)
        event = cython.declare(epoll_event)
        event.events = EPOLLIN | EPOLLOUT | EPOLLRDHUP | EPOLLET
        event.data.u64 = connection.id
        if epoll_ctl(self.epoll_fd, EPOLL_CTL_ADD, arrival.fd, cython.address(event)):
            self.drop(connection, b"Too many connections")

    def find(self, connection_id: int) -> Connection:
        """NULL if it has closed."""
        slot = connection_id & (1 << SLOT_BITS) - 1
        found: Connection = cython.NULL
        if slot <= self.used and self.table[slot].id == connection_id and is_open(cython.address(self.table[slot])):
            found = cython.address(self.table[slot])
        return found

    def collect(self) -> int:
        """Ask the kernel which sockets have changed."""
        count = max(epoll_wait(self.epoll_fd, self.events, self.capacity, 0), 0)
        for index in range(count):
            connection = self.find(self.events[index].data.u64)
            if connection:
                connection.hung_up |= (self.events[index].events & (EPOLLRDHUP | EPOLLHUP | EPOLLERR)) != 0
                connection.readable |= connection.hung_up | (self.events[index].events & EPOLLIN != 0)
                connection.writable |= connection.hung_up | (self.events[index].events & EPOLLOUT != 0)
                self.mark_busy(connection)
        return count

    def mark_busy(self, connection: Connection) -> None:
        if not connection.busy:
            connection.busy = True
            self.busy[self.busy_count] = connection.slot
            self.busy_count += 1

    def receive(self, connection: Connection) -> bool:
        """Read what has come, after the part of a packet that is left. Says whether anything changed."""
        left = connection.input_end - connection.input_start
        memmove(connection.input, cython.address(connection.input[connection.input_start]), left)
        connection.input_start, connection.input_end = 0, left
        size = receive_from(
            cython.address(connection.login), cython.address(connection.input[left]), INPUT_BYTES - left
        )
        if size > 0:
            connection.input_end += size
            connection.heard_ns = self.now_ns
            connection.readable = connection.hung_up or connection.input_end == INPUT_BYTES
        elif size == -EAGAIN:
            connection.readable = False
            return False
        elif size != -EINTR:
            self.close(connection)
        return True

    def put(self, connection: Connection, kind: int, payload: cython.Address, size: int) -> bool:
        """Add a packet to the output. False if it does not fit."""
        if connection.output_end + 3 + size > OUTPUT_BYTES:
            return False
        if connection.output_start == connection.output_end:
            connection.sent_ns = self.now_ns
        packet = cython.address(connection.output[connection.output_end])
        packet[0], packet[1], packet[2] = size + 1 >> 8, size + 1 & 255, kind
        memcpy(packet + 3, payload, size)
        connection.output_end += 3 + size
        self.mark_busy(connection)
        return True

    def offer(self, connection: Connection, report: Report) -> bool:
        """Send a report of the connection's account, if it is one that it wants. False if there is no room."""
        if report.kind == ReportKind.EXTENSION:
            keep_extension(connection, report)
            return True
        if report.flags & ReportFlag.PRIVATE or report.seq < connection.login.next_seq:
            return True
        if not has_room(connection):
            return False
        self.put_report(connection, report)
        return True

    def keep_rows(self, connection: Connection, rows: cython.Address, count: int) -> None:
        """Take over a statement's records, of which the first answers the login."""
        connection.rows = cython.cast("int64_t", rows)
        connection.row_count = count
        connection.next_row = 1
        self.shares.add_unsent_statements(connection.login.account, 1)

    def put_rows(self, connection: Connection) -> int:
        """Send on with a statement, and end it after its last row."""
        rows = cython.cast("Report*", connection.rows)
        first = connection.next_row
        while connection.next_row < min(connection.row_count, first + ROWS_AT_ONCE) and has_room(connection):
            row: Report = cython.address(rows[connection.next_row])
            if row.kind == ReportKind.EXTENSION:
                keep_extension(connection, row)
            else:
                self.put_report(connection, row)
            connection.next_row += 1
        if connection.next_row == connection.row_count:
            self.free_rows(connection)
            self.end_statement(connection)
        return connection.next_row - first

    def free_rows(self, connection: Connection) -> None:
        if connection.rows:
            free(cython.cast("void*", connection.rows))
            connection.rows = 0
            self.shares.add_unsent_statements(connection.login.account, -1)

    def put_report(self, connection: Connection, report: Report) -> None:
        """The connection must have room."""
        sent = cython.declare(Report)
        if connection.login.format_version >= 2 and report.fee and -SHORT_FEES <= report.fee < SHORT_FEES:
            memcpy(cython.address(sent), report, cython.sizeof(Report))
            report = cython.address(sent)
            memcpy(report.unused, cython.address(report.fee), cython.sizeof(report.unused))  # the usual fee fits there
            report.fee = 0
        start = cython.cast("char*", report) + REPORT_WIRE_OFFSET
        name = cython.cast("char*", report.client_order_id)
        if (report.extended | report.average_price | report.fee) and connection.login.format_version >= 2:
            self.put_extended(connection, report, name + CLIENT_ORDER_ID_BYTES - start)
        else:
            self.put(connection, ord("S"), start, name + strnlen(name, CLIENT_ORDER_ID_BYTES) - start)
        connection.login.next_seq += 1
        self.meter.counts[Count.REPORTS] += 1

    def put_extended(self, connection: Connection, report: Report, size: int) -> None:
        """The report at its full size, and then its extension, with its figures and without the zeros at the end."""
        payload = self.extended_report
        fields = cython.declare(Extension)
        memset(cython.address(fields), 0, EXTENSION_BYTES)
        if report.extended:
            memcpy(cython.address(fields), cython.address(connection.extension), EXTENSION_BYTES)
        if report.average_price or report.fee:
            fields.average_price[0] = report.average_price
            fields.fee[0] = report.fee
            fields.fee[1] = fields.fee[2] = report.fee >> 63
        memcpy(payload, cython.cast("char*", report) + REPORT_WIRE_OFFSET, size)
        memcpy(payload + size, cython.address(fields), EXTENSION_BYTES)
        end = size + EXTENSION_BYTES
        while end > size + 1 and not payload[end - 1]:
            end -= 1
        self.put(connection, ord("S"), payload, end)

    def end_statement(self, connection: Connection) -> None:
        self.put(connection, ord("Z"), b"", 0)
        connection.stage = Stage.CLOSING

    def flush(self, connection: Connection) -> bool:
        """Send as much as the socket takes. Says whether anything changed."""
        left = connection.output_end - connection.output_start
        if not left or not connection.writable:
            return False
        size = send_to(
            cython.address(connection.login), cython.address(connection.output[connection.output_start]), left
        )
        if size < 0:
            connection.writable = size == -EINTR
            if size != -EAGAIN and size != -EINTR:
                self.close(connection)
            return True
        connection.sent_ns = self.now_ns
        connection.writable = size == left
        connection.output_start += size
        if left - size <= connection.output_start:
            memmove(connection.output, cython.address(connection.output[connection.output_start]), left - size)
            connection.output_start, connection.output_end = 0, left - size
        return True

    def end(self, connection: Connection, cause: cython.Address, rejection: int) -> None:
        """Say why, if there is more to say, reject the login if `rejection` is not 0, and close once that is sent."""
        if cause[0]:
            self.put(connection, ord("+"), cause, strlen(cause))
        if rejection:
            self.put(connection, ord("J"), cython.address(rejection), 1)
        connection.stage = Stage.CLOSING
        connection.pending_request = 0

    def drop(self, connection: Connection, cause: cython.Address) -> None:
        """Say why if the socket takes it, and close at once."""
        self.meter.counts[Count.CONNECTIONS_DROPPED] += 1
        self.end(connection, cause, 0)
        self.flush(connection)
        self.close(connection)

    def close(self, connection: Connection) -> None:
        """The slot stays taken until `release`."""
        if is_open(connection):
            hang_up(cython.address(connection.login))
            connection.stage = Stage.CLOSED
            connection.pending_request = RequestKind.DISCONNECT if connection.cancels else 0
            self.mark_busy(connection)

    def release(self, connection: Connection) -> None:
        link = cython.address(self.first_of_account[connection.login.account])
        while link[0] != connection.slot:
            link = cython.address(self.table[link[0]].next_of_account)
        link[0] = connection.next_of_account
        connection.stage = Stage.FREE
        connection.next_of_account = self.free
        self.free = connection.slot
        self.count_of_account[connection.login.account] -= 1
        self.shares.add_traders(connection.login.account, 0 if connection.login.statement else -1)
        self.free_rows(connection)
        self.count -= 1


def keep_extension(connection: Connection, record: Report) -> None:
    extension: ReportExtension = cython.cast("ReportExtension*", record)
    connection.extension = extension.fields


def has_room(connection: Connection) -> bool:
    """For one more report."""
    return connection.output_end + cython.sizeof(Report) + EXTENSION_BYTES + NOTICE_BYTES <= OUTPUT_BYTES


def is_open(connection: Connection) -> bool:
    return connection.stage != Stage.FREE and connection.stage != Stage.CLOSED


def is_authorized(connection: Connection) -> bool:
    """The OMS has approved its key, and it is not closing."""
    return connection.stage == Stage.SEEKING or is_accepted(connection)


def is_accepted(connection: Connection) -> bool:
    """It has been told that its login is accepted, and it is not closing."""
    return connection.stage == Stage.BEHIND or connection.stage == Stage.LIVE
