"""What a client has asked to hear. Each sends a little at a time, and only while its client keeps up."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tradex_core.instruments import price_of, quantity_of
from tradex_core.records import Phase
from tradex_fix.codec import Fields, encode_fields, plain
from tradex_fix.layout import MsgType, Tag
from tradex_fix.market.books import Watch

if TYPE_CHECKING:
    from tradex_fix.market.viewer import Request

READY, HALT, NOT_AVAILABLE, PRE_OPEN = 17, 2, 18, 21
TRADING_STATUSES: dict[int, int] = {Phase.OPEN: READY, Phase.HALTED: HALT, Phase.AUCTION: PRE_OPEN}
SESSION_STATUSES = {Phase.OPEN: 2, Phase.AUCTION: 4, Phase.HALTED: 1}  # the first that any symbol is in counts
SESSION_CLOSED = 3
SESSION_ID = "1"  # the day


class Subscription:
    def __init__(self, request: Request, watch: Watch, symbol: str = "") -> None:
        self.request = request
        self.watch = watch
        self.symbol = symbol

    def wake(self) -> None:
        self.request.viewer.add_due(self)

    def step(self) -> bool:
        """Says whether it has more to send at once."""
        raise NotImplementedError

    def close(self) -> None:
        self.watch.readers.discard(self)
        self.watch.idle.pop(self, None)

    def send(self, kind: int, fields: Fields, more: bytes = b"") -> None:
        self.request.viewer.outbound.send_encoded(kind, self.request.route + encode_fields(fields) + more)


class SecurityStatus(Subscription):
    """In an auction the indicative price is both HighPx and LowPx, and each side's volume includes its surplus."""

    sent: list[tuple[int, object]] | None = None

    def step(self) -> bool:
        book = self.watch.book
        rules = book.rules
        status: list[tuple[int, object]] = [
            (Tag.SECURITY_TRADING_STATUS, TRADING_STATUSES.get(rules.phase, NOT_AVAILABLE))
        ]
        if rules.phase == Phase.AUCTION and book.indicative_price:
            price = plain(price_of(rules, book.indicative_price))
            bought, sold = (book.indicative_volume + max(surplus, 0) for surplus in (book.surplus, -book.surplus))
            status += [
                (Tag.BUY_VOLUME, plain(quantity_of(rules, bought))),
                (Tag.SELL_VOLUME, plain(quantity_of(rules, sold))),
            ]
            status += [(Tag.HIGH_PX, price), (Tag.LOW_PX, price)]
        if status != self.sent:
            identity = [(Tag.SECURITY_STATUS_REQ_ID, self.request.id), (Tag.SYMBOL, self.symbol)]
            last = Tag.LAST_PX, plain(price_of(rules, rules.last_price)) if rules.last_price else None
            self.send(
                MsgType.SECURITY_STATUS, [*identity, (Tag.UNSOLICITED_INDICATOR, "NY"[bool(self.sent)]), *status, last]
            )
            self.sent = status
        return False


class SessionStatus(Subscription):
    sent = 0

    def step(self) -> bool:
        phases = self.request.viewer.market.open_books().find_phases()
        status = next((status for phase, status in SESSION_STATUSES.items() if phase in phases), SESSION_CLOSED)
        if status != self.sent:
            identity = [(Tag.TRAD_SES_REQ_ID, self.request.id), (Tag.TRADING_SESSION_ID, SESSION_ID)]
            news = [(Tag.UNSOLICITED_INDICATOR, "NY"[bool(self.sent)]), (Tag.TRAD_SES_STATUS, status)]
            self.send(MsgType.SESSION_STATUS, [*identity, *news])
            self.sent = status
        return False
