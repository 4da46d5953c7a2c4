"""Puts numbered messages in order, each once, however they arrive."""

from __future__ import annotations

from typing import Any

MAX_HELD = 100_000  # messages that wait behind a gap. Later ones are dropped, and asked for in their turn
HORIZON = 4000  # how far ahead gaps are looked for


class Sequencer:
    def __init__(self, next_seq: int) -> None:
        self.next = next_seq
        self.last = next_seq - 1  # the highest number that is known to exist
        self.held: dict[int, Any] = {}

    @property
    def has_gap(self) -> bool:
        return self.last >= self.next

    def offer(self, first: int, messages: list[Any]) -> list[Any]:
        """Take consecutive messages, and return those that are now due."""
        end = first + len(messages)
        self.expect(end - 1)
        if first == self.next and not self.held:
            self.next = end
            return messages
        if first <= self.next:
            return [*messages[self.next - first :], *self.skip_to(end)]
        if len(self.held) < MAX_HELD:
            self.held.update(enumerate(messages, first))
        return []

    def expect(self, last: int) -> None:
        self.last = max(self.last, last)

    def skip_to(self, next_seq: int) -> list[Any]:
        """Have done with everything before `next_seq`, and return what is due from there."""
        if next_seq - self.next > len(self.held):
            self.held = {seq: message for seq, message in self.held.items() if seq >= next_seq}
        else:
            for seq in range(self.next, next_seq):
                self.held.pop(seq, None)
        self.next = max(self.next, next_seq)
        due = []
        while self.next in self.held:
            due.append(self.held.pop(self.next))
            self.next += 1
        return due

    def missing(self, longest: int, most: int) -> list[tuple[int, int]]:
        """The first `most` runs of missing messages, as (first, count), none of them more than `longest`."""
        runs: list[tuple[int, int]] = []
        seq = self.next
        end = min(self.last + 1, self.next + HORIZON)
        while seq < end and len(runs) < most:
            first = seq
            while seq < min(end, first + longest) and seq not in self.held:
                seq += 1
            if seq > first:
                runs.append((first, seq - first))
            else:
                seq += 1
        return runs
