"""An account's `max_rate`. Its other limits are the intake's and the engine's."""

from __future__ import annotations

from cython.cimports.tradex_core.desk.layout import AccountState

SECOND_NS = 1_000_000_000


def is_throttled(owner: AccountState, now_ns: int) -> bool:
    """An account's allowance holds a second's worth of messages, and refills at its rate."""
    return owner.terms.max_rate > 0 and owner.throttle_ns + SECOND_NS // owner.terms.max_rate > now_ns + SECOND_NS


def spend_allowance(owner: AccountState, now_ns: int) -> None:
    """Count a message, unless the throttle refuses it."""
    if is_throttled(owner, now_ns):
        owner.throttle_ns = min(owner.throttle_ns, now_ns + SECOND_NS)  # the clock may have stepped back
    elif owner.terms.max_rate > 0:
        owner.throttle_ns = max(owner.throttle_ns, now_ns) + SECOND_NS // owner.terms.max_rate
