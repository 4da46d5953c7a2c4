"""The service's loop. A turn takes input, writes all that follows from it to the store, and only then sends.

Whenever the process dies, the store therefore knows at least as much as any client or the gateway was told.
"""

from __future__ import annotations

import socket
import time

import cython
import structlog

from tradex_core.streams.copies import Copies
from tradex_core.streams.layout import Role
from tradex_fix.layout import Doubt, Tag
from tradex_fix.metrics import Cause
from tradex_fix.pending import Applicant, PendingConnections
from tradex_fix.safety import Safety
from tradex_fix.store import Store
from tradex_fix.surroundings import DROP_COPY, MARKET_DATA, ORDERS, Surroundings

if not cython.compiled:
    from tradex_fix.account_session import AccountSession, DropCopySession
    from tradex_fix.order_session import OrderSession
    from tradex_fix.watching import POLLIN, POLLOUT, Watched, events

TICK_S = 0.1  # how often every session's clocks are looked at
IDLE_S = 0.25
KINDS = {ORDERS: OrderSession, MARKET_DATA: AccountSession, DROP_COPY: DropCopySession}


class Acceptor:
    def __init__(self, surroundings: Surroundings, listener: socket.socket) -> None:
        listener.setblocking(False)
        self.surroundings = surroundings
        self.settings = surroundings.settings
        self.market = surroundings.market
        self.listener = listener
        self.store = Store(self.settings.data, surroundings.segment.session, self.settings.fix_kept_orders)
        self.safety = Safety(self.store.log, self.settings, Copies(surroundings.segment, Role.FIX))
        self.safe = 0  # the store's position
        self.decided = 0  # that of the latest decision
        self.pending = PendingConnections(surroundings)
        self.account_sessions: dict[str, AccountSession] = {}
        self.drop_copies: list[DropCopySession] = []
        self.busy: dict[AccountSession, None] = {}  # they have work for the next turn
        self.withheld: dict[AccountSession, None] = {}  # they have some once more of the store is safe
        self.watched = Watched()
        self.poll = self.watched.poller.poll
        self.listener_descriptor = listener.fileno()
        self.pending_descriptor = self.pending.poller.fileno()
        for descriptor in (self.listener_descriptor, self.pending_descriptor, *self.safety.descriptors):
            self.watched.poller.register(descriptor, POLLIN)
        self.tick_s = 0.0
        self.reset_ns = surroundings.last_reset_ns()
        self.is_stopping = self.has_stopped = False  # another thread sets the first and reads the second

    def turn(self) -> None:
        readable: set[int] = set()
        due = self.wait(readable)
        now_s = time.monotonic()
        is_tick = now_s >= self.tick_s
        if is_tick:
            self.tick(now_s)
            due = dict.fromkeys(self.account_sessions.values())
        for account_session in due:
            self.step_session(account_session, readable, now_s)
        # After the account sessions, so that a client which has just hung up can log on again.
        has_pending = is_tick or self.pending_descriptor in readable
        pending_readable = self.pending.find_readable() if has_pending else set()
        for applicant in self.pending.applicants(pending_readable, now_s) if has_pending else ():
            if admitted := self.admit(applicant, now_s):
                self.step_session(admitted, set(), now_s)
                due[admitted] = None
        for viewer in self.market.serve(now_s) if self.market.books else ():
            due[self.account_sessions[viewer.outbound.progress.name]] = None
        self.commit(due, is_tick)
        for account_session in due:
            self.send(account_session, now_s)
        if has_pending or self.pending.has_output:
            self.pending.reap_closed(pending_readable, now_s, self.safe)
        if self.listener_descriptor in readable and (self.is_stopping or not self.pending.accept(self.listener, now_s)):
            self.watched.poller.register(self.listener, 0)  # until the next tick
        self.tidy(is_tick)

    def wait(self, readable: set[int]) -> dict[AccountSession, None]:
        """Adds the descriptors that should be read, and returns the sessions that have something to do."""
        if self.market.count or self.drop_copies:
            self.surroundings.segment.bells.listen(Role.FIX, True)
            self.busy |= {each: None for each in self.drop_copies if each.drop_copy.has_work()}
            if self.withheld and self.safety.position() > self.safe:  # `listen` may have taken the ring that said so
                self.busy |= self.withheld
        if self.busy or self.store.compaction or (self.market.books and self.market.has_work()):
            wait_s = 0.0
        elif self.account_sessions or self.pending.throttled or self.pending.closing:
            wait_s = max(self.tick_s - time.monotonic(), 0)
        else:
            wait_s = IDLE_S
        due, self.busy = self.busy, {}
        for descriptor, mask in self.poll(wait_s * 1000):
            if mask != POLLOUT:
                readable.add(descriptor)
            if owner := self.watched.owners.get(descriptor):
                due[owner] = None
            else:
                self.safety.clear(descriptor)
        return due

    def tick(self, now_s: float) -> None:
        self.tick_s = now_s + TICK_S
        self.watched.poller.register(self.listener, events(not self.is_stopping, False))
        before_ns, self.reset_ns = self.reset_ns, self.surroundings.last_reset_ns()
        for account_session in self.account_sessions.values():
            account_session.check_key()
            account_session.count_messages()
            account_session.transcript.flush()
            if account_session.client and before_ns < self.reset_ns and account_session.is_reset_due():
                account_session.client.session.start_logout("The daily reset is due. Log on again from MsgSeqNum 1")
        metrics = self.surroundings.metrics
        metrics.sessions.set(self.count_sessions())
        metrics.unanswered.set(sum([each.count_unanswered() for each in self.account_sessions.values()]))

    def step_session(self, account_session: AccountSession, readable: set[int], now_s: float) -> None:
        if self.is_stopping and account_session.client:
            account_session.client.session.start_logout("The FIX service is stopping")
        account_session.store.safe = self.safe
        account_session.step(now_s, readable)
        if not account_session.client:
            return
        peer = account_session.client.peer
        session = account_session.client.session
        if peer.stalled_s and peer.stalled_s > self.settings.stall_timeout_s and not session.ended:
            session.end_cause = Cause.SLOW, "It stopped reading"
            session.end()
        if session.ended:
            cause, text = session.end_cause
            log = structlog.get_logger()
            say = log.info if cause in (Cause.LOGOUT, Cause.HUNG_UP) else log.warning
            say("session ended", account=account_session.account, cause=str(cause), text=text)
            account_session.release_client()
            account_session.last_peer = peer
            self.pending.start_closing(peer, cause, now_s)

    def admit(self, applicant: Applicant, now_s: float) -> AccountSession | None:
        """A Logon that is refused here is told why in its own session, unless it resets or the numbers are in doubt."""
        peer, logon, _, trouble = applicant
        name = applicant.session_name
        account_session = self.account_sessions.get(name)
        if account_session and account_session.client:
            self.pending.refuse(peer, logon, Cause.BAD_LOGON, f"{account_session.account} is already logged on", now_s)
            return None
        if is_crowded := not trouble and self.count_sessions() >= self.settings.max_connections:
            trouble = "Too many connections"
        store = self.store.session(name)
        if trouble and (logon.flag(Tag.RESET_SEQ_NUM_FLAG) or store.progress.doubt == Doubt.NUMBERS):
            self.pending.refuse(peer, logon, Cause.CROWDED if is_crowded else Cause.BAD_LOGON, trouble, now_s)
            return None
        if not account_session:
            account_session = KINDS[logon.get(Tag.TARGET_COMP_ID)](store, self.surroundings)
            self.account_sessions[name] = account_session
            if isinstance(account_session, DropCopySession):
                self.drop_copies.append(account_session)
        structlog.get_logger().info("logon", account=account_session.account, address=peer.address)
        account_session.admit(applicant._replace(trouble=trouble))
        return account_session

    def commit(self, due: dict[AccountSession, None], is_tick: bool) -> None:
        """Requests leave before the store is synced, so that it and the journal reach the disk at the same time."""
        has_decided = self.store.commit([account_session.store for account_session in due])
        for account_session in due:
            account_session.submit(self.safe)
        if has_decided:
            self.decided = self.store.log.end
            self.safety.ask_for_copy()
            self.safety.sync()
        if self.safe < self.decided or is_tick:
            before, self.safe = self.safe, self.safety.position()
            if self.safe > before and self.withheld:
                due |= self.withheld
                self.withheld = {}

    def send(self, account_session: AccountSession, now_s: float) -> None:
        masks = {}
        if account_session.last_peer:
            account_session.last_peer.needed = account_session.store.decided
            account_session.last_peer = None
        account_session.submit(self.safe)
        if account_session.client:
            peer = account_session.client.peer
            was_congested = account_session.outbound.is_congested()
            peer.needed = account_session.store.decided
            peer.write(now_s, self.safe)
            is_reading = account_session.wants_input()
            account_session.has_work |= is_reading and account_session.has_unread
            account_session.has_work |= was_congested and not account_session.outbound.is_full()
            if mask := events(is_reading, peer.free > 0):
                masks[peer.descriptor] = mask
        if account_session.is_finished():
            self.close(account_session)
            return
        for descriptor, is_writing, longest_s in account_session.interests():
            account_session.has_work |= longest_s <= 0
            if descriptor >= 0:
                masks[descriptor] = events(True, is_writing)
        self.watched.set(account_session, masks)
        if account_session.has_work:
            self.busy[account_session] = None
        if account_session.store.decided > self.safe:
            self.withheld[account_session] = None

    def close(self, account_session: AccountSession) -> None:
        account_session.close()
        self.watched.set(account_session, {})
        self.withheld.pop(account_session, None)
        del self.account_sessions[account_session.progress.name]
        if isinstance(account_session, DropCopySession):
            self.drop_copies.remove(account_session)

    def tidy(self, is_tick: bool) -> None:
        if is_tick:
            self.store.tidy(self.safe)
            self.safety.ask_for_copy()  # so that a takeover has little to make again
        if self.store.compaction:
            self.store.compact_some()
        if self.is_stopping and not self.account_sessions and not self.pending.has_output and not self.has_stopped:
            self.store.log.sync()
            self.has_stopped = True

    def count_sessions(self) -> int:
        return sum(account_session.client is not None for account_session in self.account_sessions.values())

    def stop(self) -> bool:
        """From any thread: log every client out. Says whether that is done."""
        self.is_stopping = True
        return self.has_stopped
