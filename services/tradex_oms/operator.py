"""The operator's actions. Each is a command, so it is journaled, and each returns once it is acknowledged."""

import threading
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from tradex_core import commands
from tradex_core.desk.accounts import check_account_set
from tradex_core.desk.layout import Refusal
from tradex_core.errors import InputError
from tradex_core.instruments import (
    Instrument,
    change_listing,
    check_revised,
    revise,
    short_name,
    symbol_of,
    terms_of,
    to_listing,
)
from tradex_core.journal.layout import Stream
from tradex_core.records import EVERY_SYMBOL, Account, Command, Listing, Phase, Request, RequestKind
from tradex_core.runtime.schedule import Change
from tradex_core.streams.copies import Copies
from tradex_core.streams.layout import Role
from tradex_core.trading.statements import Balance, read_balances
from tradex_oms.oms import Oms

Page = tuple[bytes, tuple[int, int] | None]


class Operator:
    """Whoever reads the store and then acts on what it read holds `lock` meanwhile."""

    def __init__(self, oms: Oms, pause: Callable[[float], object] = time.sleep) -> None:
        self.oms = oms
        self.segment = oms.segment
        self.store = oms.store
        self.pause = pause
        self.copies = Copies(oms.segment, Role.OMS)
        self.lock = threading.RLock()
        self.scheduled = Change(0, Phase.OPEN)  # the phase that a new instrument starts in

    def operate(self, operations: Iterable[Command]) -> int:
        """Returns the Refusal of the last command that had one."""
        with self.lock:
            self.settle()
            self.oms.refusal = Refusal.NONE
            for command in operations:
                records = b"".join(map(bytes, commands.records_of(command)))
                self.wait_until(partial(self.oms.inbox.ring.append, records))
            self.settle()
            marks = [ring.marks for ring in self.segment.streams]
            self.wait_until(lambda: marks[Stream.COMMANDS].consumed >= self.oms.operated)
            heads = [(mark, mark.head) for mark in marks]
            self.wait_until(lambda: all(mark.released >= head for mark, head in heads))
            return self.oms.refusal

    def survey(self, statement: RequestKind, accounts: range, symbol: int = EVERY_SYMBOL, place: int = 0) -> Page:
        """One page of the accounts' statements, once all that it tells of is acknowledged."""
        with self.lock:
            self.settle()
            self.oms.survey.ask(statement, accounts.start, accounts.stop - 1, symbol, place)
            self.operate([Command(request=Request(kind=statement))])
            return self.oms.survey.page()

    def balances(self, account: int) -> dict[str, Balance]:
        statement, following = self.survey(RequestKind.LIST_BALANCES, range(account, account + 1))
        while following:
            more, following = self.survey(RequestKind.LIST_BALANCES, range(account, account + 1), place=following[1])
            statement += more
        return read_balances(statement)

    def wait_for_copies(self) -> None:
        """Until a standby that is awaited has the files at the top of the directory as they are now."""
        ticket = self.copies.ask()
        self.wait_until(lambda: self.copies.confirmed() >= ticket)

    def settle(self) -> None:
        """Wait until the store has every earlier action in it, even one whose caller gave up waiting."""
        inbox = self.oms.inbox.ring.marks
        self.wait_until(lambda: inbox.consumed == inbox.head)

    def wait_until(self, condition: Callable[[], bool]) -> None:
        """However long another service is away. Only `pause` can end the wait, by raising."""
        while not condition():
            self.oms.wake()
            self.pause(0.001)

    def publish(self) -> None:
        """Show the other services the accounts' key hashes and how many symbols there are."""
        with self.lock:
            totals = self.store.read_totals()
            if not totals.day:
                return  # a new exchange has yet to get all its accounts, and the gateway waits for them
            for index, account in enumerate(self.accounts().values()):
                key = self.segment.keys[index]
                if (key.name, key.key_hash) != (account[1].name, account[1].key_hash):
                    key.name = account[1].name
                    key.key_hash = account[1].key_hash
            self.segment.header.symbols = totals.symbols
            self.segment.header.accounts = totals.accounts

    def accounts(self) -> dict[str, tuple[int, Account]]:
        """Each account's index and a copy of its terms, by name."""
        self.settle()
        terms = map(self.store.account, range(1, self.store.read_totals().accounts + 1))
        return {account.name.decode(errors="replace"): (index, account) for index, account in enumerate(terms, 1)}

    def listings(self) -> dict[str, tuple[int, Listing]]:
        self.settle()
        listings = map(self.store.listing, range(self.store.read_totals().symbols))
        return {symbol_of(listing): (index, listing) for index, listing in enumerate(listings)}

    def add_instruments(self, instruments: Iterable[Instrument]) -> list[str]:
        """List those whose symbols are new, and return the symbols."""
        with self.lock:
            listed = self.listings()
            new = {
                each.symbol: to_listing(each, self.segment.groups) for each in instruments if each.symbol not in listed
            }
            if len(listed) + len(new) > self.store.max_symbols:
                raise InputError(
                    f"{len(listed) + len(new):,} symbols are more than max_symbols, {self.store.max_symbols:,}"
                )
            names = [each.symbol for _, each in listed.values()] + [each.symbol for each in new.values()]
            if len(set(names)) < len(names):
                raise InputError("two long symbols have the same short name: change a character of the new one")
            for each in new.values():
                each.phase, each.is_closing = self.scheduled.phase, self.scheduled.is_closing
            self.operate(commands.list_symbol(index, each) for index, each in enumerate(new.values(), len(listed)))
            self.publish()
            return list(new)

    def change_instrument(self, index: int, changes: Mapping[str, Any]) -> None:
        with self.lock:
            self.change_terms(index, change_listing(self.store.listing(index), changes))

    def list_again(self, index: int, instrument: Instrument) -> None:
        with self.lock:
            revised = revise(self.store.listing(index), terms_of(instrument))
            revised.phase, revised.is_closing = self.scheduled.phase, self.scheduled.is_closing
            self.change_terms(index, revised)

    def change_terms(self, index: int, revised: Listing) -> None:
        self.operate([commands.change_terms(index, revised)])
        check_revised(revised, self.store.listing(index))

    def set_account(self, account: Account) -> None:
        """Add or change an account. A new key ends its connections, and the kill switch cancels its orders."""
        with self.lock:
            accounts = self.accounts()
            index, old = accounts.get(account.name.decode(), (len(accounts) + 1, account))
            if index > self.store.max_accounts:
                raise InputError(f"there are already max_accounts accounts, {self.store.max_accounts:,}")
            others = (other.key_hash for place, other in accounts.values() if place != index)
            if account.key_hash and account.key_hash in others:
                raise InputError(f"the key of {account.name.decode()} belongs to another account")
            change = commands.set_account(index, account, key_changed=old.key_hash != account.key_hash)
            refusal = self.operate([change, mass_cancel(index)] if account.killed else [change])
            check_account_set(refusal, account.name.decode())
            self.publish()


def mass_cancel(account: int = 0, symbol: str = "", side: int = 0) -> Command:
    """0 and the empty string mean all."""
    name = short_name(symbol.encode())
    return Command(request=Request(kind=RequestKind.MASS_CANCEL, account=account, symbol=name, side=side))
