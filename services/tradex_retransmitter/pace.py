"""How often a thread looks for new events. The order path never has to wake it, and seldom has to share a core."""

from time import monotonic

from tradex_core.marketdata.mirror import next_pause_ms
from tradex_core.streams.segment import Segment

LONGEST_PAUSE_MS = 200


class Pace:
    def __init__(self, segment: Segment) -> None:
        self.ring_records = segment.header.ring_records
        self.pause_ms, self.began, self.events = 1, monotonic(), 0

    def pause_s(self, events: int) -> float:
        """What is left of the current pause, given how many events were found since the last call."""
        now = monotonic()
        self.events += events
        if now >= self.began + self.pause_ms / 1000:
            self.pause_ms = next_pause_ms(self.pause_ms, self.events, self.ring_records, LONGEST_PAUSE_MS)
            self.began, self.events = now, 0
        return max(self.began + self.pause_ms / 1000 - now, 0.001)
