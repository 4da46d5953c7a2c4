"""Slows down whoever guesses keys. A right key is never delayed, so that a guesser cannot lock out its neighbours."""

import structlog

FIRST_DELAY_S = 0.05
LONGEST_DELAY_S = 2.0
FORGOTTEN_AFTER_S = 60
MAX_ADDRESSES = 4096


class LoginThrottle:
    def __init__(self) -> None:
        self.failures: dict[str, tuple[int, float]] = {}  # how many and when the last was, least recent first

    def fail(self, address: str, now: float) -> float:
        """Note a wrong key, and return how long to hold back the refusal. That doubles with each one."""
        count, last = self.failures.pop(address, (0, now))
        count = 1 if now - last > FORGOTTEN_AFTER_S else count + 1
        self.failures[address] = count, now
        if len(self.failures) > MAX_ADDRESSES:
            del self.failures[next(iter(self.failures))]
        if not count & count - 1:  # ever more rarely, so that guesses cannot fill the log
            structlog.get_logger().warning("wrong key", address=address, failures=count)
        return min(FIRST_DELAY_S * 2.0 ** min(count - 1, 16), LONGEST_DELAY_S)
