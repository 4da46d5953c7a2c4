"""The control request `play`: a recording's messages become commands, each of them once."""

from functools import partial
from typing import Any

from tradex_core.errors import InputError
from tradex_core.records import ANONYMOUS, CommandKind, RecordedCommand
from tradex_oms.operator import Operator
from tradex_oms.protocol import Play


class Playing:
    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        self.books: dict[str, tuple[int, int]] = {}  # each symbol's index and group, which never change
        # The latest sender, and its last message, which the desk may have yet to hear of.
        self.sender = self.played = 0

    def play(self, action: Play) -> dict[str, Any]:
        operator = self.operator
        with operator.lock:
            books = self.find_books(action.symbols)
            if any(message.symbol >= len(books) for message in action.messages):
                raise InputError("a message names no place among `symbols`")
            if action.sender != self.sender:
                operator.settle()
                senders: Any = operator.oms.desk.senders
                self.sender, self.played = action.sender, senders.last_number(ANONYMOUS, action.sender)
            if action.first > self.played + 1:
                raise InputError(f"this sender's next message is number {self.played + 1}, not {action.first}")
            commands = (RecordedCommand * len(action.messages))()
            for number, (command, message) in enumerate(zip(commands, action.messages, strict=True), action.first):
                command.kind = CommandKind.RECORDED
                command.symbol, command.group = books[message.symbol]
                command.sender, command.number = action.sender, number
                command.action, command.side, command.phase = message.action, message.side, message.phase
                command.order_id, command.other_id = message.order_id, message.other_id
                command.quantity, command.unseen = message.quantity, message.unseen
                command.price = message.price
            if news := commands[self.played + 1 - action.first :]:
                operator.wait_until(partial(operator.oms.inbox.ring.append, b"".join(map(bytes, news))))
                operator.oms.wake()
                self.played += len(news)
            if not action.more:
                operator.operate([])
            return {"played": self.played, "capacity": operator.store.read_totals().capacity}

    def find_books(self, symbols: list[str]) -> list[tuple[int, int]]:
        if not self.books.keys() >= set(symbols):
            self.books = {name: (index, each.group) for name, (index, each) in self.operator.listings().items()}
        if unknown := [symbol for symbol in symbols if symbol not in self.books]:
            raise InputError(f"there is no instrument {unknown[0][:40]!r}")
        return [self.books[symbol] for symbol in symbols]
