"""A backtest's time. As it moves the recording plays, orders expire, and the strategies take their turns."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from tradex_core.embedded.shared_venue import SharedVenue
from tradex_core.recordings.compiled import Player
from tradex_core.recordings.reading import joined
from tradex_core.recordings.turns import Connection, Turns
from tradex_core.records import INT64_MAX, RecordedAction

Answer = TypeVar("Answer")
EXECUTIONS = (RecordedAction.EXECUTE, RecordedAction.EXECUTE_OLDER, RecordedAction.EXECUTE_HIDDEN)
MAX_SWEEP = 100_000  # messages. A longer one may be played as several


class Clock:
    def __init__(self, shared: SharedVenue, player: Player, batches: Iterator[NDArray[np.void]], turns: Turns) -> None:
        self.shared = shared
        self.player = player
        self.batches = keep_sweeps_whole(batches)
        self.turns = shared.callbacks = turns

    def load(self) -> bool:
        """Says whether there is a next message."""
        if self.player.next_ns() == INT64_MAX and (batch := next(self.batches, None)) is not None:
            self.player.load(batch)
        return self.player.next_ns() != INT64_MAX

    def play_snapshot(self) -> None:
        """The books as they were at the start, which no trader's order can be ahead of."""
        with self.shared:
            while self.load() and (count := self.player.count_snapshot()):
                self.player.play(INT64_MAX, False, count)
            self.shared.move_clock(self.player.time_ns, None)

    def advance(self, goal_ns: int) -> None:
        """Play all that is recorded up to a time, and at it. A strategy's calls may take the clock further."""
        is_listening = not self.turns.is_busy
        if is_listening:
            self.turns.horizon_ns = goal_ns
            self.turns.run()
        while self.player.time_ns < goal_ns or self.player.next_ns() <= goal_ns:
            until_ns = min(goal_ns, self.shared.venue.store.due_ns(), self.turns.next_ns() if is_listening else goal_ns)
            self.step(max(until_ns, self.player.time_ns), is_listening)
            self.turns.run()

    def step(self, until_ns: int, is_listening: bool) -> None:
        """Nobody comes between two messages with the same time, such as the executions of one sweep."""
        with self.shared:
            try:
                if not self.player.play(until_ns, is_listening):
                    self.player.move_to(until_ns)
                while self.player.next_ns() == INT64_MAX and self.load():
                    self.player.play(self.player.time_ns, False)
            finally:
                self.shared.move_clock(self.player.time_ns, None)

    def round_trip(self, connection: Connection, ask: Callable[[], Answer]) -> Answer:
        """Have a request travel to the exchange, and its answer back, behind every report that was sent before."""
        latency_ns = connection.latency_ns
        was_busy, self.turns.is_busy = self.turns.is_busy, True
        try:
            if latency_ns:
                self.advance(self.player.time_ns + latency_ns)
            connection.receive(INT64_MAX)
            answer = ask()
            if latency_ns:
                self.advance(self.player.time_ns + latency_ns)
        finally:
            self.turns.is_busy = was_busy
        self.turns.run()
        return answer


def keep_sweeps_whole(batches: Iterator[NDArray[np.void]]) -> Iterator[NDArray[np.void]]:
    """The Player sees where a sweep ends only within a batch, so one that may go on is held for the next."""
    held = None
    for batch in batches:
        if held is not None:
            batch, held = joined(held, batch), None
        if int(batch["action"][-1]) in EXECUTIONS:
            start = np.searchsorted(batch["time_ns"], batch["time_ns"][-1])
            if len(batch) - start <= MAX_SWEEP:
                batch, held = batch[:start], batch[start:]
        if len(batch):
            yield batch
    if held is not None:
        yield held
