"""One ZeroMQ client of the JSON door. To the gateway it is a SoupBinTCP client like any other, on a socket pair."""

import socket
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import msgspec

from tradex_core.errors import InputError
from tradex_core.records import INT64_MAX, Report, ReportKind, Request, Status
from tradex_core.runtime.keys import KEY
from tradex_core.runtime.router import Connection
from tradex_core.wire import soup
from tradex_core.wire.codec import encode_requests
from tradex_core.wire.json_requests import recover
from tradex_gateway.first_number import REPEAT, FirstNumber
from tradex_gateway.json_protocol import (
    FindOrder,
    Login,
    Logout,
    Message,
    OpenOrders,
    Question,
    describe_found,
    describe_order,
    describe_position,
    describe_report,
    parse_message,
)
from tradex_gateway.pair_link import PairLink

MAX_EARLY_BYTES = 4 << 20  # of requests that come before the login is answered
MAX_STATEMENTS = 16  # that a peer may be waiting for
STATEMENT_PAGE = 100  # entries in one message
NO_KEY = "?" * soup.KEY_BYTES  # stands in for what cannot be a key, so that the lobby refuses and throttles it alike
LATEST_SEQ = FindOrder(order_id=INT64_MAX)  # the door's own question, whose answer follows every earlier request's


class Peer:
    def __init__(self, connection: Connection, adopt: Callable[[socket.socket], None]) -> None:
        self.connection = connection
        self.adopt = adopt
        self.outbox: deque[bytes] = deque()  # what ZeroMQ has not taken yet
        self.login = Login(key=NO_KEY)
        self.sender = self.options = 0
        self.orders: PairLink | None = None
        self.logout_answer: dict[str, Any] | None = None  # set once a logout is on its way
        self.statement: PairLink | None = None
        self.statements: deque[Question] = deque()  # the one being fetched, and those after it
        self.entries: list[dict[str, Any]] = []
        self.ended: list[PairLink] = []  # for the door to close
        self.sent_at = 0.0
        self.latest_seq = 0
        self.awaits_first_number = False
        self.first_number: FirstNumber | None = None

    @property
    def is_logged_in(self) -> bool:
        return bool(self.orders and self.orders.accepted)

    def links(self) -> Iterator[PairLink]:
        return filter(None, (self.orders, self.statement))

    def say(self, message: dict[str, Any]) -> None:
        self.outbox.append(msgspec.json.encode(message))

    def refuse(self, cause: str, **about: object) -> None:
        self.say({"error": cause, "logged_in": self.is_logged_in, **about})

    def take(self, frames: list[bytes]) -> None:
        try:
            if len(frames) > 1:
                raise InputError("A message is one frame, from a DEALER socket")
            self.follow(parse_message(frames[0]))
        except InputError as error:
            self.refuse(str(error), **recover(frames[-1], "client_order_id", "number"))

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
                raise InputError(f"{MAX_STATEMENTS} statements are already on their way")
            self.statements.append(message)
            self.fetch_statement()

    def log_in(self, login: Login) -> None:
        if self.orders:
            raise InputError("This connection has already sent a login")
        login.key = login.key.strip() if KEY.fullmatch(login.key.strip()) else NO_KEY
        self.orders = self.link(soup.login_packet(login.key, login.session, login.next_seq))
        self.login = login
        self.sender = login.sender_id()
        self.options = int(login.options())
        self.awaits_first_number = not login.next_seq

    def link(self, login: bytes) -> PairLink:
        try:
            return PairLink(self.adopt, login)
        except OSError:  # out of descriptors
            raise InputError("Too many connections") from None

    def submit(self, link: PairLink, request: Request) -> None:
        if request.number and self.login.sender is None:
            raise InputError("A request with a `number` needs a login with a `sender`")
        if request.number and self.awaits_first_number:
            self.awaits_first_number = False
            self.first_number = FirstNumber(request.number)
        link.unsent += encode_requests(bytes(request), self.sender, request.number, self.options)
        if not link.accepted and len(link.unsent) > MAX_EARLY_BYTES:
            self.end_session("Too many requests came before the login was answered")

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

    def read(self, link: PairLink) -> None:
        if link is self.orders:
            self.read_reports(link)
        elif link is self.statement:
            self.read_statement(link)

    def read_reports(self, link: PairLink) -> None:
        was_accepted = link.accepted
        reports = link.read()
        if link.accepted and not was_accepted:
            self.say({"type": "login", "session": link.accepted[0], "next_seq": link.accepted[1]})
            self.latest_seq = link.accepted[1] - 1
            self.fetch_statement()
        for report in reports:
            self.say(describe_report(report, self.sender))
            self.latest_seq = report.seq
            if self.first_number and report.sender == self.sender and report.number == self.first_number.number:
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
                self.statement = self.link(self.statements[0].packets(self.login.key))
            except InputError as error:
                self.refuse_question(self.statements.popleft(), str(error))

    def refuse_question(self, question: Question, cause: str) -> None:
        if question is not LATEST_SEQ:
            self.refuse(cause, request=question.subject, **question.label())

    def read_statement(self, link: PairLink) -> None:
        question = self.statements[0]
        is_done = False
        for report in link.read():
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
            describe = describe_order if isinstance(question, OpenOrders) else describe_position
            self.entries.append(describe(report))

    def note_found(self, question: FindOrder, report: Report) -> None:
        if report.kind != ReportKind.DONE:
            self.entries = [describe_found(report)]
        elif question is LATEST_SEQ:
            if self.first_number:
                self.first_number.answered_by_seq = report.seq
        elif report.status == Status.REJECTED:
            self.refuse_question(question, soup.HISTORY_REMOVED)
        else:
            order = self.entries[0] if self.entries else None
            self.say({"type": question.subject, "seq": report.seq, "order": order, "last": True, **question.label()})
