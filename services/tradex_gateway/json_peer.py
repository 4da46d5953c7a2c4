"""One ZeroMQ client of the JSON door. To the gateway it is a connection like any other, on a channel in memory."""

import socket
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import msgspec

from tradex_core.errors import InputError
from tradex_core.records import INT64_MAX, Report, ReportKind, Request, Status
from tradex_core.runtime.keys import KEY
from tradex_core.wire import soup
from tradex_core.wire.codec import encode_requests
from tradex_core.wire.extended import extension_of, join_reports
from tradex_gateway.first_number import REPEAT, FirstNumber
from tradex_gateway.json_parser import JsonParser
from tradex_gateway.json_protocol import (
    FindOrder,
    Login,
    Logout,
    Message,
    Question,
    is_batch,
    names_in,
    parse_message,
    split_batch,
)
from tradex_gateway.json_writer import ReportWriter
from tradex_gateway.layout import MAX_JSON_REQUEST_BYTES
from tradex_gateway.links import ChannelLink, Link, PairLink
from tradex_gateway.transport import Channel

MAX_EARLY_BYTES = 4 << 20  # of requests that come before the login is answered
MAX_WAITING_BYTES = 16 << 20  # of requests that the gateway has yet to take. 100,000 of the longest fit
MAX_STATEMENTS = 16  # that a peer may be waiting for
STATEMENT_PAGE = 100  # entries in one message
PACKET_HEADER_BYTES = 3
NO_KEY = "?" * soup.KEY_BYTES  # stands in for what cannot be a key, so that the lobby refuses and throttles it alike
LATEST_SEQ = FindOrder(order_id=INT64_MAX)  # the door's own question, whose answer follows every earlier request's
TOO_MANY_STATEMENTS = f"{MAX_STATEMENTS} statements are already on their way"
TOO_MANY_WAITING = (
    "Over 100,000 of your requests were waiting. Those were carried out, and each later one was refused. "
    "Log in again to resume, and keep fewer in flight"
)


@dataclass
class Shared:
    """What every peer of a door uses. The two functions hand a connection to the lobby, with the client's address."""

    adopt: Callable[[socket.socket, str], None]
    adopt_channel: Callable[[Channel, bytes, str], None]
    parser: JsonParser = field(default_factory=JsonParser)
    writer: ReportWriter = field(default_factory=ReportWriter)


class Peer:
    def __init__(self, shared: Shared, address: str) -> None:
        self.shared = shared
        self.address = address
        self.outbox: list[bytes] = []  # what ZeroMQ has not taken yet
        self.is_behind = False  # the last `read` left its links unread, and a channel does not ring twice
        self.has_logged_in = False  # now or earlier
        self.is_unwelcome = False  # the door is to close its connection
        self.req_count = 0  # messages from a REQ socket, which the door has yet to answer
        self.batch_count = 0  # since its login
        self.login = Login(key=NO_KEY)
        self.sender = self.options = 0
        self.orders: ChannelLink | None = None
        self.logout_answer: dict[str, Any] | None = None  # set once a logout is on its way
        self.statement: PairLink | None = None
        self.statements: deque[Question] = deque()  # the one being fetched, and those after it
        self.entries: list[dict[str, Any]] = []
        self.ended: list[Link] = []  # for the door to close
        self.sent_at = 0.0
        self.latest_seq = 0
        self.awaits_first_number = False
        self.first_number: FirstNumber | None = None

    @property
    def is_logged_in(self) -> bool:
        return bool(self.orders and self.orders.accepted)

    def links(self) -> Iterator[Link]:
        return filter(None, (self.orders, self.statement))

    def say(self, message: dict[str, Any]) -> None:
        self.outbox.append(msgspec.json.encode(message))

    def refuse(self, cause: str, **about: object) -> None:
        self.say({"error": cause, "logged_in": self.is_logged_in, **about})

    def take(self, messages: list[list[bytes]]) -> None:
        index = self.take_ordinary(messages, 0)
        while index < len(messages):
            self.take_other(messages[index])
            index = self.take_ordinary(messages, index + 1)
        self.check_waiting()

    def take_ordinary(self, messages: list[list[bytes]], start: int) -> int:
        """Returns the index of the first message that the compiled parser has left."""
        if not self.orders or self.logout_answer:
            return start
        parser = self.shared.parser
        parser.begin(self.sender, self.options, self.login.sender is not None)
        end = parser.read(messages, start)
        self.orders.unsent += parser.take_packets()
        self.batch_count += parser.batch_count
        self.note_number(parser.first_number)
        return end

    def take_other(self, frames: list[bytes]) -> None:
        message = frames[-1]
        if not self.orders and not self.has_logged_in and max(map(len, frames)) > MAX_JSON_REQUEST_BYTES:
            self.is_unwelcome = True
        elif len(frames) == 2 and not frames[0] and not self.orders:
            self.req_count += 1
        elif len(frames) > 1:
            self.refuse("A message is one frame, from a DEALER socket", **names_in(message))
        elif is_batch(message):
            self.take_batch(message)
        else:
            try:
                self.follow(parse_message(message))
            except InputError as error:
                self.refuse(str(error), **names_in(message))

    def take_batch(self, message: bytes) -> None:
        """Whole or not at all: every request is checked before the first is followed."""
        self.batch_count += 1
        about: dict[str, object] = {"batch": self.batch_count}
        if not self.orders or self.logout_answer:
            self.refuse("Not logged in", **about)
            return
        requests = []
        try:
            texts = split_batch(message)
            for index, text in enumerate(texts):
                about["index"] = index
                requests.append(parse_message(text))
                self.check_in_batch(requests[-1], is_last=index == len(texts) - 1)
        except InputError as error:
            if "index" in about:
                about |= names_in(text)
            self.refuse(f"{error}. No request of the batch was carried out", **about)
            return
        for request in requests:
            if isinstance(request, Question) and len(self.statements) >= MAX_STATEMENTS:
                self.refuse_question(request, TOO_MANY_STATEMENTS)
            else:
                self.follow(request)

    def check_in_batch(self, message: Message | Request, *, is_last: bool) -> None:
        if isinstance(message, Login):
            raise InputError("A login cannot be part of a batch")
        if isinstance(message, Logout) and not is_last:
            raise InputError("A logout must be the last request of its batch")
        if isinstance(message, Request):
            self.check_number(message)

    def check_number(self, request: Request) -> None:
        if request.number and self.login.sender is None:
            raise InputError("A request with a `number` needs a login with a `sender`")

    def check_waiting(self) -> None:
        if not self.orders:
            return
        if not self.orders.accepted and len(self.orders.unsent) > MAX_EARLY_BYTES:
            self.orders.abandon()
            self.end_session("Too many requests came before the login was answered")
        elif len(self.orders.unsent) > MAX_WAITING_BYTES:
            self.log_out({"error": TOO_MANY_WAITING, "logged_in": False})

    def follow(self, message: Message | Request) -> None:
        if isinstance(message, Login):
            self.log_in(message)
        elif not self.orders or self.logout_answer:
            raise InputError("Not logged in")
        elif isinstance(message, Request):
            self.submit(self.orders, message)
        elif isinstance(message, Logout):
            self.log_out({"type": "logout", **message.label()})
        elif isinstance(message, Question):
            if len(self.statements) >= MAX_STATEMENTS:
                raise InputError(TOO_MANY_STATEMENTS)
            self.statements.append(message)
            self.fetch_statement()

    def log_in(self, login: Login) -> None:
        if self.orders:
            raise InputError("This connection has already sent a login")
        login.key = login.key.strip() if KEY.fullmatch(login.key.strip()) else NO_KEY
        try:
            self.orders = ChannelLink()
        except OSError:  # out of descriptors or memory
            raise InputError("Too many connections") from None
        packet = soup.login_packet(login.key, login.session, login.next_seq)
        self.shared.adopt_channel(self.orders.channel, packet[PACKET_HEADER_BYTES:], self.address)
        self.batch_count = 0
        self.login = login
        self.sender = login.sender_id()
        self.options = int(login.options())
        self.awaits_first_number = not login.next_seq

    def submit(self, link: Link, request: Request) -> None:
        self.check_number(request)
        self.note_number(request.number)
        link.unsent += encode_requests(bytes(request), self.sender, request.number, self.options, extension_of(request))

    def note_number(self, number: int) -> None:
        if number and self.awaits_first_number:
            self.awaits_first_number = False
            self.first_number = FirstNumber(number)

    def log_out(self, logout_answer: dict[str, Any]) -> None:
        """The requests that came before it are still carried out."""
        if self.orders and not self.logout_answer:
            self.orders.unsent += soup.packet(soup.LOGOUT)
            self.logout_answer = logout_answer

    def keep_alive(self) -> None:
        for link in self.links():
            if link.accepted and not link.unsent:
                link.unsent += soup.packet(soup.CLIENT_HEARTBEAT)

    def note_still_reading(self) -> None:
        for link in self.links():
            if link.accepted and not link.unsent:
                link.unsent += soup.packet(soup.DEBUG, soup.STILL_READING)

    def flush(self) -> None:
        if self.orders:
            self.orders.flush()
        self.check_first_number()
        self.fetch_statement()
        if self.statement:
            self.statement.flush()

    def check_first_number(self) -> None:
        if not self.first_number or not self.is_logged_in:
            return
        if self.first_number.is_dropped(self.latest_seq):
            self.refuse(REPEAT, number=self.first_number.number)
            self.first_number = None
        elif self.first_number.is_check_due() and not self.statements:
            self.first_number.postpone_check()
            self.statements.append(LATEST_SEQ)

    def read(self) -> None:
        """While the outbox has messages, a link is read only if the gateway has closed it."""
        self.is_behind = bool(self.outbox)
        if self.orders and (not self.is_behind or self.orders.is_closed()):
            self.read_reports(self.orders)
        if self.statement and (not self.is_behind or self.statement.is_closed()):
            self.read_statement(self.statement)

    def read_reports(self, link: ChannelLink) -> None:
        was_accepted = link.accepted
        records = link.read()
        if link.accepted:
            self.latest_seq = link.accepted[1] - 1 + link.decoder.report_count
        if link.accepted and not was_accepted:
            self.has_logged_in = True
            self.say({"type": "login", "session": link.accepted[0], "next_seq": link.accepted[1]})
            self.fetch_statement()
        if records:
            self.outbox += self.shared.writer.write(records, self.sender, self.login.batch)
        if self.first_number and self.first_number.is_answered(join_reports(records), self.sender):
            self.first_number = None
        if link.has_ended:
            # The gateway says nothing if its socket is full, nor the lobby if it is too busy to begin.
            unsaid = "You stopped reading. Log in again to resume" if link.accepted else "Too many connections"
            self.end_session(link.cause or ("" if self.logout_answer else unsaid))

    def end_session(self, cause: str) -> None:
        self.ended += self.links()
        self.orders = self.statement = self.first_number = None
        self.say(self.logout_answer if self.logout_answer and not cause else {"error": cause, "logged_in": False})
        self.logout_answer = None
        self.entries = []
        self.login = Login(key=NO_KEY)
        self.statements.clear()

    def fetch_statement(self) -> None:
        while self.statements and self.is_logged_in and not self.statement:
            if isinstance(self.statements[0], FindOrder) and self.orders and self.orders.unsent:
                return  # it must not overtake the requests that came before it
            try:
                packets = self.statements[0].packets(self.login.key)
                self.statement = PairLink(lambda end: self.shared.adopt(end, self.address), packets)
            except InputError as error:
                self.refuse_question(self.statements.popleft(), str(error))
            except OSError:  # out of descriptors
                self.refuse_question(self.statements.popleft(), "Too many connections")

    def refuse_question(self, question: Question, cause: str) -> None:
        if question is not LATEST_SEQ:
            self.refuse(cause, request=question.subject, **question.label())

    def read_statement(self, link: PairLink) -> None:
        question = self.statements[0]
        is_done = False
        for report in join_reports(link.read()):
            is_done = report.kind == ReportKind.DONE
            if isinstance(question, FindOrder):
                self.note_found(question, report)
            else:
                self.note_listed(question, report)
        if link.has_ended and not is_done:
            self.refuse_question(question, link.cause or "The statement was broken off")
        if link.has_ended or is_done:
            self.ended.append(link)
            self.statement = None
            self.entries = []
            self.statements.popleft()
            self.fetch_statement()

    def note_listed(self, question: Question, report: Report) -> None:
        is_done = report.kind == ReportKind.DONE
        if is_done or len(self.entries) == STATEMENT_PAGE:
            page = {"type": question.subject, "seq": report.seq, question.subject: self.entries, "last": is_done}
            self.say(page | question.label())
            self.entries = []
        if not is_done:
            self.entries.append(question.entry(report))

    def note_found(self, question: FindOrder, report: Report) -> None:
        if report.kind != ReportKind.DONE:
            self.entries = [question.entry(report)]
        elif question is LATEST_SEQ:
            if self.first_number:
                self.first_number.answered_by_seq = report.seq
        elif report.status == Status.REJECTED:
            self.refuse_question(question, soup.HISTORY_REMOVED)
        else:
            order = self.entries[0] if self.entries else None
            self.say({"type": question.subject, "seq": report.seq, "order": order, "last": True, **question.label()})
