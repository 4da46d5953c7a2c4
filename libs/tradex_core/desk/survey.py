"""The operator's statements, which cover many accounts and so come a page at a time."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.records import EVERY_SYMBOL, Command, CommandKind, Report, RequestKind

from tradex_core.desk.desk import OrderStore, Reporter
from tradex_core.errors import InputError, TradexError
from tradex_core.spool import Spool

PAGE_RECORDS = 1000
PAGE_STEPS = 8192  # the accounts and slots that one page examines


class Survey:
    """`ask`, then `take` with no command in flight, then `page`. Only `take` reads the store."""

    def __init__(self, store: OrderStore) -> None:
        self.store = store
        self.spool = Spool(cython.sizeof(Report))
        self.reporter = Reporter(store, self.spool)
        self.command: Command
        self.command.kind = CommandKind.CHECKPOINT  # any that holds no request
        self.reporter.command = cython.address(self.command)
        self.ask(RequestKind.LIST_ORDERS, 1, 0, EVERY_SYMBOL, 0)

    def ask(self, statement: int, account: int, last_account: int, symbol: int, place: int) -> None:
        """`place` is where to go on in the first account: an order's ID, or another row's slot. 0 is its start."""
        self.statement = statement
        self.account = account
        self.last_account = last_account
        self.symbol = symbol
        self.place = place
        self.is_lost = False

    def take(self) -> None:
        self.spool.clear()
        slot = self.resume() if self.place else self.reporter.first_row(self.statement, self.account)
        first = self.spool.total
        for _ in range(PAGE_STEPS):
            if self.is_lost or self.spool.total - first >= PAGE_RECORDS:
                break
            if slot:
                slot = self.examine(slot)
            elif self.account >= self.last_account:
                break
            else:
                self.account += 1
                slot = self.reporter.first_row(self.statement, self.account)
        self.account += slot == 0
        self.place = self.store.orders[slot].id if slot and self.statement == RequestKind.LIST_ORDERS else slot
        self.spool.flush(0)

    def resume(self) -> int:
        if self.statement == RequestKind.LIST_ORDERS:
            slot = self.store.find_order(self.place)
            if not slot or self.store.orders[slot].account != self.account:  # it has finished since
                slot = self.store.accounts[self.account].oldest_order
                while slot and self.store.orders[slot].id < self.place:
                    slot = self.store.orders[slot].newer
            return slot
        if self.statement == RequestKind.LIST_BALANCES:
            balances = self.store.ledger.balances.pool
            self.is_lost = self.place > self.store.ledger.balances.count or balances[self.place].account != self.account
        else:
            positions = self.store.positions
            self.is_lost = self.place > self.store.position_count or positions[self.place].account != self.account
        return 0 if self.is_lost else self.place

    def examine(self, slot: int) -> int:
        """Returns the next slot."""
        if self.symbol != EVERY_SYMBOL:
            if self.statement == RequestKind.LIST_ORDERS:
                if self.store.orders[slot].symbol != self.symbol:
                    return self.store.orders[slot].newer
            elif self.store.positions[slot].symbol != self.symbol:
                return self.store.positions[slot].next
        return self.reporter.write_row(self.statement, slot)

    def page(self) -> tuple[bytes, tuple[int, int] | None]:
        """Report records, and the account and place that the next page begins with, if there is one."""
        if self.is_lost:
            raise InputError("`after` is not the `next` of an earlier page")
        if self.spool.has_failed:
            raise TradexError("out of memory for a statement")
        records = self.spool.kept[: self.spool.kept_count * cython.sizeof(Report)] if self.spool.kept_count else b""
        return records, (self.account, self.place) if self.account <= self.last_account else None
