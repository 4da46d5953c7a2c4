"""How much each account may ask at once. docs/fairness.md gives the reasons.

Whatever is over its share stays in the account's own socket, so the queues that all accounts pass through stay short.
"""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.native import load_relaxed
from cython.cimports.tradex_gateway.layout import AccountLoad

from tradex_core.memory import Slab
from tradex_core.streams.segment import Segment

if not cython.compiled:
    from tradex_core.memory import address_of

SMALLEST_SHARE = 16
BURST_NS = 1_000_000_000  # an allowance holds a second's worth
LOGIN_NS = 2_000_000
STATEMENT_NS = 2_000_000
ROW_NS = 10_000


class Shares:
    def __init__(self, segment: Segment, share: int) -> None:
        self.whole_share = segment.requests.capacity  # of an account that is alone
        self.share = min(share, self.whole_share)
        self.slab = Slab((segment.header.max_accounts + 1) * cython.sizeof(AccountLoad), sparse=True)
        self.loads: cython.Pointer[AccountLoad] = cython.cast("AccountLoad*", self.slab.start)
        self.repeats: cython.Pointer[int] = cython.cast("int64_t*", address_of(segment.repeats))
        self.trading_accounts = 0  # that have a connection which may send requests
        self.busy_accounts = 0  # that have a request in flight

    def add_traders(self, account: int, count: int) -> None:
        load = cython.address(self.loads[account])
        self.trading_accounts -= load.traders > 0
        load.traders += count
        self.trading_accounts += load.traders > 0

    def add_in_flight(self, account: int, count: int) -> None:
        """Answers to the gateway before this one are taken off too, so the count stops at 0."""
        load = cython.address(self.loads[account])
        self.busy_accounts -= load.in_flight > 0
        load.in_flight = max(load.in_flight + count, 0)
        self.busy_accounts += load.in_flight > 0

    def note_repeats(self, account: int) -> None:
        """The OMS drops a repeat with no answer, and counts it instead."""
        repeats = load_relaxed(cython.address(self.repeats[account]))
        self.add_in_flight(account, self.loads[account].repeats - repeats)
        self.loads[account].repeats = repeats

    def note_all_repeats(self, accounts: int) -> None:
        """An account that has left asks for no room, and would count as busy for ever."""
        for account in range(1, accounts + 1 if self.busy_accounts else 0):
            if self.loads[account].in_flight:
                self.note_repeats(account)

    def room(self, account: int) -> int:
        """How many more requests the account may have in flight. Where several are busy, they divide one share."""
        if self.trading_accounts < 2:
            return self.whole_share - self.loads[account].in_flight
        share = max(self.share // max(self.busy_accounts - 1, 1), SMALLEST_SHARE)
        return share - self.loads[account].in_flight

    def may_log_in(self, account: int, now_ns: int) -> bool:
        return self.loads[account].logins_paid_ns <= now_ns + BURST_NS

    def charge_login(self, account: int, now_ns: int) -> None:
        load = cython.address(self.loads[account])
        load.logins_paid_ns = max(load.logins_paid_ns, now_ns) + LOGIN_NS

    def may_ask(self, account: int, now_ns: int) -> bool:
        """One statement at a time is being made or read, so they take no more memory than the orders themselves."""
        load: AccountLoad = cython.address(self.loads[account])
        return load.questions_paid_ns <= now_ns + BURST_NS and not load.unsent_statements and not load.is_asking

    def set_asking(self, account: int, is_asking: bool) -> None:
        self.loads[account].is_asking = is_asking

    def add_unsent_statements(self, account: int, count: int) -> None:
        load = cython.address(self.loads[account])
        load.unsent_statements += count

    def charge_statement(self, account: int, now_ns: int, rows: int) -> None:
        load = cython.address(self.loads[account])
        load.questions_paid_ns = max(load.questions_paid_ns, now_ns) + STATEMENT_NS + rows * ROW_NS
