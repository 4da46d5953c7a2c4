"""The session layer of one connection, from its accepted Logon to its end. It does no I/O."""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython
import structlog
from cython.cimports.tradex_core.native import wall_ns
from cython.cimports.tradex_fix.layout import HUGE_TAG, NO_TIME, MsgType, Tag, is_market_request, is_ticket

from tradex_fix.codec import Framer, Message, encode_fields
from tradex_fix.compiled import Checker, Dialect, Outbound
from tradex_fix.dictionary import Fault, Problem
from tradex_fix.metrics import Cause

if not cython.compiled:
    from tradex_client.link import now_s
    from tradex_fix.compiled import IGNORED, is_name, return_route
    from tradex_fix.drop_copy import DropCopy
    from tradex_fix.flow import MAX_UNANSWERED, Flow
    from tradex_fix.uplink import Uplink

if TYPE_CHECKING:
    from tradex_fix.market.viewer import Viewer

__all__ = ["MAX_UNANSWERED", "DropCopy", "FixSession", "Flow", "Uplink", "why_mistimed", "why_not_logon"]

MAX_CLOCK_ERROR_S = 120
MAX_HEARTBEAT_S = 3600
TRANSMISSION = 0.2  # of the heartbeat interval: how late a heartbeat may be
LOGOUT_WAIT_S = 2.0
ASK_AGAIN_S = 10.0  # for a gap that has stopped closing
UNASKED_RESEND_S = 1.0  # that a client is given which was told its gap by NextExpectedMsgSeqNum
MAX_EARLY_BYTES = 1 << 19  # of messages kept from beyond a gap. The others come again with the resend
MAX_STEP = 1 << 20  # of a SequenceReset that the request numbers follow
MAX_NOTED_TAGS = 64
WORK_AT_ONCE = 512  # in ordinary requests
OTHER_WORK = 16  # what any other message costs
UNSUPPORTED_MESSAGE_TYPE = 3


def why_not_logon(logon: Message, dialect: Dialect) -> str:
    """What is wrong with a Logon, apart from who sent it and when. It quotes nothing from the message."""
    if fault := dialect.checker.find_fault(logon):
        return str(fault)
    if logon.number(Tag.HEART_BT_INT) > MAX_HEARTBEAT_S:
        return f"HeartBtInt must be at most {MAX_HEARTBEAT_S}"
    return ""


def why_mistimed(message: Message) -> str:
    return f"SendingTime must be UTC, and right to within {MAX_CLOCK_ERROR_S} seconds" if is_mistimed(message) else ""


def is_mistimed(message: Message) -> bool:
    """A time that is absent or malformed is left to the checker."""
    sent_us = message.time_us(Tag.SENDING_TIME)
    if sent_us == NO_TIME:
        return False
    error_us = sent_us - message.arrived_ns // 1000
    if max(error_us, -error_us) > MAX_CLOCK_ERROR_S * 1_000_000:
        return True
    return (
        message.flag(Tag.POSS_DUP_FLAG) and message.time_us(Tag.ORIG_SENDING_TIME) // 1_000_000 > sent_us // 1_000_000
    )


class FixSession:
    """It takes orders if it has a `flow`, and requests for market data if it has a `viewer`."""

    def __init__(self, outbound: Outbound, flow: Flow | None, viewer: Viewer | None) -> None:
        self.outbound = outbound
        self.flow = flow
        self.viewer = viewer
        self.progress = outbound.progress
        self.dialect = outbound.dialect
        self.checker: Checker = self.dialect.checker
        self.sender = outbound.account.encode()
        self.target = outbound.comp_id.encode()
        self.heartbeat_s = 0
        self.heard_s = self.spoke_s = now_s()
        self.spoken = 0  # how many messages had been sent by then
        self.tested_s = 0.0  # when a TestRequest went out, if it is still unanswered
        self.early: dict[int, Message | None] = {}  # from beyond a gap. None has been acted on, and is only counted
        self.early_bytes = 0
        self.highest_seq = 0  # that the client has shown
        self.awaited_seq = 0  # where the gap that a ResendRequest is out for ends
        self.asked_s = 0.0  # when that was sent, or last brought a message
        self.is_anchored = True  # false from a Logon until its gap is filled
        self.logout_by_s = 0.0  # set once either side wants to log out
        self.has_said_logout = self.has_heard_logout = False
        self.end_cause = Cause.LOGOUT, ""
        self.ended = False
        self.noted_tags: set[int] = set()  # that were passed over
        self.received_count = self.reject_count = 0

    def log_on(self, logon: Message) -> None:
        resets = logon.flag(Tag.RESET_SEQ_NUM_FLAG)
        if resets:
            self.outbound.reset()
            self.early.clear()
            self.early_bytes = self.highest_seq = self.awaited_seq = 0
        seq = logon.number(Tag.MSG_SEQ_NUM)
        expected = logon.number(Tag.NEXT_EXPECTED_MSG_SEQ_NUM)
        if seq < self.progress.next_in:
            self.refuse_low(seq)
        elif expected == 0 or expected > self.progress.next_out:
            self.refuse(f"NextExpectedMsgSeqNum must be from 1 to {self.progress.next_out}, but is {expected}")
        else:
            self.answer_logon(logon, seq, expected)

    def answer_logon(self, logon: Message, seq: int, expected: int) -> None:
        """With NextExpectedMsgSeqNum each side sends what the other lacks, unasked."""
        progress = self.progress
        self.heartbeat_s = logon.number(Tag.HEART_BT_INT)
        self.heard_s = now_s()
        if self.flow is not None:
            self.flow.cancels_on_disconnect = logon.flag(Tag.CANCEL_ON_DISCONNECT)
        terms: list[tuple[int, object]] = [(Tag.ENCRYPT_METHOD, 0), (Tag.HEART_BT_INT, self.heartbeat_s)]
        terms.append((Tag.RESET_SEQ_NUM_FLAG, "Y" if logon.flag(Tag.RESET_SEQ_NUM_FLAG) else ""))
        if expected > 0:
            terms.append((Tag.NEXT_EXPECTED_MSG_SEQ_NUM, progress.next_in + (seq == progress.next_in)))
        terms.append((Tag.DEFAULT_APPL_VER_ID, self.dialect.version.appl_ver_id))
        self.outbound.send(MsgType.LOGON, terms)
        self.outbound.store.renumber()
        progress.is_open = True
        progress.logon_ns = wall_ns()
        if 0 < expected < progress.next_out - 1:
            self.outbound.resend(expected, 0)
        if expected > 0 and seq > progress.next_in:
            self.awaited_seq = seq - 1
            self.asked_s = now_s() - ASK_AGAIN_S + UNASKED_RESEND_S
        self.is_anchored = False
        self.sequence(seq, None)

    def read(self, framer: Framer) -> bool:
        """Take the messages that have come, or a turn's share of them. Says whether there may be more."""
        work = 0
        while work < WORK_AT_ONCE and not self.ended:
            message = framer.take()
            if framer.skipped.size:
                self.outbound.transcript.garbled(framer.skipped.take())
            if message is None:
                break
            rejects = self.reject_count
            self.outbound.transcript.received(message)
            self.receive(message)
            self.received_count += 1
            work += (
                1 if is_ticket(message.kind) and rejects == self.reject_count else OTHER_WORK
            ) + message.count // 32
        if work:
            self.heard_s = now_s()
            self.tested_s = 0.0
        return work >= WORK_AT_ONCE

    def receive(self, message: Message) -> None:
        fault = self.find_fatal_fault(message)
        seq = message.number(Tag.MSG_SEQ_NUM)
        if self.has_said_logout:
            self.receive_after_logout(seq, message)
        elif message.differs(Tag.BEGIN_STRING, self.dialect.begin_string):
            self.log_out(Cause.PROTOCOL, f"BeginString must be {self.dialect.version.begin_string}")
        elif seq < 0:
            self.log_out(Cause.PROTOCOL, "MsgSeqNum (34) is missing or is not a number")
        elif fault is not None:
            self.reject(message, fault)
            self.progress.next_in += seq == self.progress.next_in
            self.log_out(Cause.PROTOCOL, str(fault))
        elif self.is_reset(message):
            self.log_on(message)
        elif message.kind == MsgType.SEQUENCE_RESET and not message.flag(Tag.GAP_FILL_FLAG):
            self.act(message)  # whatever its own number
            self.catch_up()
        elif seq < self.progress.next_in:
            self.receive_old(seq, message)
        elif seq > self.progress.next_in and (message.kind == MsgType.RESEND_REQUEST or message.kind == MsgType.LOGOUT):
            self.act(message)  # at once: the client may be waiting for this, and its resend will skip it
            self.sequence(seq, None)
        else:
            self.sequence(seq, message)

    def is_reset(self, message: Message) -> bool:
        is_asked = message.kind == MsgType.LOGON and message.flag(Tag.RESET_SEQ_NUM_FLAG)
        return is_asked and not why_not_logon(message, self.dialect)

    def receive_after_logout(self, seq: int, message: Message) -> None:
        """Anything else stays uncounted, so the next connection asks for it again."""
        if message.kind == MsgType.LOGOUT:
            self.progress.next_in += seq == self.progress.next_in
            self.end()
        elif message.kind == MsgType.RESEND_REQUEST and not self.checker.find_fault(message):
            self.resend(message)

    def receive_old(self, seq: int, message: Message) -> None:
        if message.flag(Tag.POSS_DUP_FLAG):
            if message.kind != MsgType.SEQUENCE_RESET and not message.get(Tag.ORIG_SENDING_TIME):
                self.reject(message, Fault(Problem.REQUIRED_TAG_MISSING, Tag.ORIG_SENDING_TIME))
        elif message.kind == MsgType.RESEND_REQUEST:
            self.act(message)  # as QuickFIX does. It changes nothing, and lets a client that is out of step recover
        else:
            self.refuse_low(seq)

    def find_fatal_fault(self, message: Message) -> Fault | None:
        if message.differs(Tag.SENDER_COMP_ID, self.sender):
            return Fault(Problem.COMP_ID_PROBLEM, Tag.SENDER_COMP_ID)
        if message.differs(Tag.TARGET_COMP_ID, self.target):
            return Fault(Problem.COMP_ID_PROBLEM, Tag.TARGET_COMP_ID)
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
        if self.has_gap():
            self.asked_s = now_s()
        if message is not None:
            self.act(message)

    def catch_up(self) -> None:
        """Act on the early messages that are now in sequence, and ask for what is still missing."""
        while self.early and self.progress.next_in in self.early:
            self.count(self.early.pop(self.progress.next_in))
        if self.progress.next_in <= self.awaited_seq:
            return
        if self.early_bytes:
            self.early = {seq: message for seq, message in self.early.items() if seq > self.progress.next_in}
            self.early_bytes = sum([size_of(message) for message in self.early.values()])
        if self.has_gap():
            self.ask_for_resend()
        elif not self.is_anchored:  # no sooner, since a request that is sent again must get the number that it had
            self.is_anchored = True
            self.outbound.store.anchor(self.progress.next_in)

    def has_gap(self) -> bool:
        return self.progress.next_in <= self.highest_seq

    def ask_for_resend(self) -> None:
        self.awaited_seq = self.highest_seq
        self.asked_s = now_s()
        self.outbound.send(MsgType.RESEND_REQUEST, [(Tag.BEGIN_SEQ_NO, self.progress.next_in), (Tag.END_SEQ_NO, 0)])

    def act(self, message: Message) -> None:
        fault = self.checker.find_fault(message)
        if fault is not None:
            self.reject(message, fault)
            return
        if self.checker.found & IGNORED:
            self.note_ignored(self.checker.passed_over)
        if is_ticket(message.kind) and self.flow is not None:
            self.flow.accept(message, self.checker)
        elif is_market_request(message.kind) and self.viewer is not None:
            self.viewer.accept(message)
        elif message.kind == MsgType.TEST_REQUEST:
            self.outbound.send(MsgType.HEARTBEAT, [(Tag.TEST_REQ_ID, message.get(Tag.TEST_REQ_ID))])
        elif message.kind == MsgType.RESEND_REQUEST:
            self.resend(message)
        elif message.kind == MsgType.SEQUENCE_RESET:
            self.skip(message)
        elif message.kind == MsgType.LOGOUT:
            self.has_heard_logout = True
            self.start_logout("")
        elif message.kind == MsgType.LOGON:
            self.reject(message, Fault(Problem.ALREADY_LOGGED_ON))
        elif message.kind == MsgType.REJECT or message.kind == MsgType.BUSINESS_REJECT:
            seq = message.number(Tag.REF_SEQ_NUM)
            structlog.get_logger().info("a client rejected a message", account=self.outbound.account, seq=seq)
        elif message.kind != MsgType.HEARTBEAT:
            self.refuse_type(message)

    def note_ignored(self, tags: set[int]) -> None:
        if not tags <= self.noted_tags and len(self.noted_tags) < MAX_NOTED_TAGS:
            new = sorted(tags - self.noted_tags)[:MAX_NOTED_TAGS]
            self.noted_tags.update(new)
            self.outbound.transcript.note("Passed over from here on, by fix_ignore_tags: " + ", ".join(map(str, new)))

    def refuse_type(self, message: Message) -> None:
        is_elsewhere = is_ticket(message.kind) or is_market_request(message.kind)
        text = f"Unsupported message type in a session with {self.outbound.comp_id}"
        reason = [
            (Tag.BUSINESS_REJECT_REASON, UNSUPPORTED_MESSAGE_TYPE),
            (Tag.TEXT, text if is_elsewhere else "Unsupported message type"),
        ]
        self.outbound.announce(MsgType.BUSINESS_REJECT, [*reference_to(message), *reason], return_route(message))

    def resend(self, request: Message) -> None:
        first, last = request.number(Tag.BEGIN_SEQ_NO), request.number(Tag.END_SEQ_NO)
        if not 1 <= first < self.progress.next_out:
            self.reject(request, Fault(Problem.VALUE_IS_INCORRECT_FOR_THIS_TAG, Tag.BEGIN_SEQ_NO))
        elif 0 < last < first:
            self.reject(request, Fault(Problem.VALUE_IS_INCORRECT_FOR_THIS_TAG, Tag.END_SEQ_NO))
        else:
            self.outbound.resend(first, last)

    def skip(self, reset: Message) -> None:
        new_seq = reset.number(Tag.NEW_SEQ_NO)
        if new_seq < self.progress.next_in:
            self.reject(reset, Fault(Problem.VALUE_IS_INCORRECT_FOR_THIS_TAG, Tag.NEW_SEQ_NO))
        elif new_seq - self.progress.next_in > MAX_STEP:
            self.outbound.store.anchor(new_seq)
        else:
            self.progress.next_in = new_seq

    def reject(self, message: Message, fault: Fault) -> None:
        self.reject_count += 1
        tag = None if fault.tag is None or abs(fault.tag) == HUGE_TAG else int(fault.tag)
        cause = [(Tag.REF_TAG_ID, tag), (Tag.SESSION_REJECT_REASON, int(fault.problem))]
        fields = encode_fields([*reference_to(message), *cause, (Tag.TEXT, Fault(fault.problem, tag))])
        self.outbound.send_encoded(MsgType.REJECT, return_route(message) + fields)

    def refuse_low(self, seq: int) -> None:
        self.refuse(f"MsgSeqNum too low, expecting {self.progress.next_in} but received {seq}")

    def refuse(self, text: str, cause: Cause = Cause.PROTOCOL) -> None:
        """Say why, and do not wait for the client's Logout."""
        self.log_out(cause, text)
        self.end()

    def start_logout(self, text: str) -> None:
        """Log out, once gaps are filled and requests are answered, or LOGOUT_WAIT_S from now."""
        if not self.logout_by_s:
            self.logout_by_s = now_s() + LOGOUT_WAIT_S
            self.end_cause = (Cause.LOGOUT, text)

    def log_out(self, cause: Cause, text: str) -> None:
        """Send a Logout now, and wait a moment for the client's."""
        if not self.has_said_logout:
            self.outbound.send(MsgType.LOGOUT, [(Tag.TEXT, text)])
            self.progress.is_open = False
            self.has_said_logout = True
            self.end_cause = (cause, text)
            self.logout_by_s = now_s() + LOGOUT_WAIT_S
        if self.has_heard_logout:
            self.end()

    def end(self) -> None:
        self.ended = True
        self.progress.is_open = False

    def check_clocks(self, time_s: float) -> None:
        if self.has_said_logout:
            if time_s >= self.logout_by_s:
                self.end()
        elif self.logout_by_s:
            is_busy = self.has_gap() or self.outbound.is_congested() or (self.flow and self.flow.unanswered())
            if not is_busy or time_s >= self.logout_by_s:
                self.log_out(*self.end_cause)
        else:
            if self.has_gap() and time_s - self.asked_s > ASK_AGAIN_S:
                self.ask_for_resend()
            if self.heartbeat_s:
                self.check_heartbeats(time_s)

    def check_heartbeats(self, time_s: float) -> None:
        if self.tested_s and time_s - self.tested_s >= self.heartbeat_s:
            self.end_cause = Cause.SILENT, "No answer to a TestRequest"
            self.end()
            return
        if (
            self.spoken == self.outbound.sent_count + self.outbound.resent_count
            and time_s - self.spoke_s >= self.heartbeat_s
        ):
            self.outbound.send(MsgType.HEARTBEAT)
        if not self.tested_s and time_s - self.heard_s >= self.heartbeat_s * (1 + TRANSMISSION):
            self.tested_s = time_s
            self.outbound.send(MsgType.TEST_REQUEST, [(Tag.TEST_REQ_ID, "TEST")])
        if self.spoken != self.outbound.sent_count + self.outbound.resent_count:
            self.spoken = self.outbound.sent_count + self.outbound.resent_count
            self.spoke_s = time_s

    def restart_silence_timers(self, time_s: float) -> None:
        """The service is not reading, so it cannot tell whether the client is silent."""
        self.heard_s = self.asked_s = time_s
        self.tested_s = 0.0


def size_of(message: Message | None) -> int:
    return len(message.frame) if message is not None else 64


def reference_to(message: Message) -> list[tuple[int, object]]:
    kind = message.type if is_name(message.type) else None
    return [(Tag.REF_SEQ_NUM, message.number(Tag.MSG_SEQ_NUM)), (Tag.REF_MSG_TYPE, kind)]
