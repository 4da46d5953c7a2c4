"""A token bucket that may be overdrawn, since an answer's size is known only once it is made."""


class RateLimit:
    def __init__(self, rate: float) -> None:
        """`rate` is for each second, and a second's worth may be spent at once."""
        self.rate = rate
        self.spent_until = 0.0

    def delay_s(self, now: float) -> float:
        """How long until more may be spent."""
        return max(self.spent_until - now - 1, 0)

    def spend(self, amount: float, now: float) -> None:
        self.spent_until = max(self.spent_until, now) + amount / self.rate
