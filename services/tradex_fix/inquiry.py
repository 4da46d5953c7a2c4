"""Work that needs statements from the exchange, written as a generator and run without blocking."""

import math
from collections.abc import Generator, Iterator
from typing import TypeAlias

from tradex_client.link import Interest
from tradex_client.session import REPORT_BYTES
from tradex_client.statements import HistoryRemoved, StatementFetch
from tradex_core.records import Report, ReportKind
from tradex_core.wire.soup import FORMAT_VERSION

Question: TypeAlias = tuple[str, bytes]  # a statement's subject, and what follows its login
# Yields a question and is sent the statement, which is empty if retention has removed it. None lets others work.
Steps: TypeAlias = Generator[Question | None, bytes, None]
ROWS_AT_ONCE = 128  # of an answer, after which others may work
KIND_OFFSET: int = Report.kind.offset  # type: ignore[attr-defined]


class Inquiry:
    def __init__(self, address: str, key: str, steps: Steps) -> None:
        self.address = address
        self.key = key
        self.steps = steps
        self.fetch: StatementFetch | None = None

    def interest(self) -> Interest:
        return self.fetch.interest() if self.fetch else (-1, False, 0)

    def step(self) -> bool:
        """Says whether it is done."""
        try:
            statement = self.fetch.step() if self.fetch else None
        except HistoryRemoved:
            statement = b""
        else:
            if statement == b"":
                return False
        self.close()
        try:
            question = next(self.steps) if statement is None else self.steps.send(statement)
        except StopIteration:
            return True
        if question:
            subject, more = question
            self.fetch = StatementFetch(self.address, self.key, subject, math.inf, more, FORMAT_VERSION)
        return False

    def close(self) -> None:
        if self.fetch:
            self.fetch.close()
        self.fetch = None


def offsets_in(statement: bytes) -> Iterator[int]:
    """Of its reports, without their extensions and the DONE that ends it."""
    offsets = range(0, len(statement) - REPORT_BYTES, REPORT_BYTES)
    return (at for at in offsets if statement[at + KIND_OFFSET] != ReportKind.EXTENSION)
