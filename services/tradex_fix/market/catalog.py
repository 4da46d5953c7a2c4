"""The list of instruments: a SecurityList in fragments, or a SecurityDefinition for each, as FIX 4.2 has it."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from tradex_core.instruments import price_of, quantity_of, symbol_of
from tradex_core.records import Listing, Phase
from tradex_fix.codec import Fields, plain
from tradex_fix.layout import MsgType, Tag
from tradex_fix.market.subscriptions import Subscription

if TYPE_CHECKING:
    from tradex_fix.market.books import Watch
    from tradex_fix.market.viewer import Request

LISTED_AT_ONCE = 100
ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")
ISIN_SOURCE, EXCHANGE_SOURCE = "4", "8"
VALID, NONE_FOUND = 0, 2  # SecurityRequestResult
ACCEPTED, NO_MATCH = 1, 6  # SecurityResponseType


class Catalog(Subscription):
    def __init__(self, request: Request, watch: Watch, listings: list[Listing]) -> None:
        super().__init__(request, watch)
        self.listings = [listing for listing in listings if listing.phase != Phase.DELISTED]
        self.sent = 0

    def step(self) -> bool:
        some = self.listings[self.sent : self.sent + LISTED_AT_ONCE]
        self.sent += len(some)
        total = Tag.TOT_NO_RELATED_SYM, len(self.listings)
        if self.request.kind == MsgType.LIST_REQUEST:
            result = Tag.SECURITY_REQUEST_RESULT, VALID if some else NONE_FOUND
            last = Tag.LAST_FRAGMENT, "NY"[self.sent == len(self.listings)]
            entries = [field for listing in some for field in describe(listing)]
            self.respond(MsgType.LIST, [result, total, last, (Tag.NO_RELATED_SYM, len(some) or None), *entries])
        else:
            for listing in some:
                self.respond(MsgType.DEFINITION, [(Tag.SECURITY_RESPONSE_TYPE, ACCEPTED), total, *describe(listing)])
            if not some:
                self.respond(MsgType.DEFINITION, [(Tag.SECURITY_RESPONSE_TYPE, NO_MATCH), total])
        return self.sent < len(self.listings)

    def respond(self, kind: int, fields: Fields) -> None:
        response_id = f"{self.request.id}-{self.request.viewer.outbound.progress.next_out}"
        self.send(kind, [(Tag.SECURITY_REQ_ID, self.request.id), (Tag.SECURITY_RESPONSE_ID, response_id), *fields])


def describe(listing: Listing) -> list[tuple[int, object]]:
    security_id = listing.security_id.decode()
    return [
        (Tag.SYMBOL, symbol_of(listing)),
        (Tag.SECURITY_ID, security_id),
        (Tag.SECURITY_ID_SOURCE, security_id and (ISIN_SOURCE if ISIN.fullmatch(security_id) else EXCHANGE_SOURCE)),
        (Tag.MIN_PRICE_INCREMENT, plain(price_of(listing, listing.tick_step or 1))),
        (Tag.ROUND_LOT, plain(quantity_of(listing, listing.lot_step or 1))),
    ]
