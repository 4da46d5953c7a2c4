"""One session while it is in use: its client, and whatever gives it something to send."""

from __future__ import annotations

from tradex_client.link import Interest
from tradex_fix.codec import Oversized
from tradex_fix.compiled import Outbound, Peer, SessionStore
from tradex_fix.keys import key_of
from tradex_fix.layout import Doubt
from tradex_fix.market.viewer import Viewer
from tradex_fix.metrics import Cause
from tradex_fix.pending import Applicant
from tradex_fix.session import DropCopy, FixSession
from tradex_fix.surroundings import Surroundings

MAX_HELD = 4096  # with this many messages waiting for a number, the client's socket is not read
KEY_CHANGED = "The key is no longer valid"


class Client:
    def __init__(self, peer: Peer, session: FixSession, viewer: Viewer | None) -> None:
        self.peer = peer
        self.session = session
        self.viewer = viewer


class AccountSession:
    """By itself, a session for market data."""

    def __init__(self, store: SessionStore, surroundings: Surroundings) -> None:
        self.store = store
        self.progress = store.progress
        self.surroundings = surroundings
        self.account, _, comp_id = store.progress.name.rpartition(".")
        self.transcript = surroundings.transcript(store.progress.name)
        self.outbound = Outbound(store, self.account, comp_id, self.transcript)
        self.client: Client | None = None
        self.applicant: Applicant | None = None  # whose Logon waits until the session knows its numbers
        self.last_peer: Peer | None = None  # that has just been released, until its last messages are committed
        self.key = ""
        self.number = 0  # the account's
        self.has_unread = False  # messages wait in the client's framer
        self.has_work = True
        self.counted = 0, 0  # the messages sent and resent that the metrics have

    def admit(self, applicant: Applicant) -> None:
        self.number = self.surroundings.keys.number_of(self.account)
        self.progress.doubt = Doubt.NONE  # it sends nothing that the store has not made safe
        self.attach(applicant, Viewer(self.surroundings.market, self.outbound))
        self.log_on(applicant)

    def attach(self, applicant: Applicant, viewer: Viewer | None) -> None:
        self.key = key_of(applicant.logon)
        self.outbound.attach(applicant.peer.output, applicant.dialect)
        self.client = Client(applicant.peer, self.make_session(viewer), viewer)
        self.transcript.note(f"Connected from {applicant.peer.address}")
        self.transcript.received(applicant.logon)
        self.has_unread = self.has_work = True

    def make_session(self, viewer: Viewer | None) -> FixSession:
        return FixSession(self.outbound, None, viewer)

    def log_on(self, applicant: Applicant) -> None:
        assert self.client
        if self.is_reset_due():
            self.outbound.reset()
            self.progress.logon_ns = 0
            self.transcript.note("The daily reset has set both sequence numbers to 1")
        if applicant.trouble:
            self.client.session.refuse(applicant.trouble, Cause.BAD_LOGON)
        else:
            self.client.session.log_on(applicant.logon)

    def is_reset_due(self) -> bool:
        return 0 < self.progress.logon_ns < self.surroundings.last_reset_ns()

    def wants_input(self) -> bool:
        return not self.outbound.is_full() and self.progress.held - self.progress.held_taken < MAX_HELD

    def is_finished(self) -> bool:
        return not self.client

    def count_unanswered(self) -> int:
        return 0

    def interests(self) -> list[Interest]:
        """Of its connections to the gateway."""
        return []

    def check_key(self) -> None:
        if self.client and not self.client.session.ended and not self.surroundings.keys.opens(self.number, self.key):
            self.client.session.refuse(KEY_CHANGED, Cause.WRONG_KEY)

    def step(self, now_s: float, readable: set[int]) -> None:
        self.has_work = False
        client = self.client
        if client:
            self.read_client(client, client.peer.descriptor in readable)
        self.step_source()
        if client and not client.session.ended:
            if not self.wants_input():
                client.session.restart_silence_timers(now_s)
            self.has_work |= self.outbound.step()
            if not self.applicant:
                client.session.check_clocks(now_s)
            if client.viewer and client.viewer.can_send():
                self.surroundings.market.due[client.viewer] = None

    def step_source(self) -> None:
        pass

    def read_client(self, client: Client, is_readable: bool) -> None:
        peer = client.peer
        session = client.session
        if is_readable and not self.has_unread:
            peer.framer.feed(peer.read())
            self.has_unread = True
        try:
            if self.has_unread and self.wants_input():
                self.has_unread = session.read(peer.framer)
        except Oversized as error:
            session.refuse(str(error), Cause.OVERSIZED)
        if peer.is_gone and not self.has_unread and not session.ended:
            if not session.logout_by_s:
                session.end_cause = Cause.HUNG_UP, ""
            session.end()

    def submit(self, safe: int) -> None:
        """Called after each commit."""

    def count_messages(self) -> None:
        metrics = self.surroundings.metrics
        sent, resent = self.counted
        self.counted = self.outbound.sent_count, self.outbound.resent_count
        metrics.sent.inc(self.outbound.sent_count - sent)
        metrics.resent.inc(self.outbound.resent_count - resent)
        if self.client:
            metrics.received.inc(self.client.session.received_count)
            metrics.rejects.inc(self.client.session.reject_count)
            self.client.session.received_count = self.client.session.reject_count = 0

    def release_client(self) -> None:
        assert self.client
        cause, text = self.client.session.end_cause
        self.transcript.note(f"Disconnected: {cause}{f': {text}' if text else ''}")
        self.transcript.flush()
        self.count_messages()
        if self.client.viewer:
            self.client.viewer.close()
        self.client = None
        self.outbound.attach(None, self.outbound.dialect)

    def close(self) -> None:
        self.transcript.flush()
        self.transcript.close()


class DropCopySession(AccountSession):
    def admit(self, applicant: Applicant) -> None:
        surroundings = self.surroundings
        self.number = surroundings.keys.number_of(self.account)
        self.progress.doubt = Doubt.NONE
        self.attach(applicant, None)
        self.log_on(applicant)
        self.drop_copy = DropCopy(
            self.outbound, surroundings.keys, surroundings.listings, surroundings.directory, self.number
        )

    def step_source(self) -> None:
        self.drop_copy.step()
        self.has_work |= self.drop_copy.has_work()
