"""A session for orders, from its Logon until its client has gone and its requests are answered."""

from __future__ import annotations

import cython

from tradex_client.link import Interest
from tradex_fix.compiled import SessionStore
from tradex_fix.inquiry import Inquiry
from tradex_fix.keys import key_of
from tradex_fix.layout import Doubt, Tag
from tradex_fix.market.viewer import Viewer
from tradex_fix.metrics import Cause
from tradex_fix.pending import Applicant
from tradex_fix.questions import answer
from tradex_fix.session import MAX_UNANSWERED, FixSession, Flow, Uplink
from tradex_fix.surroundings import Surroundings

if not cython.compiled:
    from tradex_fix.account_session import KEY_CHANGED, AccountSession, Client


class OrderSession(AccountSession):
    def __init__(self, store: SessionStore, surroundings: Surroundings) -> None:
        super().__init__(store, surroundings)
        self.flow = Flow(self.outbound, surroundings.day_ends, surroundings.listings)
        self.uplink: Uplink | None = None
        self.inquiry: Inquiry | None = None

    def admit(self, applicant: Applicant) -> None:
        key = key_of(applicant.logon)
        if self.uplink and self.uplink.key != key:
            self.drop_key()
        elif self.flow.has_order_to_cancel:
            self.hang_up()
        self.uplink = self.uplink or Uplink(self.surroundings.gateway, key, self.flow)
        self.flow.daily_reset_us = self.surroundings.last_reset_ns() // 1000
        self.attach(applicant, Viewer(self.surroundings.market, self.outbound))
        if self.progress.doubt == Doubt.NUMBERS:
            self.recover_numbers(applicant)
        else:
            self.log_on(applicant)

    def make_session(self, viewer: Viewer | None) -> FixSession:
        return FixSession(self.outbound, self.flow, viewer)

    def recover_numbers(self, applicant: Applicant) -> None:
        """The next reports get the numbers that they may already have been sent under, for the client to ask for.

        A client that resets cannot ask, so it gets them all, marked as possible resends.
        """
        resets = applicant.logon.flag(Tag.RESET_SEQ_NUM_FLAG) or self.is_reset_due()
        self.applicant = applicant
        self.outbound.attach(None, applicant.dialect)
        self.outbound.may_repeat = resets
        self.progress.is_open = not resets

    def finish_recovery(self, applicant: Applicant) -> None:
        self.applicant = None
        self.progress.doubt = Doubt.REQUESTS
        self.progress.is_open = self.outbound.may_repeat = False
        self.outbound.attach(applicant.peer.output, applicant.dialect)
        self.log_on(applicant)

    def wants_input(self) -> bool:
        return AccountSession.wants_input(self) and self.flow.unanswered() < MAX_UNANSWERED and not self.applicant

    def is_finished(self) -> bool:
        return not self.client and (not self.uplink or not self.flow.unanswered() or self.uplink.is_stuck())

    def count_unanswered(self) -> int:
        return self.flow.unanswered()

    def interests(self) -> list[Interest]:
        if self.outbound.is_congested() or not self.uplink:
            return []
        if self.inquiry and self.uplink.is_current():
            return [self.uplink.interest(), self.inquiry.interest()]
        return [self.uplink.interest()]

    def check_key(self) -> None:
        """The gateway does that."""

    def read_client(self, client: Client, is_readable: bool) -> None:
        if not self.applicant:
            AccountSession.read_client(self, client, is_readable)
        elif client.peer.has_hung_up():
            client.session.end_cause = Cause.HUNG_UP, "It did not wait for the exchange"
            client.session.end()

    def step_source(self) -> None:
        uplink = self.uplink
        if uplink is None:
            return
        if self.outbound.is_congested():  # reports wait in the exchange's journal meanwhile
            uplink.keep_alive()
            return
        if self.applicant and self.client and self.client.session.ended:
            return
        try:
            self.has_work |= uplink.step()
            if self.applicant and (uplink.is_current() or uplink.is_stuck()):
                self.finish_recovery(self.applicant)
            if uplink.is_current():
                self.has_work |= self.flow.dispatch()
                if self.flow.asking or self.inquiry:
                    self.step_inquiry(uplink)
        except PermissionError:
            self.drop_key()
            if self.client and self.applicant:
                self.client.session.end_cause = Cause.WRONG_KEY, KEY_CHANGED
                self.client.session.end()
            elif self.client and not self.client.session.ended:
                self.client.session.refuse(KEY_CHANGED, Cause.WRONG_KEY)

    def step_inquiry(self, uplink: Uplink) -> None:
        if self.flow.asking and not self.inquiry:
            self.inquiry = Inquiry(uplink.address, uplink.key, answer(self.flow, self.flow.asking))
        if self.inquiry and self.inquiry.step():
            self.inquiry = None
            self.has_work = True

    def submit(self, safe: int) -> None:
        if self.uplink and self.store.renumbered <= safe:
            self.uplink.submit()

    def release_client(self) -> None:
        super().release_client()
        if self.applicant:
            self.applicant = None
            self.outbound.may_repeat = False
            self.hang_up()

    def drop_key(self) -> None:
        """Orders that were sent with the old key must not go in under the next one."""
        self.flow.expire_all()
        self.hang_up()

    def hang_up(self) -> None:
        """The exchange then cancels the orders that were entered to be cancelled on disconnect."""
        if self.uplink:
            self.uplink.close()
        if self.inquiry:
            self.inquiry.close()
        self.uplink = None
        self.inquiry = None
        self.flow.asking = None
        self.flow.has_order_to_cancel = False

    def close(self) -> None:
        self.hang_up()
        super().close()
