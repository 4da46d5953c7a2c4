"""An order file's rows one at a time, for callers that carry them out themselves."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from tradex_core import commands
from tradex_core.files.layout import Action
from tradex_core.files.parser import OrderParser
from tradex_core.files.source import Source
from tradex_core.records import Command, Phase, Request

# Each takes a symbol's index, or EVERY_SYMBOL.
OPERATIONS: dict[int, Callable[[int], Command]] = {
    Action.HALT: partial(commands.set_phase, Phase.HALTED),
    Action.AUCTION: partial(commands.set_phase, Phase.AUCTION),
    Action.OPEN: partial(commands.set_phase, Phase.OPEN),
    Action.CLOSE: partial(commands.set_phase, Phase.CLOSED),
    Action.END_OF_DAY: commands.end_of_day,
}


class OrderRow(NamedTuple):
    line: int
    account: str  # empty if the file names none
    request: Request  # for no account yet, and with its extension
    # What an operator's row does. If its symbol is not listed, submit `request` instead, which is rejected.
    operation: Callable[[int], Command] | None
    unread: Mapping[int, str]  # by `Field`, the text that the request could not take in
    time_ns: int | None  # by the source's clock


def read_orders(source: Source, listed: Sequence[str] | None = None) -> Iterator[OrderRow]:
    """`listed` is as for `OrderParser`."""
    parser = OrderParser(source, listed)
    for request in iter(parser.read_record, None):
        account = parser.accounts.name(request.account)
        request.account = 0
        operation = OPERATIONS.get(parser.action)
        time_ns = parser.clock.now_ns if parser.clock else None
        yield OrderRow(parser.scanner.line, account, request, operation, parser.unread_cells(), time_ns)
    parser.finish()
