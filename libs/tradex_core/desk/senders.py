"""The check for repeats: each sender's last request number. An account forgets its longest-silent sender first.

Those who send recordings count as the senders of the account ANONYMOUS.
"""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.desk.layout import MAX_SENDERS, Sender, SenderTable
from cython.cimports.tradex_core.records import Request

from tradex_core.errors import TradexError
from tradex_core.memory import Slab
from tradex_core.tables import load_table, save_table


class Senders:
    def __init__(self, max_accounts: int) -> None:
        self.max_accounts = max_accounts
        self.accounts = 0  # the highest that has a sender
        self.slab = Slab((max_accounts + 1) * cython.sizeof(SenderTable), sparse=True)
        self.tables: cython.Pointer[SenderTable] = cython.cast("SenderTable*", self.slab.start)

    def find(self, account: int, sender: int) -> Sender:
        """NULL if it is not known."""
        table = cython.address(self.tables[account])
        index = table.latest
        for _ in range(table.count):
            found: Sender = cython.address(table.senders[index])
            if found.id == sender:
                table.latest = index
                return found
            index = index + 1 if index + 1 < table.count else 0
        return cython.cast("Sender*", cython.NULL)  # type: ignore[no-any-return]

    def is_repeat(self, request: Request) -> bool:
        if not request.number:
            return False
        known = self.find(request.account, request.sender)
        return known != cython.NULL and request.number <= known.number

    def last_number(self, account: int, sender: int) -> int:
        """For Python. 0 if the sender is not known."""
        known = self.find(account, sender)
        return known.number if known else 0

    def note(self, account: int, sender: int, number: int, command_seq: int) -> None:
        known = self.find(account, sender) or self.make_room(cython.address(self.tables[account]))
        self.accounts = max(self.accounts, account)
        known.id = sender
        known.number = number
        known.command_seq = command_seq
        known.account = account

    def make_room(self, table: SenderTable) -> Sender:
        if table.count < MAX_SENDERS:
            table.latest = table.count
            table.count += 1
        else:
            for index in range(MAX_SENDERS):
                if table.senders[index].command_seq < table.senders[table.latest].command_seq:
                    table.latest = index
        free: Sender = cython.address(table.senders[table.latest])
        return free

    def save(self) -> dict[str, bytes]:
        parts = []
        for account in range(self.accounts + 1):
            table = cython.address(self.tables[account])
            parts.append(cython.cast("char*", table.senders)[: table.count * cython.sizeof(Sender)])
        return save_table("senders", b"".join(parts), cython.sizeof(Sender))

    def restore(self, state: dict[str, bytes]) -> None:
        records = load_table(state, "senders", cython.sizeof(Sender))
        senders = cython.cast("Sender*", cython.cast("char*", records))
        for index in range(len(records) // cython.sizeof(Sender)):
            sender = cython.address(senders[index])
            if not 0 <= sender.account <= self.max_accounts:
                raise TradexError(f"sender {index + 1} of the snapshot is not valid")
            self.note(sender.account, sender.id, sender.number, sender.command_seq)
