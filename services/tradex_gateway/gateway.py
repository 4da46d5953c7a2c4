"""The gateway's loop: requests from the sockets to the OMS, and released reports back.

A login goes through the OMS like a request. Its answer therefore has a place in the report stream and carries the
account's latest sequence number there, so the gateway keeps no state that it would have to recover. A login for a
statement is a question, which the OMS answers outside the journal.
"""

from __future__ import annotations

import cython
import structlog
from cython.cimports.libc.stdio import snprintf
from cython.cimports.tradex_core.journal.layout import Stream
from cython.cimports.tradex_core.native import bit, steady_ns, store_release, wall_ns
from cython.cimports.tradex_core.records import Report, ReportFlag, ReportKind, RequestKind
from cython.cimports.tradex_core.streams.layout import Role
from cython.cimports.tradex_core.telemetry.layout import Count, Timing
from cython.cimports.tradex_gateway.layout import ONE_ORDER, Arrival, Connection, Stage

from tradex_core.errors import TradexError
from tradex_core.journal.files import NoLongerHeld
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.loop import Loop
from tradex_core.runtime.settings import Settings
from tradex_core.spool import Spool
from tradex_core.streams.publisher import Publisher
from tradex_core.streams.reader import Reader
from tradex_core.streams.ring import private_ring
from tradex_core.streams.segment import Segment
from tradex_core.wire import soup

if not cython.compiled:
    from tradex_core.telemetry.histogram import observe
    from tradex_gateway.backlog import Backlog
    from tradex_gateway.inbound import Inbound, has_input
    from tradex_gateway.order_search import OrderSearch
    from tradex_gateway.questions import Questions
    from tradex_gateway.shares import Shares
    from tradex_gateway.sockets import Sockets, has_room, is_accepted, is_authorized, is_open

ARRIVALS = 1024
REPORTS_AT_ONCE = 512
TICK_NS = 90_000_000
HEARTBEAT_NS = int(soup.HEARTBEAT_S * 1e9)
SILENCE_NS = int(soup.SILENCE_S * 1e9)


class Gateway(Loop):
    def __init__(self, segment: Segment, settings: Settings) -> None:
        super().__init__(segment, Role.GATEWAY)
        self.directory = DataDirectory(settings.data)
        self.session = segment.session.encode()
        self.session_name: bytes = self.session
        self.shares = Shares(segment, settings.account_share)
        self.questions = Questions(segment)
        self.sockets = Sockets(
            settings.max_connections, settings.max_account_connections, segment.header.max_accounts, self.shares
        )
        self.sockets.meter = self.meter
        self.watched_fd = self.sockets.epoll_fd
        requests = Publisher(segment.requests, segment.bells, segment.requests.marks.head)
        self.inbound = Inbound(self.sockets, requests)
        ring = segment.streams[Stream.REPORTS]
        self.reports = Reader(ring, self.directory.cursor(Stream.REPORTS), ring.marks.released, released=True)
        self.reports.measure(segment.meters[self.role], Timing.REPORT_HOP)
        self.arrivals = Reader(private_ring(cython.sizeof(Arrival), ARRIVALS), None, 0)  # the lobby writes them
        self.backlogs: dict[int, Backlog] = {}  # by slot
        self.stall_timeout_ns = int(settings.stall_timeout_s * 1e9)
        self.is_reading = True
        self.has_announced = False
        self.ticked_ns = self.turn = self.searched_turn = 0
        self.accepted: bytes  # room for the payload of a Login Accepted

    def step(self) -> int:
        self.sockets.now_ns = steady_ns()
        requested = self.inbound.requests.total
        done = self.open_arrivals() + self.send_reports() + self.collect_statement()
        self.sockets.collect()
        if self.sockets.now_ns - self.ticked_ns > TICK_NS:
            self.tick()
        if self.sockets.busy_count:
            done += self.serve_busy()
        if self.inbound.requests.total != requested:
            self.inbound.requests.flush(0)
            self.bells.ring(bit(Role.OMS))
        return done

    def open_arrivals(self) -> int:
        if not self.has_announced:
            if self.inbound.requests.room() <= 0:
                return 0
            self.inbound.start(RequestKind.DISCONNECT, 0, 0)  # every connection of the gateway before this one is gone
            self.has_announced = True
        count = self.arrivals.available()
        if count:
            self.reap_closed()
        for _ in range(count):
            arrival: Arrival = cython.cast("Arrival*", self.arrivals.take())
            self.sockets.open(arrival)
            store_release(cython.address(self.arrivals.ring.shared.consumed), self.arrivals.position)
        return count

    def reap_closed(self) -> int:
        """Free the places of clients that have hung up, so that nobody is refused for a connection that is closed."""
        self.sockets.collect()
        self.serve_busy()  # takes their last bytes
        self.serve_busy()  # finds the end of their input
        return 0

    def send_reports(self) -> int:
        done = now_ns = 0
        while done < REPORTS_AT_ONCE and self.reports.available():
            report: Report = cython.cast("Report*", self.reports.take())
            self.route(report)
            if report.flags & ReportFlag.LAST and report.received_ns:
                self.shares.add_in_flight(report.account, -1)
                now_ns = now_ns or wall_ns()
                observe(cython.address(self.meter.timings[Timing.ROUND_TRIP]), now_ns - report.received_ns, 1)
            done += 1
        return done

    def route(self, report: Report) -> int:
        slot = self.sockets.first_of_account[report.account]
        while slot:
            connection: Connection = cython.address(self.sockets.table[slot])
            slot = connection.next_of_account
            if report.kind == ReportKind.KEY_CHANGED:
                if is_authorized(connection):
                    self.sockets.drop(connection, b"The account's key was changed")
            elif connection.login.statement:
                continue
            elif connection.stage == Stage.LIVE:
                if not self.sockets.offer(connection, report):
                    connection.stage = Stage.BEHIND
                    connection.position = self.reports.position - 1
            elif connection.stage == Stage.LOGGING_IN and report.connection == connection.id:
                self.log_in(connection, report, self.reports.position)
        return 0

    def collect_statement(self) -> int:
        done = self.questions.collect()
        if self.questions.note_restart():
            self.ask_again()
        if not self.questions.is_ready(self.reports.position):
            return done
        # Whether or not its client has stayed for it.
        self.shares.charge_statement(self.questions.account, self.sockets.now_ns, self.questions.answer.kept_count)
        self.shares.set_asking(self.questions.account, False)
        connection = self.sockets.find(self.questions.connection)
        if connection and connection.stage == Stage.LOGGING_IN:
            connection.pending_request = 0
            self.deliver_statement(connection, self.questions.answer)
        self.questions.forget_answer()
        return done + 1

    def ask_again(self) -> None:
        """If the first answer comes after all, the second finds nobody waiting."""
        for account in range(1, self.questions.header.accounts + 1):
            self.shares.set_asking(account, False)
        for slot in range(1, self.sockets.used + 1):
            connection: Connection = cython.address(self.sockets.table[slot])
            if connection.stage == Stage.LOGGING_IN and connection.login.statement:
                connection.pending_request = connection.login.statement
                self.sockets.mark_busy(connection)

    def deliver_statement(self, connection: Connection, answer: Spool) -> int:
        if answer.has_failed:
            self.sockets.drop(connection, b"The exchange has no memory for the statement")
            return 0
        self.log_in(connection, cython.cast("Report*", answer.kept), self.questions.reports)
        if connection.stage == Stage.LIVE:
            count = answer.kept_count
            self.sockets.keep_rows(connection, answer.hand_over(), count)
        return 0

    def log_in(self, connection: Connection, answer: Report, position: int) -> int:
        """`position` is where the report stream stood as the OMS answered."""
        login = cython.address(connection.login)
        connection.heard_ns = self.sockets.now_ns
        if answer.reason:
            self.sockets.end(connection, b"", ord("A"))
        elif login.statement == ONE_ORDER or (not login.statement and 0 < login.next_seq <= answer.seq):
            connection.stage = Stage.SEEKING
            connection.position = position
            connection.latest_seq = answer.seq
            self.sockets.mark_busy(connection)
        else:
            login.next_seq = answer.seq + 1
            connection.stage = Stage.LIVE
            self.accept(connection)
        return 0

    def accept(self, connection: Connection) -> int:
        session = self.session_name
        if connection.login.statement == RequestKind.LIST_ORDERS:
            session = b"ORDERS"
        if connection.login.statement == RequestKind.LIST_POSITIONS:
            session = b"POSITIONS"
        if connection.login.statement == RequestKind.LIST_BALANCES:
            session = b"BALANCES"
        if connection.login.statement == RequestKind.LIST_PNL:
            session = b"PNL"
        if connection.login.statement == ONE_ORDER:
            session = b"ORDER"
        if connection.login.statement:
            connection.login.next_seq = 1
        size = snprintf(
            self.accepted, 32, b"%10.10s%20lld", session, cython.cast("long long", connection.login.next_seq)
        )
        self.sockets.put(connection, ord("A"), self.accepted, size)
        return 0

    def serve_busy(self) -> int:
        """Each step begins with another connection, so that a nearly full request ring is shared out."""
        done = 0
        count = self.sockets.busy_count
        self.sockets.wall_ns = wall_ns()
        self.turn += 1
        for index in range(count):
            done += self.serve(cython.address(self.sockets.table[self.sockets.busy[(index + self.turn) % count]]))
        kept = 0
        for index in range(self.sockets.busy_count):
            connection: Connection = cython.address(self.sockets.table[self.sockets.busy[index]])
            connection.busy = has_work(connection)
            self.sockets.busy[kept] = connection.slot
            kept += connection.busy
        self.sockets.busy_count = kept
        return done

    def serve(self, connection: Connection) -> int:
        done = 0
        if connection.stage == Stage.SEEKING or (connection.stage == Stage.BEHIND and has_room(connection)):
            done += self.serve_backlog(connection)
        if connection.rows and connection.stage == Stage.LIVE:
            done += self.sockets.put_rows(connection)
        if is_open(connection):
            done += self.sockets.flush(connection)
        if self.is_reading and has_input(connection):
            done += self.inbound.read(connection)
        if connection.stage == Stage.CLOSING and connection.output_start == connection.output_end:
            self.sockets.close(connection)
        done += self.inbound.send_pending(connection)
        if connection.stage == Stage.CLOSED and not connection.pending_request:
            self.sockets.release(connection)
            done += 1
        return done

    def serve_backlog(self, connection: Connection) -> int:
        if connection.login.statement == ONE_ORDER:
            if self.searched_turn == self.turn:
                return 0  # one slice a turn for all questions together, so that many delay orders no more than one
            self.searched_turn = self.turn
        with cython.gil:
            return self.advance_backlog(connection)

    def advance_backlog(self, connection: Connection) -> int:
        backlog = self.backlogs.get(connection.slot)
        try:
            if backlog is None or backlog.id != connection.id:
                cursor = self.directory.cursor(Stream.REPORTS)
                reports = Reader(self.reports.ring, cursor, 0, released=True)
                kind = OrderSearch if connection.login.statement == ONE_ORDER else Backlog
                backlog = self.backlogs[connection.slot] = kind(self.sockets, reports, cursor)
                backlog.bind(connection)
            if connection.stage == Stage.SEEKING and backlog.seek():
                connection.stage = Stage.BEHIND
                connection.heard_ns = self.sockets.now_ns
                self.accept(connection)
            backlog.catch_up(self.reports.position)
        except TradexError as error:
            is_gone = isinstance(error, NoLongerHeld)
            if not is_gone:
                structlog.get_logger().error("a client's reports cannot be read", cause=str(error))
            cause = (str(error) if is_gone else "The journal cannot be read").encode()
            self.sockets.end(connection, cause, ord("S") if connection.stage == Stage.SEEKING else 0)
        if connection.stage != Stage.SEEKING and connection.stage != Stage.BEHIND:
            self.backlogs.pop(connection.slot, None)
        return 1

    def tick(self) -> int:
        self.ticked_ns = self.sockets.now_ns
        for slot in range(1, self.sockets.used + 1):
            if is_open(cython.address(self.sockets.table[slot])):
                self.check_clocks(cython.address(self.sockets.table[slot]))
        self.shares.note_all_repeats(self.questions.header.accounts)
        self.meter.counts[Count.CONNECTIONS] = self.sockets.count
        self.meter.counts[Count.LAG] = self.reports.lag()
        return 0

    def check_clocks(self, connection: Connection) -> None:
        # Only a send tells whether the client has read: epoll speaks once much of the buffer is free, and what it has
        # just said has yet to be acted on.
        if connection.output_start != connection.output_end:
            connection.writable = True
            self.sockets.flush(connection)
            self.sockets.mark_busy(connection)
        if connection.stage == Stage.CLOSED:
            return
        is_over_rate = connection.stage == Stage.LOGGING_IN and self.inbound.is_over_rate(connection)
        if is_over_rate:  # so long a wait never adds up to the silence that ends a login
            connection.heard_ns = max(connection.heard_ns, self.sockets.now_ns - 2 * HEARTBEAT_NS)
        silent_ns = self.sockets.now_ns - connection.heard_ns
        unsent_ns = self.sockets.now_ns - connection.sent_ns
        # A long wait that is no fault of the exchange's gets heartbeats, or the client would give up.
        waits_long = (connection.stage == Stage.SEEKING or is_over_rate) and silent_ns > HEARTBEAT_NS
        if connection.output_start != connection.output_end:
            if unsent_ns > self.stall_timeout_ns:
                self.sockets.drop(connection, b"You stopped reading. Log in again to resume")
        elif connection.stage == Stage.LOGGING_IN and silent_ns > SILENCE_NS:
            self.sockets.drop(connection, b"The exchange is not answering. Try later")
        elif waits_long and connection.hung_up:
            self.sockets.close(connection)
        elif (waits_long or is_accepted(connection)) and unsent_ns > HEARTBEAT_NS:
            self.sockets.put(connection, ord("H"), b"", 0)
        if is_accepted(connection) and silent_ns > SILENCE_NS and not has_input(connection):
            self.sockets.drop(connection, b"Nothing was heard from you for 15 seconds")

    def stop_reading(self) -> None:
        self.is_reading = False

    def is_drained(self) -> bool:
        """Whether the requests taken are answered, and the answers sent."""
        commands = self.segment.streams[Stream.COMMANDS].marks
        requests = self.segment.requests.marks
        if requests.consumed < requests.head or self.segment.header.parked or commands.consumed < commands.head:
            return False
        for slot in range(1, self.sockets.used + 1):
            if is_open(cython.address(self.sockets.table[slot])) and self.sockets.table[slot].output_end:
                return False
        return self.reports.position == self.reports.ring.shared.head


def has_work(connection: Connection) -> bool:
    if not is_open(connection):
        return connection.stage == Stage.CLOSED
    if connection.pending_request or connection.stage == Stage.SEEKING or has_input(connection):
        return True
    if (connection.stage == Stage.BEHIND or connection.rows) and has_room(connection):
        return True
    return connection.writable != 0 and connection.output_start != connection.output_end
