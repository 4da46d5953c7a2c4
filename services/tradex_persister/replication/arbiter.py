"""What decides between two machines without an operator: one record, which changes only by compare-and-swap."""

from typing import Protocol

from tradex_core.errors import TradexError
from tradex_core.runtime.standing import Record


class ArbiterAway(TradexError):
    """No answer came. A swap may have been made, or may be made yet."""


class Arbiter(Protocol):
    """Its calls block, and come from one thread that no order waits for. Both machines `read` twice a second."""

    name: str  # of this machine. Its volume's name in a Record is this, a slash and a random word
    may_found: bool  # whether this machine begins a new exchange if it has no journal and there is no record

    def read(self) -> Record | None:
        """The present record, never a cached one. None if there is none."""

    def swap(self, old: Record | None, new: Record) -> bool:
        """Store `new` if the record is `old`. False if it is another, and then nothing has changed."""
