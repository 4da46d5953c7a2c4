"""The session layer of one connection, from its accepted Logon to its end. It does no I/O."""

import time
from typing import Protocol

import structlog

from tradex_fix.codec import BEGIN_STRING, Message, parse_time
from tradex_fix.dictionary import LAYOUTS, Fault, Problem, find_fault, is_name, return_route
from tradex_fix.metrics import Cause
from tradex_fix.outbound import COMP_ID, Outbound
from tradex_fix.tags import MsgType, Tag

MAX_CLOCK_ERROR_S = 120
MAX_HEARTBEAT_S = 3600
TRANSMISSION = 0.2  # of the heartbeat interval: how late a heartbeat may be
LOGOUT_WAIT_S = 2.0
ASK_AGAIN_S = 10.0  # for a gap that has stopped closing
MAX_EARLY_BYTES = 1 << 19  # of messages kept from beyond a gap. The others come again with the resend
UNSUPPORTED_MESSAGE_TYPE = 3
REQUESTS = (MsgType.NEW_ORDER, MsgType.CANCEL, MsgType.REPLACE, MsgType.STATUS, MsgType.MASS_CANCEL)


class Application(Protocol):
    def accept(self, message: Message) -> None: ...

    @property
    def unanswered(self) -> int: ...


def why_not_logon(message: Message) -> str:
    """What is wrong with a connection's first message, apart from who sent it. It quotes nothing from the message."""
    if message.get(Tag.BEGIN_STRING) != BEGIN_STRING:
        return f"BeginString must be {BEGIN_STRING}"
    if message.type != MsgType.LOGON:
        return "The first message must be a Logon"
    if fault := find_fault(message):
        return str(fault)
    if message.get(Tag.TARGET_COMP_ID) != COMP_ID:
        return f"TargetCompID must be {COMP_ID}"
    if is_mistimed(message):
        return f"SendingTime must be UTC, and right to within {MAX_CLOCK_ERROR_S} seconds"
    if message.number(Tag.HEART_BT_INT) > MAX_HEARTBEAT_S:
        return f"HeartBtInt must be at most {MAX_HEARTBEAT_S}"
    return ""


def key_of(logon: Message) -> str:
    """A key that was read from a file often ends in a newline."""
    return logon.get(Tag.PASSWORD).strip()


def is_mistimed(message: Message) -> bool:
    """A time that is absent or malformed is left to the dictionary."""
    if (sent_s := parse_time(message.get(Tag.SENDING_TIME))) is None:
        return False
    first_sent_s = parse_time(message.get(Tag.ORIG_SENDING_TIME)) if message.flag(Tag.POSS_DUP_FLAG) else None
    return abs(sent_s - time.time()) > MAX_CLOCK_ERROR_S or int(first_sent_s or 0) > sent_s


class FixSession:
    def __init__(self, outbound: Outbound, application: Application) -> None:
        self.outbound = outbound
        self.application = application
        self.progress = outbound.progress
        self.account = outbound.store.account
        self.heartbeat_s = 0
        self.heard_s = time.monotonic()
        self.tested_s = 0.0  # when a TestRequest went out, if it is still unanswered
        self.early: dict[int, Message | None] = {}  # from beyond a gap. None has been acted on, and is only counted
        self.early_bytes = 0
        self.highest_seq = 0  # that the client has shown
        self.awaited_seq = 0  # where the gap that a ResendRequest is out for ends
        self.asked_s = 0.0  # when that was sent, or last brought a message
        self.logout_by_s = 0.0  # set once either side wants to log out
        self.has_said_logout = self.has_heard_logout = False
        self.end_cause = Cause.LOGOUT, ""
        self.ended = False

    def log_on(self, logon: Message) -> None:
        resets = logon.flag(Tag.RESET_SEQ_NUM_FLAG)
        if resets:
            self.outbound.reset()
            self.early.clear()
            self.early_bytes = self.highest_seq = self.awaited_seq = 0
        if (seq := logon.number(Tag.MSG_SEQ_NUM)) < self.progress.next_in:
            self.refuse_low(seq)
            return
        self.heartbeat_s = logon.number(Tag.HEART_BT_INT)
        terms = [(Tag.ENCRYPT_METHOD, 0), (Tag.HEART_BT_INT, self.heartbeat_s)]
        self.outbound.send(MsgType.LOGON, [*terms, (Tag.RESET_SEQ_NUM_FLAG, "Y" * resets)])
        self.outbound.is_open = True
        self.sequence(seq, None)

    def receive(self, message: Message) -> None:
        self.heard_s = time.monotonic()
        self.tested_s = 0.0
        seq = message.number(Tag.MSG_SEQ_NUM)
        if self.has_said_logout:
            self.receive_after_logout(seq, message)
        elif message.get(Tag.BEGIN_STRING) != BEGIN_STRING:
            self.log_out(Cause.PROTOCOL, f"BeginString must be {BEGIN_STRING}")
        elif seq < 0:
            self.log_out(Cause.PROTOCOL, "MsgSeqNum (34) is missing or is not a number")
        elif fault := self.find_fatal_fault(message):
            self.reject(message, fault)
            self.progress.next_in += seq == self.progress.next_in
            self.log_out(Cause.PROTOCOL, str(fault))
        elif message.type == MsgType.LOGON and message.flag(Tag.RESET_SEQ_NUM_FLAG) and not why_not_logon(message):
            self.log_on(message)
        elif message.type == MsgType.SEQUENCE_RESET and not message.flag(Tag.GAP_FILL_FLAG):
            self.act(message)  # whatever its own number
            self.catch_up()
        elif seq < self.progress.next_in:
            self.receive_old(seq, message)
        elif seq > self.progress.next_in and message.type in (MsgType.RESEND_REQUEST, MsgType.LOGOUT):
            self.act(message)  # at once: the client may be waiting for this, and its resend will skip it
            self.sequence(seq, None)
        else:
            self.sequence(seq, message)

    def receive_after_logout(self, seq: int, message: Message) -> None:
        """Anything else stays uncounted, so the next connection asks for it again."""
        if message.type == MsgType.LOGOUT:
            self.progress.next_in += seq == self.progress.next_in
            self.end()
        elif message.type == MsgType.RESEND_REQUEST and not find_fault(message):
            self.resend(message)

    def receive_old(self, seq: int, message: Message) -> None:
        if message.flag(Tag.POSS_DUP_FLAG):
            if message.type != MsgType.SEQUENCE_RESET and not message.get(Tag.ORIG_SENDING_TIME):
                self.reject(message, Fault(Problem.REQUIRED_TAG_MISSING, Tag.ORIG_SENDING_TIME))
        elif message.type == MsgType.RESEND_REQUEST:
            self.act(message)  # as QuickFIX does. It changes nothing, and lets a client that is out of step recover
        else:
            self.refuse_low(seq)

    def find_fatal_fault(self, message: Message) -> Fault | None:
        for tag, expected in ((Tag.SENDER_COMP_ID, self.account), (Tag.TARGET_COMP_ID, COMP_ID)):
            if message.get(tag) not in ("", expected):
                return Fault(Problem.COMP_ID_PROBLEM, tag)
        return Fault(Problem.SENDING_TIME_ACCURACY_PROBLEM, Tag.SENDING_TIME) if is_mistimed(message) else None

    def sequence(self, seq: int, message: Message | None) -> None:
        self.highest_seq = max(self.highest_seq, seq)
        if seq == self.progress.next_in:
            self.count(message)
        elif seq not in self.early and self.early_bytes < MAX_EARLY_BYTES:
            self.early[seq] = message
            self.early_bytes += size_of(message)
        self.catch_up()

    def count(self, message: Message | None) -> None:
        self.progress.next_in += 1
        self.asked_s = time.monotonic()
        if message:
            self.act(message)

    def catch_up(self) -> None:
        """Act on the early messages that are now in sequence, and ask for what is still missing."""
        while self.progress.next_in in self.early:
            self.count(self.early.pop(self.progress.next_in))
        if self.progress.next_in <= self.awaited_seq:
            return
        self.early = {seq: message for seq, message in self.early.items() if seq > self.progress.next_in}
        self.early_bytes = sum(map(size_of, self.early.values()))
        if self.has_gap:
            self.ask_for_resend()

    @property
    def has_gap(self) -> bool:
        return self.progress.next_in <= self.highest_seq

    def ask_for_resend(self) -> None:
        self.awaited_seq = self.highest_seq
        self.asked_s = time.monotonic()
        self.outbound.send(MsgType.RESEND_REQUEST, [(Tag.BEGIN_SEQ_NO, self.progress.next_in), (Tag.END_SEQ_NO, 0)])

    def act(self, message: Message) -> None:
        if fault := find_fault(message):
            self.reject(message, fault)
        elif message.type in REQUESTS:
            self.application.accept(message)
        elif message.type == MsgType.TEST_REQUEST:
            self.outbound.send(MsgType.HEARTBEAT, [(Tag.TEST_REQ_ID, message.get(Tag.TEST_REQ_ID))])
        elif message.type == MsgType.RESEND_REQUEST:
            self.resend(message)
        elif message.type == MsgType.SEQUENCE_RESET:
            self.skip(message)
        elif message.type == MsgType.LOGOUT:
            self.has_heard_logout = True
            self.start_logout("")
        elif message.type == MsgType.LOGON:
            self.reject(message, Fault(Problem.ALREADY_LOGGED_ON))
        elif message.type in (MsgType.REJECT, MsgType.BUSINESS_REJECT):
            seq = message.number(Tag.REF_SEQ_NUM)
            structlog.get_logger().info("a client rejected a message", account=self.account, seq=seq)
        elif message.type not in LAYOUTS:
            reason = [(Tag.BUSINESS_REJECT_REASON, UNSUPPORTED_MESSAGE_TYPE), (Tag.TEXT, "Unsupported message type")]
            self.outbound.deliver(MsgType.BUSINESS_REJECT, [*reference_to(message), *reason])

    def resend(self, request: Message) -> None:
        first, last = request.number(Tag.BEGIN_SEQ_NO), request.number(Tag.END_SEQ_NO)
        if not 1 <= first < self.progress.next_out:
            self.reject(request, Fault(Problem.VALUE_IS_INCORRECT_FOR_THIS_TAG, Tag.BEGIN_SEQ_NO))
        elif 0 < last < first:
            self.reject(request, Fault(Problem.VALUE_IS_INCORRECT_FOR_THIS_TAG, Tag.END_SEQ_NO))
        else:
            self.outbound.resend(first, last)

    def skip(self, reset: Message) -> None:
        if reset.number(Tag.NEW_SEQ_NO) < self.progress.next_in:
            self.reject(reset, Fault(Problem.VALUE_IS_INCORRECT_FOR_THIS_TAG, Tag.NEW_SEQ_NO))
        else:
            self.progress.next_in = reset.number(Tag.NEW_SEQ_NO)

    def reject(self, message: Message, fault: Fault) -> None:
        self.outbound.metrics.rejects.inc()
        tag = None if fault.tag is None or abs(fault.tag) >= 2**31 else int(fault.tag)  # engines read it as an int
        cause = [(Tag.REF_TAG_ID, tag), (Tag.SESSION_REJECT_REASON, int(fault.problem))]
        self.outbound.send(MsgType.REJECT, [*reference_to(message), *cause, (Tag.TEXT, Fault(fault.problem, tag))])

    def refuse_low(self, seq: int) -> None:
        self.log_out(Cause.PROTOCOL, f"MsgSeqNum too low, expecting {self.progress.next_in} but received {seq}")
        self.end()

    def start_logout(self, text: str) -> None:
        """Log out, once gaps are filled and requests are answered, or LOGOUT_WAIT_S from now."""
        if not self.logout_by_s:
            self.logout_by_s = time.monotonic() + LOGOUT_WAIT_S
            self.end_cause = (Cause.LOGOUT, text)

    def log_out(self, cause: Cause, text: str) -> None:
        """Send a Logout now, and wait a moment for the client's."""
        if not self.has_said_logout:
            self.outbound.send(MsgType.LOGOUT, [(Tag.TEXT, text)])
            self.outbound.is_open = False
            self.has_said_logout = True
            self.end_cause = (cause, text)
            self.logout_by_s = time.monotonic() + LOGOUT_WAIT_S
        if self.has_heard_logout:
            self.end()

    def end(self) -> None:
        self.ended = True
        self.outbound.is_open = False

    def check_clocks(self, now_s: float) -> None:
        if self.has_said_logout:
            if now_s >= self.logout_by_s:
                self.end()
        elif self.logout_by_s:
            is_busy = self.has_gap or self.application.unanswered or self.outbound.is_congested
            if not is_busy or now_s >= self.logout_by_s:
                self.log_out(*self.end_cause)
        else:
            if self.has_gap and now_s - self.asked_s > ASK_AGAIN_S:
                self.ask_for_resend()
            if self.heartbeat_s:
                self.check_heartbeats(now_s)

    def check_heartbeats(self, now_s: float) -> None:
        if self.tested_s and now_s - self.tested_s >= self.heartbeat_s:
            self.end_cause = Cause.SILENT, "No answer to a TestRequest"
            self.end()
            return
        if now_s - self.outbound.sent_s >= self.heartbeat_s:
            self.outbound.send(MsgType.HEARTBEAT)
        if not self.tested_s and now_s - self.heard_s >= self.heartbeat_s * (1 + TRANSMISSION):
            self.tested_s = now_s
            self.outbound.send(MsgType.TEST_REQUEST, [(Tag.TEST_REQ_ID, "TEST")])

    def restart_silence_timers(self, now_s: float) -> None:
        """The service is not reading, so it cannot tell whether the client is silent."""
        self.heard_s = self.asked_s = now_s
        self.tested_s = 0.0


def size_of(message: Message | None) -> int:
    return message.size if message else 64


def reference_to(message: Message) -> list[tuple[int, object]]:
    kind = message.type if is_name(message.type) else None
    return [*return_route(message), (Tag.REF_SEQ_NUM, message.number(Tag.MSG_SEQ_NUM)), (Tag.REF_MSG_TYPE, kind)]
