"""The risk limits that look at the last price or at an account's position. All comparisons are exact.

They are applied here because the engine knows both as of each command, so nobody has to wait for an answer first.
"""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.engine.layout import Entry, Exposure, Limits
from cython.cimports.tradex_core.native import multiply_divide, product_exceeds
from cython.cimports.tradex_core.records import (
    ANONYMOUS,
    MAX_ACCOUNTS,
    MAX_POSITIONS,
    MAX_SYMBOLS,
    WHOLE,
    Account,
    Listing,
    Reason,
    Side,
)

from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.engine.index import Index, hash_number

MAX_POSITION_LOTS = 4 * 10**18  # for every account, so that a position cannot overflow


class Risk:
    def __init__(self) -> None:
        self.limit_slab = Slab((MAX_ACCOUNTS + 1) * cython.sizeof(Limits), sparse=True)
        self.exposure_slab = Slab((MAX_POSITIONS + 1) * cython.sizeof(Exposure), sparse=True)
        self.limits: cython.Pointer[Limits] = cython.cast("Limits*", self.limit_slab.start)
        self.exposures: cython.Pointer[Exposure] = cython.cast("Exposure*", self.exposure_slab.start)
        self.index = Index(MAX_POSITIONS, sparse=True)
        self.last_limited = 0  # the highest account that has had a limit
        self.exposure_count = self.latest = 0

    def set_limits(self, account: int, terms: Account) -> None:
        has_limits = terms.max_quantity | terms.max_notional | terms.max_position | terms.collar
        if not 0 < account <= MAX_ACCOUNTS or not (has_limits or account <= self.last_limited):
            return
        self.last_limited = max(self.last_limited, account)
        limits = cython.address(self.limits[account])
        limits.max_quantity, limits.max_quantity_places = terms.max_quantity, terms.max_quantity_places
        limits.max_notional, limits.max_notional_places = terms.max_notional, terms.max_notional_places
        limits.max_position, limits.max_position_places = terms.max_position, terms.max_position_places
        limits.collar = terms.collar

    def find(self, account: int, symbol: int) -> Exposure:
        """Slot 0, which is all zero, if the account has had no order in the symbol."""
        slot = self.latest
        if self.exposures[slot].account != account or self.exposures[slot].symbol != symbol:
            slot = self.index.first(hash_pair(account, symbol))
            while slot and (self.exposures[slot].account != account or self.exposures[slot].symbol != symbol):
                slot = self.index.next(slot)
            self.latest = slot
        found: Exposure = cython.address(self.exposures[slot])
        return found

    def add(self, account: int, symbol: int, side: int, open_lots: int, traded_lots: int) -> None:
        """Change what an account has in open orders on a side, and what it has traded there."""
        if account == ANONYMOUS:
            return
        exposure = self.find(account, symbol)
        if not self.latest:
            if self.exposure_count == MAX_POSITIONS:
                return  # the OMS refuses the order first
            self.exposure_count += 1
            self.latest = self.exposure_count
            self.index.add(self.latest, hash_pair(account, symbol))
            exposure = cython.address(self.exposures[self.latest])
            exposure.account, exposure.symbol = account, symbol
        exposure.open[side == Side.SELL] += open_lots
        exposure.net += traded_lots if side == Side.BUY else -traded_lots

    def set_position(self, account: int, symbol: int, lots: int) -> None:
        if -MAX_POSITION_LOTS <= lots <= MAX_POSITION_LOTS:
            self.add(account, symbol, Side.BUY, 0, lots - self.find(account, symbol).net)

    def can_rescale(self, symbol: int, factor: int) -> bool:
        """Whether every position in a symbol, with its open orders, can be counted in a smaller unit."""
        for slot in range(1, self.exposure_count + 1):
            exposure = cython.address(self.exposures[slot])
            most = max(exposure.open[0] + max(exposure.net, 0), exposure.open[1] + max(-exposure.net, 0))
            if exposure.symbol == symbol and most > MAX_POSITION_LOTS // factor:
                return False
        return True

    def rescale(self, symbol: int, factor: int) -> None:
        for slot in range(1, self.exposure_count + 1):
            exposure = cython.address(self.exposures[slot])
            if exposure.symbol == symbol:
                exposure.net *= factor
                exposure.open[0] *= factor
                exposure.open[1] *= factor

    def check(self, rules: Listing, entry: Entry, added_lots: int) -> int:
        """For an order that is valid. `added_lots` is how much more it would leave open than before."""
        limits = cython.address(self.limits[entry.account if 0 < entry.account <= self.last_limited else 0])
        reason = check_terms(limits, rules, entry)
        if reason or added_lots <= 0:
            return reason
        # The position if this order, and all the account's others on its side, filled.
        exposure = self.find(entry.account, entry.symbol)
        held = exposure.net if entry.side == Side.BUY else -exposure.net
        worst = held + exposure.open[entry.side == Side.SELL] + added_lots
        if worst > MAX_POSITION_LOTS:
            return Reason.MAX_POSITION
        shift = rules.lot_places - limits.max_position_places
        if limits.max_position and worst > 0 and product_exceeds(worst, rules.lot_digits, limits.max_position, shift):
            return Reason.MAX_POSITION
        return Reason.NONE


def hash_pair(account: int, symbol: int) -> int:
    return hash_number(account * MAX_SYMBOLS + symbol)


def check_terms(limits: Limits, rules: Listing, entry: Entry) -> int:
    """The limits that look at the order alone."""
    quantity = (entry.filled + entry.remaining) * rules.lot_digits
    shift = rules.lot_places - limits.max_quantity_places
    if limits.max_quantity and product_exceeds(quantity, 1, limits.max_quantity, shift):
        return Reason.MAX_QUANTITY
    # A stop order will trade near its stop price, wherever the market is now.
    reference = entry.stop_price or rules.last_price
    if limits.max_notional:
        worth = (entry.price or reference) * rules.tick_digits
        shift = rules.lot_places + rules.tick_places - limits.max_notional_places
        if not worth or product_exceeds(quantity, worth, limits.max_notional, shift):
            return Reason.MAX_NOTIONAL
    if limits.collar and entry.price and reference:
        distance = max(entry.price, reference) - min(entry.price, reference)
        if distance > multiply_divide(reference, limits.collar, WHOLE):
            return Reason.COLLAR
    return Reason.NONE
