"""Connections that have no session: those yet to log on, and those that are closing."""

import select
import socket
from collections.abc import Iterator
from typing import NamedTuple

import structlog

from tradex_core.runtime.keys import OPERATOR
from tradex_core.runtime.throttle import LoginThrottle
from tradex_fix.codec import Message, Oversized, enclose, encode_fields, format_time
from tradex_fix.compiled import Dialect, Peer, is_name
from tradex_fix.keys import key_of
from tradex_fix.layout import MsgType, Tag
from tradex_fix.metrics import Cause
from tradex_fix.session import why_mistimed, why_not_logon
from tradex_fix.surroundings import COMP_IDS, ORDERS, Surroundings
from tradex_fix.versions import FIX_4_4

MAX_WAITING = 512  # of each kind. One more, and the one that has waited longest is closed
ACCEPTS_AT_ONCE = 64
LINGER_S = 2.0
WARNING_INTERVAL_S = 1.0  # so that strangers cannot fill the log
WRONG_KEY = "Key refused: Password (554), or RawData (96), must be the account's key"


class Applicant(NamedTuple):
    """A connection whose Logon names a session, and has the key to it."""

    peer: Peer
    logon: Message
    dialect: Dialect
    trouble: str  # what else is wrong with the Logon

    @property
    def session_name(self) -> str:
        return f"{self.logon.get(Tag.SENDER_COMP_ID)}.{self.logon.get(Tag.TARGET_COMP_ID)}"


class PendingConnections:
    def __init__(self, surroundings: Surroundings) -> None:
        self.timeout_s = surroundings.settings.login_timeout_s
        self.metrics = surroundings.metrics
        self.dialects = surroundings.dialects
        self.find_account = surroundings.keys.find_name
        self.transcript = surroundings.transcript("refused")
        self.poller = select.epoll()
        self.awaiting_logon: dict[Peer, None] = {}  # each of these has the oldest first
        self.throttled: dict[Peer, None] = {}
        self.closing: dict[Peer, None] = {}
        self.has_output = False  # among those that are closing
        self.throttle = LoginThrottle()
        self.quiet_until_s = 0.0

    def find_readable(self) -> set[int]:
        return {descriptor for descriptor, _ in self.poller.poll(0)}

    def accept(self, listener: socket.socket, now_s: float) -> bool:
        """False if the process is out of descriptors or memory."""
        for _ in range(ACCEPTS_AT_ONCE):
            try:
                connection, address = listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)  # HeartBtInt may be 0
            except BlockingIOError:
                break
            except OSError as error:
                self.warn(now_s, "cannot accept a connection", cause=error.strerror)
                return False
            self.add(self.awaiting_logon, Peer(connection, address[0]), now_s + self.timeout_s)
        return True

    def add(self, peers: dict[Peer, None], peer: Peer, deadline_s: float) -> None:
        if len(peers) >= MAX_WAITING:
            oldest = next(iter(peers))
            del peers[oldest]
            oldest.socket.close()
            self.metrics.ends[Cause.CROWDED].inc(peers is self.awaiting_logon)
        peers[peer] = None
        peer.deadline_s = deadline_s
        if peers is not self.throttled:
            self.poller.register(peer.descriptor, select.EPOLLIN)

    def applicants(self, readable: set[int], now_s: float) -> Iterator[Applicant]:
        for peer in [peer for peer in self.awaiting_logon if peer.descriptor in readable or now_s >= peer.deadline_s]:
            peer.framer.feed(peer.read())
            try:
                message = peer.framer.take()
                trouble = "The first message is garbled" if peer.framer.garbled_bytes else ""
            except Oversized as error:
                message = None
                trouble = str(error)
            if not (message or trouble or peer.is_gone or now_s >= peer.deadline_s):
                continue
            del self.awaiting_logon[peer]
            self.poller.unregister(peer.descriptor)
            if message:
                self.metrics.received.inc()
                if applicant := self.check(peer, message, now_s):
                    yield applicant
            elif peer.is_gone and not trouble:  # such as a probe of the port
                self.start_closing(peer, Cause.HUNG_UP, now_s)
            else:
                self.refuse(
                    peer, None, Cause.BAD_LOGON, trouble or f"No Logon within {self.timeout_s:g} seconds", now_s
                )

    def check(self, peer: Peer, logon: Message, now_s: float) -> Applicant | None:
        """The key comes before whatever else might be told only to its holder."""
        dialect = self.dialects.get(logon.get(Tag.BEGIN_STRING))
        if not dialect:
            trouble = f"BeginString must be one of {', '.join(self.dialects)}"
        elif logon.kind != MsgType.LOGON:
            trouble = "The first message must be a Logon"
        elif not (account := self.find_account(key_of(logon))):
            self.metrics.ends[Cause.WRONG_KEY].inc()
            self.explain(peer, logon, WRONG_KEY)
            self.add(self.throttled, peer, now_s + self.throttle.fail(peer.address, now_s))
            return None
        elif not (trouble := why_no_session(logon, dialect, account) or why_mistimed(logon)):
            return Applicant(peer, logon, dialect, why_not_logon(logon, dialect))
        self.refuse(peer, logon, Cause.BAD_LOGON, trouble, now_s)
        return None

    def refuse(self, peer: Peer, logon: Message | None, cause: Cause, text: str, now_s: float) -> None:
        self.warn(now_s, "logon refused", address=peer.address, cause=text[:200])
        self.explain(peer, logon, text)
        self.start_closing(peer, cause, now_s)

    def explain(self, peer: Peer, logon: Message | None, text: str) -> None:
        """A Logout outside the session would put the client's numbers out of step, unless it resets them each time."""
        if peer.framer.skipped:
            self.transcript.garbled(peer.framer.skipped.take())
        if logon:
            self.transcript.received(logon, is_first=True)
        self.transcript.note(f"Refused, from {peer.address}: {text}")
        if logon and logon.flag(Tag.RESET_SEQ_NUM_FLAG) and is_name(logon.get(Tag.SENDER_COMP_ID)):
            peer.output.append(logout_for(logon, text))

    def start_closing(self, peer: Peer, cause: Cause, now_s: float) -> None:
        self.metrics.ends[cause].inc()
        self.add(self.closing, peer, now_s + LINGER_S)
        self.has_output = True

    def warn(self, now_s: float, event: str, **details: object) -> None:
        if now_s >= self.quiet_until_s:
            self.quiet_until_s = now_s + WARNING_INTERVAL_S
            structlog.get_logger().warning(event, **details)

    def reap_closed(self, readable: set[int], now_s: float, safe: int) -> None:
        """Send what is left, and close. The store must have committed it."""
        for peer in [peer for peer in self.throttled if now_s >= peer.deadline_s]:
            del self.throttled[peer]
            self.add(self.closing, peer, now_s + LINGER_S)
        self.transcript.flush()
        self.has_output = False
        for peer in list(self.closing):
            peer.write(now_s, safe)
            self.has_output |= bool(peer.output)
            if not peer.output:
                peer.shut()
            if peer.descriptor in readable:
                peer.read()
            if peer.is_gone or now_s >= peer.deadline_s:
                del self.closing[peer]
                peer.socket.close()


def why_no_session(logon: Message, dialect: Dialect, account: str) -> str:
    comp_ids = [comp_id for comp_id in COMP_IDS if account != OPERATOR or comp_id != ORDERS]
    if logon.get(Tag.SENDER_COMP_ID) != account:
        return f"SenderCompID must be {account}, whose key this is"
    if logon.get(Tag.TARGET_COMP_ID) not in comp_ids:
        return f"TargetCompID must be one of {', '.join(comp_ids)}"
    if dialect.version.appl_ver_id and not logon.get(Tag.DEFAULT_APPL_VER_ID):
        return f"DefaultApplVerID (1137) must be {dialect.version.appl_ver_id}"
    return ""


def logout_for(logon: Message, text: str) -> bytes:
    """In the client's own words, so that its engine takes it for an answer."""
    begin_string, target = (logon.get(tag) for tag in (Tag.BEGIN_STRING, Tag.TARGET_COMP_ID))
    fields: list[tuple[int, object]] = [
        (Tag.MSG_TYPE, "5"),
        (Tag.SENDER_COMP_ID, target if target and is_name(target) else ORDERS),
    ]
    fields += [(Tag.TARGET_COMP_ID, logon.get(Tag.SENDER_COMP_ID)), (Tag.MSG_SEQ_NUM, 1)]
    fields += [(Tag.SENDING_TIME, format_time()), (Tag.TEXT, text)]
    return enclose(encode_fields(fields), (begin_string if is_name(begin_string) else FIX_4_4.begin_string).encode())
