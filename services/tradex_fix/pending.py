"""Connections that have no session: those yet to log on, and those that are closing."""

import socket
from collections.abc import Callable, Iterator

import structlog

from tradex_core.runtime.settings import Settings
from tradex_core.runtime.throttle import LoginThrottle
from tradex_fix.codec import Message, Oversized, enclose, encode_fields, format_time
from tradex_fix.dictionary import is_name
from tradex_fix.metrics import Cause, Metrics
from tradex_fix.outbound import header
from tradex_fix.peer import Peer
from tradex_fix.session import key_of, why_not_logon
from tradex_fix.tags import MsgType, Tag

MAX_WAITING = 512  # of each kind. One more, and the one that has waited longest is closed
ACCEPTS_AT_ONCE = 64
LINGER_S = 2.0
WARNING_INTERVAL_S = 1.0  # so that strangers cannot fill the log


class PendingConnections:
    """`find_account` gives the name of the account that a key opens, or an empty one."""

    def __init__(self, settings: Settings, metrics: Metrics, find_account: Callable[[str], str]) -> None:
        self.timeout_s = settings.login_timeout_s
        self.metrics = metrics
        self.find_account = find_account
        self.awaiting_logon: dict[Peer, None] = {}  # each of these has the oldest first
        self.throttled: dict[Peer, None] = {}
        self.closing: dict[Peer, None] = {}
        self.throttle = LoginThrottle()
        self.quiet_until_s = 0.0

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

    def logons(self, readable: set[int], now_s: float) -> Iterator[tuple[Peer, Message]]:
        """Those whose key opens the account that they name."""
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
            if message:
                self.metrics.received.inc()
                if self.check(peer, message, now_s):
                    yield peer, message
            elif peer.is_gone:  # such as a probe of the port
                self.start_closing(peer, Cause.HUNG_UP, now_s)
            else:
                self.refuse(peer, Cause.BAD_LOGON, trouble or f"No Logon within {self.timeout_s:g} seconds", now_s)

    def check(self, peer: Peer, logon: Message, now_s: float) -> bool:
        if trouble := why_not_logon(logon):
            self.refuse(peer, Cause.BAD_LOGON, trouble, now_s)
        elif not (account := self.find_account(key_of(logon))):
            self.metrics.ends[Cause.WRONG_KEY].inc()
            queue_logout(peer, logon, "Key refused: Password (554) must be the account's key")
            self.add(self.throttled, peer, now_s + self.throttle.fail(peer.address, now_s))
        elif account != logon.get(Tag.SENDER_COMP_ID):
            self.refuse(peer, Cause.BAD_LOGON, f"SenderCompID must be {account}, whose key this is", now_s)
        else:
            return True
        return False

    def refuse(self, peer: Peer, cause: Cause, text: str, now_s: float) -> None:
        self.warn(now_s, "logon refused", address=peer.address, cause=text[:200])
        self.start_closing(peer, cause, now_s)

    def start_closing(self, peer: Peer, cause: Cause, now_s: float) -> None:
        self.metrics.ends[cause].inc()
        self.add(self.closing, peer, now_s + LINGER_S)

    def warn(self, now_s: float, event: str, **details: object) -> None:
        if now_s >= self.quiet_until_s:
            self.quiet_until_s = now_s + WARNING_INTERVAL_S
            structlog.get_logger().warning(event, **details)

    def reap_closed(self, readable: set[int], now_s: float) -> None:
        """Send what is left, and close. The store must have committed it."""
        for peer in [peer for peer in self.throttled if now_s >= peer.deadline_s]:
            del self.throttled[peer]
            self.add(self.closing, peer, now_s + LINGER_S)
        for peer in list(self.closing):
            peer.write(now_s)
            if not peer.output:
                peer.shut()
            if peer.descriptor in readable:
                peer.read()
            if peer.is_gone or now_s >= peer.deadline_s:
                del self.closing[peer]
                peer.socket.close()


def queue_logout(peer: Peer, logon: Message, text: str) -> None:
    """A Logout outside the session would put the client's numbers out of step, unless it resets them each time."""
    sender = logon.get(Tag.SENDER_COMP_ID)
    if logon.flag(Tag.RESET_SEQ_NUM_FLAG) and is_name(sender):
        peer.output += enclose(header(MsgType.LOGOUT, sender, 1, format_time()) + encode_fields([(Tag.TEXT, text)]))
