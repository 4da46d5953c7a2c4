"""The service's loop. A turn takes input, commits all that follows from it in one transaction, and only then sends.

Whenever the process dies, the store therefore knows at least as much as any client or the gateway was told.
"""

import select
import socket
import time
from collections.abc import Callable

import structlog

from tradex_core.runtime.day_ends import DayEnds
from tradex_core.runtime.settings import Settings
from tradex_fix.account_session import AccountSession
from tradex_fix.codec import Message
from tradex_fix.metrics import Cause, Metrics
from tradex_fix.peer import Peer
from tradex_fix.pending import PendingConnections, queue_logout
from tradex_fix.session import key_of
from tradex_fix.store import AccountStore, Store
from tradex_fix.tags import Tag

TICK_S = 0.1  # how often every session's clocks are looked at
IDLE_S = 0.25


class Acceptor:
    def __init__(
        self,
        settings: Settings,
        listener: socket.socket,
        gateway: str,
        metrics: Metrics,
        find_account: Callable[[str], str],
    ) -> None:
        listener.setblocking(False)
        self.settings = settings
        self.listener = listener
        self.gateway = gateway
        self.metrics = metrics
        self.store = Store(settings)
        self.day_ends = DayEnds(settings.data)
        self.pending = PendingConnections(settings, metrics, find_account)
        self.account_sessions: dict[str, AccountSession] = {}
        self.tick_s = self.accept_from_s = 0.0
        self.is_stopping = self.has_stopped = False  # another thread sets the first and reads the second

    def turn(self) -> None:
        ready, readable = self.wait()
        now_s = time.monotonic()
        if is_tick := now_s >= self.tick_s:
            self.tick_s = now_s + TICK_S
        due = [each for each in self.account_sessions.values() if is_tick or is_due(each, ready)]
        for account_session in due:
            self.step_session(account_session, readable, now_s)
        # After the account sessions, so that a client which has just hung up can log on again.
        for peer, logon in self.pending.logons(readable, now_s):
            if admitted := self.admit(peer, logon, now_s):
                self.step_session(admitted, set(), now_s)
                due.append(admitted)
        self.store.commit()
        for account_session in due:
            self.send(account_session, now_s)
        self.pending.reap_closed(readable, now_s)
        if self.listener.fileno() in readable and not self.pending.accept(self.listener, now_s):
            self.accept_from_s = now_s + TICK_S
        if is_tick:
            self.metrics.sessions.set(self.count_sessions())
            self.metrics.unanswered.set(sum(each.flow.unanswered for each in self.account_sessions.values()))
        if self.is_stopping and not self.account_sessions and not self.has_stopped:
            self.store.sync()
            self.has_stopped = True

    def wait(self) -> tuple[set[int], set[int]]:
        """The descriptors that are ready for anything, and those of them that should be read."""
        poller = select.poll()
        now_s = time.monotonic()
        is_idle = not (self.account_sessions or self.pending.throttled or self.store.unsynced_since_s)
        wait_s = IDLE_S if is_idle else self.tick_s - now_s
        if now_s >= self.accept_from_s and not self.is_stopping:
            poller.register(self.listener, select.POLLIN)
        for peer in (*self.pending.awaiting_logon, *self.pending.closing):
            poller.register(peer.descriptor, events(True, bool(peer.output)))
        for account_session in self.account_sessions.values():
            if account_session.client:
                peer = account_session.client[0]
                poller.register(peer.descriptor, events(account_session.wants_input, bool(peer.output)))
            if account_session.uplink and not account_session.outbound.is_congested:
                descriptor, writing, longest_s = account_session.uplink.interest()
                account_session.has_work |= longest_s <= 0
                if descriptor >= 0:
                    poller.register(descriptor, events(True, writing))
            wait_s = 0 if account_session.has_work else wait_s
        happened = poller.poll(max(wait_s, 0) * 1000)
        return {fd for fd, _ in happened}, {fd for fd, mask in happened if mask != select.POLLOUT}

    def step_session(self, account_session: AccountSession, readable: set[int], now_s: float) -> None:
        if account_session.client and self.is_stopping:
            account_session.client[1].start_logout("The FIX service is stopping")
        is_readable = account_session.client is not None and account_session.client[0].descriptor in readable
        account_session.step(now_s, is_readable)
        if not account_session.client:
            return
        peer, session = account_session.client
        if not session.ended and peer.stalled_s > self.settings.stall_timeout_s:
            session.end_cause = Cause.SLOW, "It stopped reading"
            session.end()
        if session.ended:
            cause, text = session.end_cause
            log = structlog.get_logger()
            say = log.info if cause in (Cause.LOGOUT, Cause.HUNG_UP) else log.warning
            say("session ended", account=session.account, cause=str(cause), text=text)
            account_session.release_client()
            self.pending.start_closing(peer, cause, now_s)

    def admit(self, peer: Peer, logon: Message, now_s: float) -> AccountSession | None:
        account = logon.get(Tag.SENDER_COMP_ID)
        account_session = self.account_sessions.get(account)
        if account_session and account_session.client:
            self.pending.refuse(peer, Cause.BAD_LOGON, f"{account} is already logged on", now_s)
        elif self.count_sessions() >= self.settings.max_connections:
            queue_logout(peer, logon, "Too many connections")
            self.pending.refuse(peer, Cause.CROWDED, "Too many connections", now_s)
        else:
            if not account_session:
                store = AccountStore(self.store, account)
                account_session = AccountSession(store, self.metrics, self.gateway, self.day_ends)
                self.account_sessions[account] = account_session
            structlog.get_logger().info("logon", account=account, address=peer.address)
            account_session.admit(peer, logon, key_of(logon))
            return account_session
        return None

    def send(self, account_session: AccountSession, now_s: float) -> None:
        if account_session.uplink:
            account_session.uplink.submit()
        if account_session.client:
            peer = account_session.client[0]
            was_congested = account_session.outbound.is_congested
            peer.write(now_s)
            account_session.has_work |= was_congested and not peer.output
        elif account_session.is_finished:
            account_session.close()
            self.account_sessions.pop(account_session.store.account, None)

    def count_sessions(self) -> int:
        return sum(account_session.client is not None for account_session in self.account_sessions.values())

    def stop(self) -> bool:
        """From any thread: log every client out. Says whether that is done."""
        self.is_stopping = True
        return self.has_stopped


def events(reading: bool, writing: bool) -> int:
    return select.POLLIN * reading | select.POLLOUT * writing


def is_due(account_session: AccountSession, ready: set[int]) -> bool:
    if account_session.has_work or (account_session.client and account_session.client[0].descriptor in ready):
        return True
    return account_session.uplink is not None and account_session.uplink.interest()[0] in ready
