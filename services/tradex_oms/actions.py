"""What each request of the control socket does. Every change is complete and acknowledged when its method returns."""

import time
from decimal import Decimal
from typing import Any

from msgspec import UNSET, UnsetType

from tradex_core import commands
from tradex_core.desk.accounts import (
    apply_limits,
    check_known_asset,
    check_transferred,
    describe_account,
    read_transfer,
)
from tradex_core.desk.layout import Refusal
from tradex_core.errors import InputError, TradexError
from tradex_core.instruments import Instrument, check_not_delisted, from_listing, terms_of
from tradex_core.records import EVERY_SYMBOL, FEE_ACCOUNT, Account, Listing, Phase, Side
from tradex_core.runtime import addresses, keys
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.latency import RecentLatency
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.status import read_status
from tradex_core.streams.layout import Role
from tradex_core.streams.segment import role_name
from tradex_core.telemetry.layout import Count
from tradex_core.trading.statements import NO_BALANCE, describe
from tradex_core.trading.terms import PHASE_NAMES
from tradex_oms import protocol
from tradex_oms.days import Days
from tradex_oms.operator import Operator, mass_cancel
from tradex_oms.playing import Playing
from tradex_oms.queries import answer_page

SNAPSHOT_TIMEOUT_S = 120
FIRST_SNAPSHOT_RETRY_S = 1.0

Answer = dict[str, Any]
OnSymbols = protocol.OnSymbols | protocol.Delist | protocol.Terms | protocol.ListedBySymbol


class Actions:
    """Each method has the name of its request's type."""

    def __init__(self, operator: Operator, days: Days, settings: Settings, operator_hash: bytes) -> None:
        self.operator = operator
        self.segment = operator.segment
        self.store = operator.store
        self.days = days
        self.settings = settings
        self.operator_hash = operator_hash
        self.recent_latency = RecentLatency(self.segment)
        self.play = Playing(operator).play

    def carry_out(self, action: protocol.Action) -> Answer:
        answer: Answer = getattr(self, action.kind)(action)
        return answer

    def status(self, _: protocol.Status) -> Answer:
        status = read_status(self.segment, addresses.metrics_urls(self.settings, self.segment.groups), Role.OMS)
        return status | {"recent_latency": self.recent_latency.describe()}

    def instruments(self, _: protocol.Instruments) -> Answer:
        return {"instruments": [describe_instrument(listing) for listing in self.segment.listings()]}

    def accounts(self, _: protocol.Accounts) -> Answer:
        return {"accounts": [self.describe(index) for index in range(1, self.segment.header.accounts + 1)]}

    def list_page(self, query: protocol.Listed) -> Answer:
        accounts = range(1, self.segment.header.accounts + 1)
        if query.account is not UNSET:
            index = self.find_account(query.account)[0]
            accounts = range(index, index + 1)
        symbol = self.find_symbol(query) if isinstance(query, protocol.ListedBySymbol) else EVERY_SYMBOL
        return answer_page(self.operator, query, accounts, symbol)

    orders = positions = balances = pnl = list_page

    def fees(self, _: protocol.Fees) -> Answer:
        earned = self.operator.balances(FEE_ACCOUNT)
        return {"fees": {asset: f"{balance.total:f}" for asset, balance in earned.items() if balance.total}}

    def transfer(self, action: protocol.Transfer) -> Answer:
        index = self.find_account(action.account)[0]
        reference = None if action.reference is UNSET else action.reference
        is_withdrawal = isinstance(action, protocol.Withdraw)
        transfer = read_transfer(index, action.asset, action.amount, reference, is_withdrawal=is_withdrawal)
        check_known_asset(action.asset, self.operator.balances(index), self.segment.listings())
        refusal = self.operator.operate([commands.transfer(transfer)])
        balance = self.operator.balances(index).get(action.asset, NO_BALANCE)
        check_transferred(refusal, action.account, transfer, balance.available)
        answer: Answer = {"account": action.account, "asset": action.asset, **describe(balance), "applied": not refusal}
        if refusal == Refusal.REPEATED:
            answer["warning"] = "this was made earlier under the same reference, and not again"
        return answer

    deposit = withdraw = transfer

    def halt(self, action: protocol.Halt) -> Answer:
        return self.set_phase(action, Phase.HALTED)

    def auction(self, action: protocol.Auction) -> Answer:
        return self.set_phase(action, Phase.AUCTION, is_closing=action.closing is True)

    def open(self, action: protocol.Open) -> Answer:
        return self.set_phase(action, Phase.OPEN)

    def close(self, action: protocol.Close) -> Answer:
        return self.set_phase(action, Phase.CLOSED)

    def delist(self, action: protocol.Delist) -> Answer:
        return self.set_phase(action, Phase.DELISTED)

    def set_phase(self, action: OnSymbols, phase: Phase, *, is_closing: bool = False) -> Answer:
        if (symbol := self.find_symbol(action)) != EVERY_SYMBOL:
            check_not_delisted(self.store.listing(symbol))
        self.operator.operate([commands.set_phase(phase, symbol, is_closing=is_closing)])
        return self.describe_symbols(symbol)

    def end_of_day(self, action: protocol.EndOfDay) -> Answer:
        self.days.end(symbol := self.find_symbol(action))
        return self.describe_symbols(symbol)

    def add_instrument(self, action: protocol.AddInstrument) -> Answer:
        terms = {name: value for name, value in action.details().items() if value is not None}
        is_new = self.operator.add_instruments([instrument := Instrument(**terms)])
        index, listing = self.operator.listings()[action.symbol]
        if listing.phase == Phase.DELISTED:
            self.operator.list_again(index, instrument)
        elif not is_new:
            raise InputError(f"{action.symbol} is already listed")
        return self.describe_symbols(index)

    def change_instrument(self, action: protocol.ChangeInstrument) -> Answer:
        changes = {name: value for name, value in action.details().items() if name != "symbol"}
        self.operator.change_instrument(symbol := self.find_symbol(action), changes)
        return self.describe_symbols(symbol)

    def cancel(self, action: protocol.Cancel) -> Answer:
        index = 0 if action.account is UNSET else self.find_account(action.account)[0]
        self.find_symbol(action)
        side = 0 if action.side is UNSET else Side[action.side.upper()]
        self.operator.operate([mass_cancel(index, action.symbol or "", side)])
        covered = [index] if index else range(1, self.segment.header.accounts + 1)
        return {"open_orders": sum(map(self.store.open_orders, covered))}

    def add_account(self, action: protocol.AddAccount) -> Answer:
        if not keys.ACCOUNT_NAME.fullmatch(action.account) or action.account == keys.OPERATOR:
            raise InputError(f"a name is {keys.NAME_FORM} and is not {keys.OPERATOR}")
        if action.account in self.operator.accounts():
            raise InputError(f"there is already an account {action.account}")
        account = Account(name=action.account.encode())
        apply_limits(account, action.details())
        return self.give_key(account, action.new_key)

    def limits(self, action: protocol.Limits) -> Answer:
        if (action.account is UNSET) != (action.all_accounts is True):
            raise InputError("give either `account`, or `all_accounts` as true")
        if action.account is UNSET:
            return self.limit_all(action)
        account = self.find_account(action.account)[1]
        apply_limits(account, action.details())
        return self.save_account(account)

    def limit_all(self, action: protocol.Limits) -> Answer:
        """Nothing changes unless every account can take the limits. That rules out `funded`, which may be refused."""
        if action.funded is not UNSET:
            raise InputError("`funded` is set for one account at a time")
        apply_limits(Account(), action.details())  # so that the name of no account gets the blame for a bad value
        accounts = self.operator.accounts()
        for name, (_, account) in accounts.items():
            try:
                apply_limits(account, action.details())
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        self.operator.operate(commands.set_account(*each) for each in accounts.values())
        return {"accounts": [self.describe(index) for index, _ in accounts.values()]}

    def kill(self, action: protocol.Kill) -> Answer:
        account = self.find_account(action.account)[1]
        account.killed = True
        return self.save_account(account)

    def revive(self, action: protocol.Revive) -> Answer:
        account = self.find_account(action.account)[1]
        account.killed = False
        return self.save_account(account)

    def rotate_key(self, action: protocol.RotateKey) -> Answer:
        if action.account != keys.OPERATOR:
            return self.give_key(self.find_account(action.account)[1], action.new_key)
        if self.settings.keys_file:
            raise InputError(f"the operator's key is in {self.settings.keys_file}: change it there and restart the OMS")
        key, key_hash = self.choose_key(action.new_key)
        if any(account.key_hash == key_hash for _, account in self.operator.accounts().values()):
            raise InputError("that key belongs to an account")
        keys.note_key(self.settings, keys.OPERATOR, key)
        self.segment.operator_key.key_hash = self.operator_hash = key_hash
        return {"account": keys.OPERATOR} | ({"key": key} if action.new_key is UNSET else {})

    def revoke_key(self, action: protocol.RevokeKey) -> Answer:
        account = self.find_account(action.account)[1]
        account.key_hash = b""
        return self.save_account(account) | self.note_key(action.account, None)

    def give_key(self, account: Account, chosen: str | UnsetType) -> Answer:
        key, account.key_hash = self.choose_key(chosen)
        answer = self.save_account(account) | self.note_key(account.name.decode(), key)
        return answer | ({"key": key} if chosen is UNSET else {})

    def choose_key(self, chosen: str | UnsetType) -> tuple[str, bytes]:
        key = keys.new_key() if chosen is UNSET else chosen.strip()
        if not keys.KEY.fullmatch(key) and not keys.HASHED_KEY.fullmatch(key):
            raise InputError("the new key is neither 16 letters and digits nor sha256: and a hash")
        if (key_hash := keys.hashes_of({"": key})[""]) == self.operator_hash:
            raise InputError("the new key is the operator's present one")
        return key, key_hash

    def note_key(self, name: str, key: str | None) -> Answer:
        """The journal has the change, so the operator must get the key even if the files cannot."""
        try:
            keys.note_key(self.settings, name, key)
        except TradexError as error:
            return {"warning": f"the change is made, but the key files are out of date: {error}"}
        return {}

    def snapshot(self, _: protocol.Snapshot) -> Answer:
        """A service skips a checkpoint while it writes an earlier snapshot, so one may not be enough."""
        roles = [Role.OMS, *range(Role.MATCHER, Role.MATCHER + self.segment.groups)]
        owners = [DataDirectory(self.settings.data).snapshots_of(role_name(role)) for role in roles]

        def failures() -> int:
            return sum(self.segment.meters[role].counts[Count.SNAPSHOTS_FAILED] for role in roles)

        failed = failures()
        began = time.monotonic()
        retry_s = FIRST_SNAPSHOT_RETRY_S
        first = self.checkpoint()
        while min(newest := [max(owner.commands(), default=0) for owner in owners]) < first:
            if failures() > failed or time.monotonic() - began > SNAPSHOT_TIMEOUT_S:
                raise TradexError("a snapshot was not written. The services' logs say why")
            if time.monotonic() - began > retry_s:
                retry_s *= 2
                self.checkpoint()
            self.operator.pause(0.01)
        files = [owner.path(command).name for owner, command in zip(owners, newest, strict=True)]
        return {"command": first, "files": files}

    def checkpoint(self) -> int:
        with self.operator.lock:
            self.operator.operate([commands.checkpoint()])
            return self.operator.oms.operated

    def find_symbol(self, action: OnSymbols) -> int:
        if action.symbol is UNSET:
            return EVERY_SYMBOL
        if not (found := self.operator.listings().get(action.symbol)):
            raise InputError(f"there is no instrument {action.symbol[:40]!r}")
        return found[0]

    def find_account(self, name: str) -> tuple[int, Account]:
        if not (found := self.operator.accounts().get(name)):
            raise InputError(f"there is no account {name[:40]!r}")
        return found

    def save_account(self, account: Account) -> Answer:
        self.operator.set_account(account)
        return self.describe(self.find_account(account.name.decode())[0])

    def describe(self, index: int) -> Answer:
        return describe_account(self.store.account(index), self.store.open_orders(index))

    def describe_symbols(self, symbol: int) -> Answer:
        listings = self.segment.listings() if symbol == EVERY_SYMBOL else [self.store.listing(symbol)]
        return {"instruments": [describe_instrument(listing) for listing in listings]}


def describe_instrument(listing: Listing) -> Answer:
    instrument = from_listing(listing)
    terms = terms_of(instrument)
    if instrument.volatility_percent is None:
        terms["volatility_seconds"] = None
    shown = {name: f"{term:f}" if isinstance(term, Decimal) else term for name, term in terms.items()}
    return {"symbol": instrument.symbol, "phase": PHASE_NAMES[listing.phase], **shown}
