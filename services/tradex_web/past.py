"""Searches of the retransmitter's past messages."""

from typing import Any, NamedTuple

from tradex_client.market.requester import Requester

ANSWER_TIMEOUT_S = 3
PAGE = 1000  # the most messages in one answer

Message = dict[str, Any]


class AdjacentTrades(NamedTuple):
    """The held trades on either side of a moment."""

    before: Message | None
    after: Message | None


def retransmit(requester: Requester, topic: str, first: int, count: int) -> dict[str, Any]:
    return requester.call({"type": "retransmit", "topic": topic, "from": first, "count": count}, ANSWER_TIMEOUT_S)


def trades_around(requester: Requester, symbol: str, trades: int, time_ns: int) -> AdjacentTrades:
    """A binary search of the symbol's `trades` trades. One at `time_ns` itself comes after."""
    low, high = 1, trades
    seq = 1  # first, since its answer tells which trades are still held
    before = after = None
    while low <= high:
        answer = retransmit(requester, f"trades:{symbol}:", seq, 1)
        trade = next(iter(answer.get("messages", [])), None)
        if not trade:
            low = max(answer.get("first_held", 0), seq + 1)
        elif trade["time_ns"] < time_ns:
            before = trade
            low = seq + 1
        else:
            after = trade
            high = seq - 1
        seq = (low + high) // 2
    return AdjacentTrades(before, after)


def listed_price(requester: Requester, symbol: str) -> str | None:
    """The `ltp` that the symbol was listed with, which is in its first status."""
    listing = next(iter(retransmit(requester, f"status:{symbol}:", 1, 1).get("messages", [])), None)
    return listing["last_price"] if listing else None
