"""A token bucket that may run into debt, since an answer's size is known only once it is made."""


class Allowance:
    def __init__(self, rate: float) -> None:
        """`rate` is for each second, and a second's worth may be spent at once."""
        self.rate = rate
        self.paid_until = 0.0

    def delay_s(self, now: float) -> float:
        """How long until more may be spent."""
        return max(self.paid_until - now - 1, 0)

    def spend(self, amount: float, now: float) -> None:
        self.paid_until = max(self.paid_until, now) + amount / self.rate
