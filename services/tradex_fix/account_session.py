"""Everything of one account, from its Logon until its client has gone and its requests are answered."""

from tradex_core.runtime.day_ends import DayEnds
from tradex_fix.codec import Message, Oversized
from tradex_fix.flow import MAX_UNANSWERED, Flow
from tradex_fix.metrics import Cause, Metrics
from tradex_fix.outbound import BACKLOG_BYTES, Outbound
from tradex_fix.peer import Peer
from tradex_fix.session import FixSession
from tradex_fix.store import AccountStore
from tradex_fix.uplink import Uplink


class AccountSession:
    def __init__(self, store: AccountStore, metrics: Metrics, gateway: str, day_ends: DayEnds) -> None:
        self.store = store
        self.metrics = metrics
        self.gateway = gateway
        self.outbound = Outbound(store, metrics)
        self.flow = Flow(self.outbound, day_ends)
        self.uplink: Uplink | None = None
        self.client: tuple[Peer, FixSession] | None = None
        self.has_work = True  # it did something in its last turn, so it may have more to do

    def admit(self, peer: Peer, logon: Message, key: str) -> None:
        if self.uplink and self.uplink.key != key:
            self.drop_key()
        self.uplink = self.uplink or Uplink(self.gateway, key, self.flow)
        self.outbound.attach(peer.output)
        session = FixSession(self.outbound, self.flow)
        self.client = (peer, session)
        self.has_work = True
        session.log_on(logon)

    @property
    def wants_input(self) -> bool:
        return len(self.outbound.output) < BACKLOG_BYTES and self.flow.unanswered < MAX_UNANSWERED

    @property
    def is_finished(self) -> bool:
        return not self.client and not (self.uplink and self.flow.unanswered)

    def step(self, now_s: float, is_readable: bool) -> None:
        self.has_work = False
        if self.client:
            self.read_client(*self.client, is_readable)
        if self.uplink:
            self.step_uplink(self.uplink)
        if self.client and not self.client[1].ended:
            if not self.wants_input:
                self.client[1].restart_silence_timers(now_s)
            self.has_work |= self.outbound.step()
            self.client[1].check_clocks(now_s)
        self.store.save_progress()

    def read_client(self, peer: Peer, session: FixSession, is_readable: bool) -> None:
        if is_readable:
            peer.framer.feed(peer.read())
        try:
            while not session.ended and (message := peer.framer.take()):
                self.metrics.received.inc()
                session.receive(message)
        except Oversized as error:
            session.log_out(Cause.OVERSIZED, str(error))
            session.end()
        if peer.is_gone and not session.ended:
            if not session.logout_by_s:
                session.end_cause = Cause.HUNG_UP, ""
            session.end()

    def step_uplink(self, uplink: Uplink) -> None:
        if self.outbound.is_congested:  # reports wait in the exchange's journal meanwhile
            uplink.keep_alive()
            return
        try:
            self.has_work |= uplink.step()
        except PermissionError:
            self.drop_key()
            if self.client and not self.client[1].ended:
                self.client[1].log_out(Cause.WRONG_KEY, "The key is no longer valid")
                self.client[1].end()
        if uplink.is_current:
            self.has_work |= self.flow.dispatch()

    def drop_key(self) -> None:
        """Orders that were sent with the old key must not go in under the next one."""
        self.flow.expire_all()
        self.close()

    def release_client(self) -> None:
        self.client = None
        self.outbound.attach(bytearray())

    def close(self) -> None:
        if self.uplink:
            self.uplink.close()
        self.uplink = None
