"""How often a thread looks for new events. The order path never has to wake it, and seldom has to share a core."""

from time import monotonic

from tradex_core.streams.segment import Segment

SHORTEST_S = 0.001
LONGEST_S = 0.2


class PollInterval:
    """A pause is as long as the events take to fill a quarter of a ring.

    It at most doubles, so that a moment's lull in a flood does not get the reader lapped.
    """

    def __init__(self, segment: Segment) -> None:
        self.batch = segment.header.ring_records / 4
        self.length_s = SHORTEST_S
        self.began = monotonic()
        self.events = 0

    def pause_s(self, events: int) -> float:
        """What is left of the current pause, given how many events were found since the last call."""
        now = monotonic()
        self.events += events
        if now >= self.began + self.length_s:
            fitting_s = (now - self.began) * self.batch / max(self.events, 1)
            self.length_s = max(min(fitting_s, 2 * self.length_s, LONGEST_S), SHORTEST_S)
            self.began = now
            self.events = 0
        return max(self.began + self.length_s - now, SHORTEST_S)
