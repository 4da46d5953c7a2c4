"""One connection's requests for market data."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tradex_fix.codec import Message, encode_fields
from tradex_fix.compiled import Outbound, find_symbol, return_route
from tradex_fix.layout import MsgType, Tag, text_of
from tradex_fix.market.books import TRADE
from tradex_fix.market.catalog import Catalog
from tradex_fix.market.refreshes import ENTRY_TYPES, MAX_DEPTH, UNSUPPORTED_DEPTH, Refreshes, Wish
from tradex_fix.market.subscriptions import SecurityStatus, SessionStatus, Subscription
from tradex_fix.tag_rules import Subject, accepted_tags, is_supported, why_unsupported

if TYPE_CHECKING:
    from tradex_fix.market.sharing import Market

MAX_SUBSCRIPTIONS = 4096  # of one connection: a symbol of a request counts as one, also until a snapshot is sent
MAX_CATALOGS = 4
SUBSCRIBE, UNSUBSCRIBE = "1", "2"
ID_TAGS: dict[int, int] = {
    MsgType.MARKET_DATA_REQUEST: Tag.MD_REQ_ID,
    MsgType.SECURITY_STATUS_REQUEST: Tag.SECURITY_STATUS_REQ_ID,
    MsgType.SESSION_STATUS_REQUEST: Tag.TRAD_SES_REQ_ID,
    MsgType.LIST_REQUEST: Tag.SECURITY_REQ_ID,
    MsgType.DEFINITION_REQUEST: Tag.SECURITY_REQ_ID,
}
ACCEPTED = {kind: accepted_tags(kind) for kind in ID_TAGS}
# MDReqRejReason.
UNKNOWN_SYMBOL, DUPLICATE_ID, NO_BANDWIDTH, UNSUPPORTED_AGGREGATION, UNSUPPORTED_ENTRY_TYPE = "01278"
BUSINESS_REASONS = {UNKNOWN_SYMBOL: 2}


class Refused(Exception):
    """With an MDReqRejReason, which may be empty, and a text."""


@dataclass(eq=False)
class Request:
    viewer: Viewer
    kind: int
    id: str
    route: bytes
    is_lasting: bool
    subscriptions: set[Subscription] = field(default_factory=set)


class Viewer:
    def __init__(self, market: Market, outbound: Outbound) -> None:
        self.market = market
        self.listings = market.listings
        self.outbound = outbound
        self.requests: dict[tuple[int, str], Request] = {}  # those that last
        self.due: deque[Subscription] = deque()
        self.catalogs: list[Request] = []
        self.count = 0

    def accept(self, message: Message) -> None:
        wanted = message.get(Tag.SUBSCRIPTION_REQUEST_TYPE)
        request = Request(
            self, message.kind, message.get(ID_TAGS[message.kind]), return_route(message), wanted == SUBSCRIBE
        )
        running = self.requests.get((request.kind, request.id))
        try:
            if wanted == UNSUBSCRIBE:
                if not running:
                    raise Refused("", "No subscription has this ID")
                self.drop(running)
            elif running:
                raise Refused(DUPLICATE_ID, "A subscription already has this ID")
            else:
                self.subscribe(request, message)
        except Refused as refusal:
            self.end(request, *refusal.args)

    def subscribe(self, request: Request, message: Message) -> None:
        symbols = self.read_symbols(message)
        count = max(len(symbols), 1)
        if self.count + count > MAX_SUBSCRIPTIONS or not self.market.has_room(count):
            raise Refused(NO_BANDWIDTH, f"Too many subscriptions: a session has at most {MAX_SUBSCRIPTIONS:,}, if free")
        subscriptions = self.make_subscriptions(request, message, symbols)
        request.subscriptions.update(subscriptions)
        if request.is_lasting:
            self.requests[request.kind, request.id] = request
        self.add_count(len(subscriptions))
        for subscription in subscriptions:
            self.add_due(subscription)

    def read_symbols(self, message: Message) -> list[str]:
        """Each instrument of a MarketDataRequest begins at its Symbol."""
        parts: list[list[tuple[int, str]]] = [[]]
        for tag, value in message.pairs:
            if tag == Tag.SYMBOL and message.kind == MsgType.MARKET_DATA_REQUEST:
                parts.append([])
            parts[-1].append((tag, value))
        symbols = []
        for part in parts:
            values = dict(part)
            symbols.append(find_symbol(values.get(Tag.SYMBOL, ""), values.get(Tag.SECURITY_ID, ""), self.listings))
            subject = Subject(message, symbols[-1], self.listings)
            for tag, value in part:
                if tag not in ACCEPTED[message.kind] and not is_supported(tag, value, subject):
                    raise Refused("", why_unsupported(tag))
        return [symbol for symbol in dict.fromkeys(symbols) if symbol not in ("", "[N/A]")]

    def make_subscriptions(self, request: Request, message: Message, symbols: list[str]) -> list[Subscription]:
        books = self.market.open_books()
        if request.kind == MsgType.SESSION_STATUS_REQUEST:
            return [SessionStatus(request, books.phases)]
        indexes = {symbol: self.listings.index_of(symbol) for symbol in symbols}
        if request.kind in (MsgType.LIST_REQUEST, MsgType.DEFINITION_REQUEST):
            check_catalog_request(message)
            self.catalogs = [each for each in self.catalogs if each.subscriptions]
            if len(self.catalogs) >= MAX_CATALOGS:
                raise Refused("", f"A session can wait for at most {MAX_CATALOGS} lists of instruments at once")
            self.catalogs.append(request)
            wanted = indexes.values() if symbols else range(len(self.listings.refresh()))
            listed = self.listings.segment.market
            return [Catalog(request, books.phases, [listed[index] for index in wanted if index is not None])]
        watches = {symbol: books.watch(index) for symbol, index in indexes.items() if index is not None}
        if not symbols or len(watches) < len(symbols):
            raise Refused(UNKNOWN_SYMBOL, f"Unknown symbol {min(indexes.keys() - watches.keys(), default='')}".strip())
        if request.kind == MsgType.SECURITY_STATUS_REQUEST:
            return [SecurityStatus(request, watch, symbol) for symbol, watch in watches.items()]
        wish = read_wish(message, request)
        return [Refreshes(request, watch, symbol, wish) for symbol, watch in watches.items()]

    def add_due(self, subscription: Subscription) -> None:
        self.due.append(subscription)
        self.market.due[self] = None

    def add_count(self, count: int) -> None:
        self.count += count
        self.market.count += count

    def can_send(self) -> bool:
        return bool(self.due) and self.outbound.progress.is_open and not self.outbound.is_congested()

    def step(self) -> None:
        """A subscription is at any time either due, or idle on its watch."""
        subscription = self.due.popleft()
        request = subscription.request
        if subscription not in request.subscriptions:
            return
        is_listed = not subscription.symbol or subscription.watch.book.status_seq  # in the released events too
        if is_listed and subscription.step():
            self.due.append(subscription)
        elif subscription in request.subscriptions and (request.is_lasting or not is_listed):
            subscription.watch.idle[subscription] = None
        elif subscription in request.subscriptions:
            request.subscriptions.remove(subscription)
            self.add_count(-1)

    def end(self, request: Request, reason: str, text: str) -> None:
        self.drop(request)
        if request.kind == MsgType.MARKET_DATA_REQUEST:
            fields = [(Tag.MD_REQ_ID, request.id), (Tag.MD_REQ_REJ_REASON, reason), (Tag.TEXT, text)]
            self.outbound.send_encoded(MsgType.MARKET_DATA_REJECT, request.route + encode_fields(fields))
        else:
            cause = (Tag.BUSINESS_REJECT_REASON, BUSINESS_REASONS.get(reason, 0)), (Tag.TEXT, text)
            reference = (Tag.REF_MSG_TYPE, text_of(request.kind)), (Tag.BUSINESS_REJECT_REF_ID, request.id)
            self.outbound.announce(MsgType.BUSINESS_REJECT, [*reference, *cause], request.route)

    def drop(self, request: Request) -> None:
        if self.requests.get((request.kind, request.id)) is request:
            del self.requests[request.kind, request.id]
        for subscription in request.subscriptions:
            subscription.close()
        self.add_count(-len(request.subscriptions))
        request.subscriptions.clear()
        if len(self.due) > 2 * MAX_SUBSCRIPTIONS:
            self.due = deque(each for each in self.due if each in each.request.subscriptions)

    def close(self) -> None:
        for request in [*self.requests.values(), *(each.request for each in self.due)]:
            self.drop(request)
        self.due.clear()
        self.market.due.pop(self, None)


def read_wish(message: Message, request: Request) -> Wish:
    kinds = message.all(Tag.MD_ENTRY_TYPE)
    depth = message.number(Tag.MARKET_DEPTH)
    if not kinds or not ENTRY_TYPES.keys() >= set(kinds):
        raise Refused(UNSUPPORTED_ENTRY_TYPE, "MDEntryType (269) must be 0, 1 or 2")
    if not 0 <= depth <= MAX_DEPTH:
        raise Refused(UNSUPPORTED_DEPTH, f"MarketDepth (264) must be from 0 to {MAX_DEPTH}")
    if message.get(Tag.AGGREGATED_BOOK) == "N":
        raise Refused(UNSUPPORTED_AGGREGATION, "AggregatedBook (266) must be Y")
    wanted = {ENTRY_TYPES[kind] for kind in kinds}
    is_incremental = request.is_lasting and message.get(Tag.MD_UPDATE_TYPE) != "0"
    return Wish(tuple(sorted(wanted - {TRADE})), TRADE in wanted, depth, is_incremental)


def check_catalog_request(message: Message) -> None:
    if message.get(Tag.SUBSCRIPTION_REQUEST_TYPE) == SUBSCRIBE:
        raise Refused("", "SubscriptionRequestType (263) must be 0")
    if message.get(Tag.SECURITY_LIST_REQUEST_TYPE) not in ("", "0", "4"):
        raise Refused("", "SecurityListRequestType (559) must be 0 or 4")
    if message.get(Tag.SECURITY_REQUEST_TYPE) == "2":
        raise Refused("", "SecurityRequestType (321) must not be 2")
