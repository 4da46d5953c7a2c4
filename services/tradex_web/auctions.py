"""Which fills came of an auction. A report does not say, so it is matched with the public messages by its time."""

import time
from dataclasses import dataclass, field
from decimal import Decimal

from tradex_client.market.requester import Requester
from tradex_core.trading.orders import ExecutionReport
from tradex_web.past import PAGE, Message, retransmit, trades_around

RECALLED_STATUSES = 20_000  # of a symbol
MAX_OPENINGS = 1000  # of a symbol


@dataclass
class Openings:
    """When a symbol opened or closed, which is when its book uncrosses.

    The stops that an opening triggers trade at the same instant, so their prices and quantities are kept with its time.
    """

    status_seq: int = 0  # the last that was read
    phase: str = ""
    triggered: dict[int, set[tuple[Decimal, Decimal]]] = field(default_factory=dict)


class Auctions:
    """`version` rises with each opening that is found."""

    def __init__(self) -> None:
        self.symbols: dict[str, Openings] = {}
        self.version = 0

    def follow(self, symbol: str) -> None:
        self.symbols.setdefault(symbol, Openings())

    def liquidity(self, fill: ExecutionReport) -> str:
        if fill.aggressor:
            return "taker"
        openings = self.symbols.get(fill.symbol)
        triggered = openings.triggered.get(fill.time_ns) if openings else None
        return "maker" if triggered is None or (fill.last_price, fill.last_quantity) in triggered else "auction"

    def catch_up(self, requester: Requester, instrument: Message, deadline: float) -> None:
        """Read a followed symbol's new statuses. What is left at the deadline is for the next call."""
        symbol = instrument["symbol"]
        if not (openings := self.symbols.get(symbol)):
            return
        latest = instrument["seq"]["status"]
        openings.status_seq = max(openings.status_seq, latest - RECALLED_STATUSES)
        while openings.status_seq < latest and time.monotonic() < deadline:
            answer = retransmit(requester, f"status:{symbol}:", openings.status_seq + 1, PAGE)
            if "first_held" in answer:
                openings.status_seq = answer["first_held"] - 1
            elif not answer.get("messages"):
                return
            for status in answer.get("messages", []):
                if status["seq"] > latest:  # its trades are not among those that `instrument` counts
                    return
                self.read_status(requester, instrument, openings, status)
                if time.monotonic() >= deadline:
                    return

    def read_status(self, requester: Requester, instrument: Message, openings: Openings, status: Message) -> None:
        if status["phase"] in ("open", "closed") and openings.phase != status["phase"] and status["seq"] > 1:
            openings.triggered[status["time_ns"]] = triggered_trades(requester, instrument, status["time_ns"])
            if len(openings.triggered) > MAX_OPENINGS:
                del openings.triggered[next(iter(openings.triggered))]
            self.version += 1
        openings.status_seq = status["seq"]
        openings.phase = status["phase"]


def triggered_trades(requester: Requester, instrument: Message, time_ns: int) -> set[tuple[Decimal, Decimal]]:
    """They are the last trades of that instant, and unlike the auction's own they have an aggressor."""
    symbol = instrument["symbol"]
    last = trades_around(requester, symbol, instrument["seq"]["trades"], time_ns + 1).before
    if not last or last["time_ns"] != time_ns or not last["aggressor"]:
        return set()
    trades = retransmit(requester, f"trades:{symbol}:", max(last["seq"] - PAGE, 0) + 1, PAGE).get("messages", [])
    return {
        (Decimal(trade["price"]), Decimal(trade["quantity"]))
        for trade in trades
        if trade["time_ns"] == time_ns and trade["aggressor"]
    }
