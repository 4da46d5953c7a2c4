"""Each account's balance in each asset, and the deposits and withdrawals that are remembered by their references."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcmp, memcpy
from cython.cimports.tradex_core.desk.layout import Balance, Refusal
from cython.cimports.tradex_core.native import invariant, wide_add, wide_copy, wide_sign, wide_subtract
from cython.cimports.tradex_core.records import (
    ASSET_BYTES,
    MAX_POSITIONS,
    MAX_REFERENCES,
    MAX_SYMBOLS,
    OUTSIDE,
    REFERENCE_BYTES,
    Amount,
    Transfer,
)

from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.engine.index import Index, hash_text

SPARE_BALANCES = 4 * MAX_SYMBOLS  # for those of the fee account and of the outside


class Balances:
    """A balance keeps its slot for ever. Slots are given out as commands are admitted, so a replay gives the same."""

    def __init__(self, max_accounts: int, max_positions: int) -> None:
        self.capacity = min(2 * max_positions, MAX_POSITIONS) + max_accounts + SPARE_BALANCES
        self.slab = Slab((self.capacity + 1) * cython.sizeof(Balance), sparse=True)
        self.first_slab = Slab((max_accounts + 1 - OUTSIDE) * cython.sizeof(self.count), sparse=True)
        self.transfer_slab = Slab((MAX_REFERENCES + 1) * cython.sizeof(Transfer), sparse=True)
        self.pool: cython.Pointer[Balance] = cython.cast("Balance*", self.slab.start)
        self.firsts: cython.Pointer[int] = cython.cast("int32_t*", self.first_slab.start) - OUTSIDE  # by account
        self.transfers: cython.Pointer[Transfer] = cython.cast("Transfer*", self.transfer_slab.start)  # a circle
        self.by_asset = Index(self.capacity, sparse=True)
        self.by_reference = Index(MAX_REFERENCES, sparse=True)
        self.count: int = 0
        self.references = 0  # that there have ever been

    def find(self, account: int, asset: cython.Address) -> int:
        slot = self.by_asset.first(hash_text(asset, ASSET_BYTES, account))
        while slot and (self.pool[slot].account != account or memcmp(self.pool[slot].asset, asset, ASSET_BYTES)):
            slot = self.by_asset.next(slot)
        return slot

    def open(self, account: int, asset: cython.Address) -> int:
        slot = self.find(account, asset)
        if slot:
            return slot
        invariant(self.count < self.capacity)
        self.count += 1
        balance = cython.address(self.pool[self.count])
        balance.account = account
        memcpy(balance.asset, asset, ASSET_BYTES)
        balance.next = self.firsts[account]
        self.firsts[account] = self.count
        self.by_asset.add(self.count, hash_text(asset, ASSET_BYTES, account))
        return self.count

    def read_available(self, slot: int, available: Amount) -> None:
        """Slot 0 is a balance that has yet to be opened."""
        wide_copy(available, cython.address(self.pool[slot].total))
        wide_subtract(available, cython.address(self.pool[slot].held))

    def is_overdrawn(self, account: int) -> bool:
        slot = self.firsts[account]
        while slot and wide_sign(cython.address(self.pool[slot].total)) >= 0:
            slot = self.pool[slot].next
        return slot != 0

    def judge(self, transfer: Transfer, is_funded: bool) -> int:
        """Returns the Refusal."""
        earlier = self.find_reference(transfer.reference)
        if earlier:
            is_same = not memcmp(cython.address(self.transfers[earlier]), transfer, cython.sizeof(Transfer))
            return Refusal.REPEATED if is_same else Refusal.REFERENCE_TAKEN
        slot = self.find(transfer.account, transfer.asset)
        left = cython.declare(Amount)
        self.read_available(slot, cython.address(left))
        wide_add(cython.address(left), cython.address(transfer.amount))
        if is_funded and wide_sign(cython.address(left)) < 0:
            return Refusal.NOT_AVAILABLE
        if self.count + (slot == 0) + (self.find(OUTSIDE, transfer.asset) == 0) > self.capacity:
            return Refusal.BALANCES_FULL
        return Refusal.NONE

    def apply(self, transfer: Transfer) -> None:
        amount = cython.address(transfer.amount)
        inside = self.open(transfer.account, transfer.asset)
        outside = self.open(OUTSIDE, transfer.asset)
        wide_add(cython.address(self.pool[inside].total), amount)
        wide_subtract(cython.address(self.pool[outside].total), amount)
        if transfer.reference[0]:
            self.remember(transfer)

    def find_reference(self, reference: cython.Address) -> int:
        slot = self.by_reference.first(hash_text(reference, REFERENCE_BYTES, 0))
        while slot and memcmp(self.transfers[slot].reference, reference, REFERENCE_BYTES):
            slot = self.by_reference.next(slot)
        return slot

    def remember(self, transfer: Transfer) -> None:
        slot = self.references % MAX_REFERENCES + 1
        if self.references >= MAX_REFERENCES:
            self.by_reference.remove(slot)
        memcpy(cython.address(self.transfers[slot]), transfer, cython.sizeof(Transfer))
        self.by_reference.add(slot, hash_text(transfer.reference, REFERENCE_BYTES, 0))
        self.references += 1

    def records(self) -> bytes:
        """Every Balance, in the order of their slots."""
        return self.slab.mapping[cython.sizeof(Balance) : (self.count + 1) * cython.sizeof(Balance)]

    def remembered(self) -> bytes:
        """Transfer records, oldest first."""
        size = cython.sizeof(Transfer)
        held = self.transfer_slab.mapping[size : (min(self.references, MAX_REFERENCES) + 1) * size]
        turn = self.references % MAX_REFERENCES * size
        return held[turn:] + held[:turn]
