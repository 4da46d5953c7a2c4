"""The embedded exchange."""

from __future__ import annotations

import contextlib
import copy
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from tradex_core import commands
from tradex_core.desk.accounts import (
    LIMITS,
    apply_limits,
    check_account_set,
    check_known_asset,
    check_transferred,
    read_transfer,
)
from tradex_core.desk.layout import Refusal
from tradex_core.embedded.arguments import check_count, check_extra, check_instruments, is_whole, read_time
from tradex_core.embedded.shared_venue import OPERATIONS, LocalTrader, SharedVenue
from tradex_core.embedded.views import Depth, Level, Stats, Update, read_updates
from tradex_core.errors import InputError
from tradex_core.files.instruments import load_instruments
from tradex_core.files.orders import read_orders
from tradex_core.files.source import Source
from tradex_core.instruments import (
    Instrument,
    Number,
    change_listing,
    check_not_delisted,
    check_revised,
    from_listing,
    price_of,
    quantity_of,
    revise,
    symbol_of,
    terms_of,
    to_listing,
)
from tradex_core.records import (
    EVERY_SYMBOL,
    FEE_ACCOUNT,
    MAX_ACCOUNTS,
    MAX_CAPACITY,
    MAX_GROUPS,
    MAX_SYMBOLS,
    Command,
    Listing,
    Phase,
    Request,
    RequestKind,
    Side,
)
from tradex_core.telemetry.histogram import percentile_ns
from tradex_core.trading.callbacks import call_back, check_callback, log
from tradex_core.trading.orders import ExecutionReport
from tradex_core.trading.statements import NO_BALANCE, Balance, read_balances
from tradex_core.trading.terms import PHASE_NAMES, PhaseName, check_flag
from tradex_core.trading.trader import Trader
from tradex_core.wire.extended import symbol_in

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray


Subscription = tuple[Callable[[Update], object], str | None]


class Exchange:
    """A whole exchange in this process, with the rules of the services. It keeps nothing on disk.

    Safe to call from many threads, and from its own callbacks. `instruments` are Instruments or plain symbols, or
    else an instruments file or the name of a built-in list. `capacity` is how many orders may rest or wait at once.
    With `time_ns` its clock stands at that time until `advance` moves it.
    """

    def __init__(
        self,
        instruments: Iterable[Instrument | str] | str | os.PathLike[str] = (),
        *,
        capacity: int = 1_000_000,
        max_symbols: int = 2048,
        max_accounts: int = 65_536,
        time_ns: int | datetime | None = None,
    ) -> None:
        check_count("capacity", capacity, 1, MAX_CAPACITY)
        check_count("max_symbols", max_symbols, 1, MAX_SYMBOLS)
        check_count("max_accounts", max_accounts, 1, MAX_ACCOUNTS)
        start_ns = None if time_ns is None else read_time(time_ns)
        self._shared = SharedVenue(int(max_symbols), int(max_accounts), int(capacity), start_ns)
        self._store = self._shared.venue.store
        self._indexes: dict[str, int] = {}
        self._extras: dict[str, Mapping[str, str]] = {}
        self._listings: list[Listing] = []  # as first listed: the store has their present phases and prices
        self._traders: dict[str, LocalTrader] = {}
        self._subscriptions: list[Subscription] = []
        if isinstance(instruments, str | os.PathLike):
            for listed in load_instruments(os.fspath(instruments), on_warning=log.warning):
                self._list(listed)  # the reader has judged the file's other columns
        else:
            check_instruments(instruments)
            for instrument in instruments:
                self.add_instrument(instrument)

    def trader(
        self,
        name: str,
        on_report: Callable[[ExecutionReport], object] | None = None,
        *,
        allow_repeats: bool | None = None,
        funded: bool | None = None,
    ) -> Trader:
        """The trader of an account, which is opened if it is new. An argument that is given replaces the one before.

        `allow_repeats` lets an order have the client order ID of a live one. A new account does not.
        A `funded` account can trade only what it has. A new account trades on credit.
        """
        check_callback("on_report", on_report)
        check_flag("allow_repeats", allow_repeats)
        check_flag("funded", funded)
        trader = self._account(name)
        if funded is not None:
            self._change_account(name, {"funded": bool(funded)})
        if allow_repeats is not None:
            trader._allow_repeats(allow_repeats)
        if on_report is not None:
            trader.on_report = on_report
        return trader

    def deposit(self, name: str, asset: str, amount: Number, reference: str | None = None) -> bool:
        """Add to an account's balance. False if it was made earlier under the same reference, and so not again."""
        return self._transfer(name, asset, amount, reference, is_withdrawal=False)

    def withdraw(self, name: str, asset: str, amount: Number, reference: str | None = None) -> bool:
        """The opposite of `deposit`. Raises InputError if a funded account has less available."""
        return self._transfer(name, asset, amount, reference, is_withdrawal=True)

    def fees(self) -> dict[str, Decimal]:
        """What the exchange has earned, less its rebates, for each asset where that is not 0."""
        with self._shared:
            return {asset: balance.total for asset, balance in self._balances(FEE_ACCOUNT).items() if balance.total}

    def set_limits(self, name: str, **limits: Number | None) -> None:
        """Change an account's risk limits, `self_trade` mode or fee rates. None removes one."""
        if unknown := [limit for limit in limits if limit not in LIMITS]:
            raise InputError(f"{unknown[0][:40]!r} is not a limit. The limits are {', '.join(LIMITS)}")
        self._change_account(name, limits)

    def kill(self, name: str) -> None:
        """Turn an account's kill switch on: its orders are cancelled, and new ones are rejected."""
        with self._shared:
            index = self._switch(name, is_killed=True)
            self._shared.venue.submit_request(Request(kind=RequestKind.MASS_CANCEL, account=index), self.time_ns)

    def revive(self, name: str) -> None:
        """Turn its kill switch off."""
        with self._shared:
            self._switch(name, is_killed=False)

    def subscribe(self, callback: Callable[[Update], object], symbol: str | None = None) -> Callable[[], None]:
        """Call back with each Trade, BookUpdate and StatusUpdate from now on. Returns a function that ends this."""
        if callback is None:
            raise TypeError("callback must be a function, not None")
        check_callback("callback", callback)
        if symbol is not None:
            self._index(symbol)
        subscription = (callback, symbol)
        with self._shared:
            self._subscriptions.append(subscription)
            self._shared.tap(partial(publish, self._subscriptions, self._listings))

        def unsubscribe() -> None:
            with self._shared:
                self._subscriptions[:] = [other for other in self._subscriptions if other is not subscription]
                if not self._subscriptions:
                    self._shared.tap(None)

        return unsubscribe

    def depth(self, symbol: str, levels: int | None = None) -> Depth:
        """The best `levels` of each side, or the whole book."""
        index = self._index(symbol)
        if levels is not None and not is_whole(levels):
            raise InputError(f"levels must be a whole number, not {levels!r:.40}")
        if levels is not None and levels < 0:
            raise InputError(f"levels must be 0 or more, not {levels}")
        wanted = MAX_CAPACITY if levels is None else min(levels, MAX_CAPACITY)
        with self._shared:
            sides = [self._shared.venue.engine.orders.depth(index, side, wanted) for side in (Side.BUY, Side.SELL)]
            listing = self._store.listing(index)
        bids, asks = (
            [Level(price_of(listing, ticks), quantity_of(listing, lots), orders) for ticks, lots, orders in side]
            for side in sides
        )
        return Depth(bids, asks)

    def symbols(self) -> list[str]:
        """Those that are listed, and not delisted."""
        with self._shared:
            return [name for name, index in self._indexes.items() if self._store.listing(index).phase != Phase.DELISTED]

    @property
    def time_ns(self) -> int:
        """The exchange's time, in nanoseconds since 1970."""
        return self._shared.now_ns()

    def advance(self, time_ns: int | datetime) -> None:
        """Move the clock on. Orders expire and timed auctions end on the way, each with its callbacks at its time."""
        self._advance(time_ns, None)

    def instrument(self, symbol: str) -> Instrument:
        """An instrument as it stands now: `ltp` is its last price, and its limits are today's."""
        return from_listing(self._listing(symbol), self._extras.get(symbol))

    def phase(self, symbol: str) -> PhaseName:
        return PHASE_NAMES[self._listing(symbol).phase]

    def stats(self) -> dict[str, Stats]:
        """Counts and latencies of new, cancel, amend, cancel_all and replay. Percentiles are within about 6%."""
        with self._shared:
            measured = {name: self._shared.read_counts(place) for place, name in enumerate(OPERATIONS)}
        stats = {}
        for name, (latencies, rejected) in measured.items():
            counts = list(latencies.counts)
            percentiles = [percentile_ns(counts, percent) for percent in (50, 99, 99.9)]
            stats[name] = Stats(sum(counts), rejected, latencies.sum_ns // max(sum(counts), 1), *percentiles)
        return stats

    def add_instrument(self, instrument: Instrument | str) -> None:
        """List an instrument, or a delisted one again. It trades at once."""
        if not isinstance(instrument, Instrument):
            instrument = Instrument(instrument)
        check_extra(instrument)
        self._list(instrument)

    def change_instrument(self, symbol: str, **terms: Number | None) -> None:
        """Change any of an Instrument's terms, or remove one with None. Orders that no longer fit are cancelled."""
        with self._shared:
            index = self._index(symbol)
            self._change_terms(index, change_listing(self._store.listing(index), terms))

    def delist(self, symbol: str) -> None:
        """Cancel an instrument's orders, and reject new ones. Its positions stay."""
        self._index(symbol)  # None must not mean all
        self._set_phase(Phase.DELISTED, symbol)

    def halt(self, symbol: str | None = None) -> None:
        """Allow only cancels, in one symbol or in all."""
        self._set_phase(Phase.HALTED, symbol)

    def auction(self, symbol: str | None = None, *, closing: bool = False) -> None:
        """Collect orders without matching them, until `open` or `close`.

        The indicative figures count the `opg` orders, or with `closing` the `cls` ones.
        """
        check_flag("closing", closing)
        self._set_phase(Phase.AUCTION, symbol, is_closing=bool(closing))

    def open(self, symbol: str | None = None) -> None:
        """Uncross the book at one price, and match continuously."""
        self._set_phase(Phase.OPEN, symbol)

    def close(self, symbol: str | None = None) -> None:
        """Close the market, which then takes only cancels. An auction is uncrossed first, at the closing price."""
        self._set_phase(Phase.CLOSED, symbol)

    def end_of_day(self, symbol: str | None = None) -> None:
        """Cancel day orders, move the price limits to around the last price, and cancel the orders outside them."""
        self._operate(commands.end_of_day, symbol)

    def replay(
        self,
        symbol: str,
        table: Any = None,
        *,
        action: ArrayLike | None = None,
        order_id: ArrayLike | None = None,
        side: ArrayLike | None = None,
        price_ticks: ArrayLike | None = None,
        lots: ArrayLike | None = None,
        market: ArrayLike | None = None,
        details: bool = False,
        on_reject: Callable[[int, str], object] | None = None,
    ) -> NDArray[np.void]:
        """Run columns of integers through a book, and return the trades: buy_id, sell_id, price_ticks and lots.

        A column that is not given comes from `table`, which is a DataFrame, a structured array or a mapping.
        `action` is 0 new, 1 cancel, 2 IOC or 3 amend, and `side` 1 buy or 2 sell. An amend's lots are the new total,
        and its price is kept if that is 0. Where `market` is true, an order with a price of 0 is a market order.
        With `details` a trade also has the `row` that caused it, and the side of its `aggressor`.
        A row that breaks a trading rule changes nothing, and at the end `on_reject` is called with its index and the
        reason. Without it, a warning counts such rows. Unusable columns raise ValueError before any row is run.
        """
        from tradex_core.embedded.replay import Replay  # NumPy is slow to import
        from tradex_core.embedded.replay_columns import read_columns

        check_callback("on_reject", on_reject)
        check_flag("details", details)
        given = {"action": action, "order_id": order_id, "side": side, "price_ticks": price_ticks, "lots": lots}
        replay = Replay(self._shared, self._index(symbol), read_columns(table, given | {"market": market}), details)
        trades = replay.run()
        if on_reject is not None:
            for row, reason in replay.rejections():
                call_back(on_reject, row, reason)
        elif warning := replay.describe_rejections():
            log.warning("the replay of %s %s. Give on_reject to hear of each", symbol, warning)
        return trades

    def match_file(
        self,
        path: str | os.PathLike[str],
        on_report: Callable[[ExecutionReport], object] | None = None,
        *,
        encoding: str | None = None,
        decimal: str | None = None,
        columns: str | Sequence[str] | None = None,
        symbol: str | None = None,
        clock: str | None = None,
    ) -> int:
        """Carry out an order file as `tradex match` does, and return how many requests it had.

        `on_report` hears every report that they cause, whatever the account. A row is for the account in its Account
        column, or else the one named "". An unusable file raises ValueError, and the rows before the fault stand.
        `columns` names the file's columns, and `symbol` is the instrument of a file that has no column for it.
        `clock` is the column whose times the exchange is advanced to.
        """
        check_callback("on_report", on_report)
        requests = 0
        unheard = 0  # rejections that no callback was told of
        first_unheard = ""
        with Source(
            os.fspath(path), encoding=encoding, decimal=decimal, columns=columns, symbol=symbol, clock=clock
        ) as source:
            for row in read_orders(source, list(self._indexes)):
                if row.time_ns is not None:
                    self._advance(row.time_ns, on_report)
                named = symbol_in(row.request)
                if row.operation is not None and (not named or named in self._indexes):
                    with self._shared:
                        self._shared.operate(row.operation(self._indexes.get(named, EVERY_SYMBOL)), on_report)
                else:
                    trader = self._account(row.account)
                    reason = self._shared.submit_record(trader, row.request, on_report)
                    if reason and on_report is None and trader.on_report is None:
                        unheard += 1
                        first_unheard = first_unheard or f"request {requests + 1:,}: {reason}"
                requests += 1
        for warning in source.warnings + source.assumptions:
            log.warning("%s", warning)
        if unheard:
            rejected = f"rejected {unheard:,} of {requests:,} requests, the first being {first_unheard}"
            log.warning("%s: %s. Give on_report to hear of each", path, rejected)
        return requests

    def __copy__(self) -> Self:
        """An exchange has no part that two could share, so every copy is deep."""
        return copy.deepcopy(self)

    def __getstate__(self) -> dict[str, Any]:
        """All but the callbacks and what the store can tell. A subclass's own attributes come too."""
        with self._shared:
            state = vars(self) | {"_extras": dict(self._extras), "_traders": dict(self._traders)}
        for name in ("_store", "_indexes", "_listings", "_subscriptions"):
            del state[name]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._store = self._shared.venue.store
        self._subscriptions = []
        self._listings = [self._store.first_listing(index) for index in range(self._store.read_totals().symbols)]
        self._indexes = {symbol_of(listing): index for index, listing in enumerate(self._listings)}
        for account, name in enumerate(self._shared.names, 1):
            if name not in self._traders:  # another thread opened it while the copy was being made
                self._traders[name] = LocalTrader(self._shared, account)
        with self._shared:
            pass  # which sets its alarm

    def _advance(self, time_ns: int | datetime, observer: Callable[[ExecutionReport], object] | None) -> None:
        if self._shared.is_on_real_clock():
            raise InputError("this exchange is on the real clock: make it with time_ns= to move the clock yourself")
        if (goal_ns := read_time(time_ns)) < self.time_ns:
            raise InputError(f"the clock cannot go back, from {self.time_ns} to {goal_ns}")
        calls = self._shared.pending_calls
        while self.time_ns < goal_ns:
            with self._shared:
                self._shared.move_clock(min(self._store.due_ns(), calls.next_ns(), goal_ns), observer)
            calls.run_due(self.time_ns)

    def _list(self, instrument: Instrument) -> None:
        listing = to_listing(instrument, MAX_GROUPS)
        with self._shared:
            index = len(self._listings)
            if instrument.symbol in self._indexes:
                self._list_again(instrument)
                return
            if listing.long_symbol and any(listing.symbol == other.symbol for other in self._listings):
                raise InputError(f"another symbol has the short name of {instrument.symbol}: change a character")
            if index == self._store.max_symbols:
                raise InputError(f"cannot list {instrument.symbol}: max_symbols is {index:,}")
            self._shared.operate(commands.list_symbol(index, listing))
            self._listings.append(listing)
            self._extras[instrument.symbol] = instrument.extra
            self._indexes[instrument.symbol] = index

    def _list_again(self, instrument: Instrument) -> None:
        index = self._indexes[instrument.symbol]
        listing = self._store.listing(index)
        if listing.phase != Phase.DELISTED:
            raise InputError(f"{instrument.symbol} is already listed")
        revised = revise(listing, terms_of(instrument))
        revised.phase = Phase.OPEN
        self._change_terms(index, revised)
        self._extras[instrument.symbol] = instrument.extra

    def _change_terms(self, index: int, revised: Listing) -> None:
        self._shared.operate(commands.change_terms(index, revised))
        check_revised(revised, self._store.listing(index))

    def _set_phase(self, phase: Phase, symbol: str | None, *, is_closing: bool = False) -> None:
        if symbol is not None:
            check_not_delisted(self._listing(symbol))
        self._operate(partial(commands.set_phase, phase, is_closing=is_closing), symbol)

    def _account(self, name: str) -> LocalTrader:
        with contextlib.suppress(KeyError):
            return self._traders[name]
        with self._shared:
            if name not in self._traders:
                if len(self._traders) == self._store.max_accounts:
                    raise InputError(f"cannot open the account {name!r}: max_accounts is {len(self._traders):,}")
                self._traders[name] = LocalTrader(self._shared, self._shared.open_account(name))
            return self._traders[name]

    def _account_index(self, name: str) -> int:
        if name not in self._traders:
            raise InputError(f"there is no account {name!r:.40}: `trader` opens one")
        return self._traders[name]._account

    def _change_account(self, name: str, changes: Mapping[str, Any]) -> None:
        with self._shared:
            account = self._store.account(index := self._account_index(name))
            apply_limits(account, changes)
            check_account_set(self._shared.operate(commands.set_account(index, account)), name)

    def _switch(self, name: str, *, is_killed: bool) -> int:
        account = self._store.account(index := self._account_index(name))
        account.killed = is_killed
        self._shared.operate(commands.set_account(index, account))
        return index

    def _balances(self, account: int) -> dict[str, Balance]:
        return read_balances(self._shared.statement(RequestKind.LIST_BALANCES, account))

    def _transfer(self, name: str, asset: str, amount: Number, reference: str | None, *, is_withdrawal: bool) -> bool:
        index = self._account_index(name)
        transfer = read_transfer(index, asset, amount, reference, is_withdrawal=is_withdrawal)
        with self._shared:
            owned = self._balances(index)
            check_known_asset(asset, owned, map(self._store.listing, self._indexes.values()))
            refusal = self._shared.operate(commands.transfer(transfer))
        check_transferred(refusal, name, transfer, owned.get(asset, NO_BALANCE).available)
        return refusal != Refusal.REPEATED

    def _index(self, symbol: str) -> int:
        if symbol not in self._indexes:
            raise InputError(f"{symbol!r} is not listed")
        return self._indexes[symbol]

    def _listing(self, symbol: str) -> Listing:
        with self._shared:
            return self._store.listing(self._index(symbol))

    def _operate(self, command: Callable[[int], Command], symbol: str | None) -> None:
        with self._shared:
            self._shared.operate(command(EVERY_SYMBOL if symbol is None else self._index(symbol)))


def publish(
    subscriptions: list[Subscription], listings: list[Listing], events: bytes
) -> Iterator[tuple[Callable[[Update], object], Update]]:
    for update in read_updates(events, listings):
        yield from ((callback, update) for callback, only in subscriptions if only in (None, update.symbol))
