"""A subscription to one book: its snapshots and incremental refreshes."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from tradex_core.records import Side
from tradex_fix.codec import format_time
from tradex_fix.layout import MsgType, Tag
from tradex_fix.market.books import TRADE, Change, Watch
from tradex_fix.market.subscriptions import Subscription
from tradex_fix.replies import send_news

if TYPE_CHECKING:
    from tradex_fix.market.viewer import Request

MAX_DEPTH = 1000  # levels of a side in one snapshot
CHANGES_AT_ONCE = 1024
ENTRIES_AT_ONCE = 256
NEW, CHANGED, DELETED = 0, 1, 2  # MDUpdateAction
ENTRY_TYPES = {"0": Side.BUY, "1": Side.SELL, "2": TRADE}
TYPE_CODES = {side: code for code, side in ENTRY_TYPES.items()}
UNSUPPORTED_DEPTH = "5"
Entry: TypeAlias = tuple[int, int, int, int, int]  # an action, and a Change without its last part


class Wish(NamedTuple):
    sides: tuple[int, ...]
    has_trades: bool
    depth: int  # 0 for the whole book
    is_incremental: bool


class Refreshes(Subscription):
    """A client that is behind gets each level's latest state and not every step to it, but still every trade."""

    def __init__(self, request: Request, watch: Watch, symbol: str, wish: Wish) -> None:
        super().__init__(request, watch, symbol)
        self.wish = wish
        self.cursor = -1
        self.units = 0
        self.shown: dict[tuple[int, int], tuple[int, int]] = {}  # unless it follows the whole book step by step
        self.unsent: list[Entry] = []  # the next one last
        if request.is_lasting:
            watch.readers.add(self)

    def step(self) -> bool:
        if self.cursor < self.watch.first:
            self.begin()
        elif not self.unsent:
            self.take_changes()
        if self.unsent:
            entries = self.unsent[: -ENTRIES_AT_ONCE - 1 : -1]
            del self.unsent[-ENTRIES_AT_ONCE:]
            counted = [(Tag.MD_REQ_ID, self.request.id), (Tag.NO_MD_ENTRIES, len(entries))]
            self.send(MsgType.REFRESH, counted, self.encode(entries, is_snapshot=False))
        return bool(self.unsent) or self.cursor < self.watch.end()

    def begin(self) -> None:
        """What a snapshot has no room for follows it as new entries."""
        rules = self.watch.book.rules
        if (
            self.cursor >= 0
            and self.wish.has_trades
            and (rules.units == self.units or self.cursor + 1 < self.watch.first)
        ):
            text = f"Trades of {self.symbol} were skipped, because this session had fallen too far behind"
            send_news(self.request.viewer.outbound, "Market data was skipped", text)
        self.cursor = self.watch.end()
        self.units = rules.units
        self.unsent = []
        if self.wish.depth or not self.wish.is_incremental:
            self.shown = self.read_levels()
            has_last = self.wish.has_trades and rules.last_price and not self.request.is_lasting
            self.send_shown([(NEW, TRADE, rules.last_price, 0, 0)] if has_last else [])
            return
        sides = [[(NEW, side, *level) for level in self.watch.levels(side, 0)] for side in self.wish.sides]
        self.send_snapshot([entry for side in sides for entry in side[:MAX_DEPTH]])
        self.unsent = [entry for side in sides for entry in side[MAX_DEPTH:]][::-1]

    def take_changes(self) -> None:
        at = self.cursor - self.watch.first
        changes = self.watch.changes[at : at + CHANGES_AT_ONCE]
        self.cursor += len(changes)
        trades: list[Entry] = [(NEW, *change[:4]) for change in changes if change[0] == TRADE and self.wish.has_trades]
        if self.wish.is_incremental and not self.wish.depth:
            self.unsent = [*trades, *conflate(changes, self.wish.sides)][::-1]
            return
        before = self.shown
        if changes and self.cursor == self.watch.end():  # else the book would be ahead of the trades
            self.shown = self.read_levels()
        if self.wish.is_incremental:
            self.unsent = [*trades, *compare(before, self.shown)][::-1]
        elif trades or before != self.shown:
            self.send_shown(trades)

    def read_levels(self) -> dict[tuple[int, int], tuple[int, int]]:
        most = self.wish.depth or MAX_DEPTH + 1
        sides = self.wish.sides
        return {
            (side, price): (lots, orders) for side in sides for price, lots, orders in self.watch.levels(side, most)
        }

    def send_shown(self, trades: list[Entry]) -> None:
        sides = [side for side, _ in self.shown]
        if max(map(sides.count, Side)) > MAX_DEPTH:
            text = f"{self.symbol} has over {MAX_DEPTH:,} levels on a side: give a MarketDepth, or MDUpdateType 1"
            self.request.viewer.end(self.request, UNSUPPORTED_DEPTH, text)
        else:
            self.send_snapshot([*((NEW, *key, *level) for key, level in self.shown.items()), *trades])

    def send_snapshot(self, entries: list[Entry]) -> None:
        counted = [(Tag.MD_REQ_ID, self.request.id), (Tag.SYMBOL, self.symbol), (Tag.NO_MD_ENTRIES, len(entries))]
        self.send(MsgType.SNAPSHOT, counted, self.encode(entries, is_snapshot=True))

    def encode(self, entries: list[Entry], is_snapshot: bool) -> bytes:
        """The fields of each entry are in the standard's order."""
        rules = self.watch.book.rules
        tick, tick_places, lot, lot_places = rules.tick_digits, rules.tick_places, rules.lot_digits, rules.lot_places
        fields = []
        for action, side, ticks, lots, count in entries:
            kind = f"269={TYPE_CODES[side]}\x01"
            fields.append(kind if is_snapshot else f"279={action}\x01{kind}55={self.symbol}\x01")
            fields.append(f"270={decimal_text(ticks * tick, tick_places)}\x01")
            if lots:
                fields.append(f"271={decimal_text(lots * lot, lot_places)}\x01")
            if count and side == TRADE:
                fields.append("272={}\x01273={}\x01".format(*format_time(count).split("-")))
            elif count:
                fields.append(f"346={count}\x01")
        return "".join(fields).encode()


def conflate(changes: list[Change], sides: tuple[int, ...]) -> list[Entry]:
    """One entry for each level that changed. Deletions come first, so that a client's book never crosses."""
    levels: dict[tuple[int, int], tuple[bool, int, int]] = {}
    for side, price, lots, orders, is_new in changes:
        if side in sides:
            earlier = levels.get((side, price))
            levels[side, price] = earlier[0] if earlier else is_new, lots, orders
    deleted = [(DELETED, *key, 0, 0) for key, (is_new, _, orders) in levels.items() if not orders and not is_new]
    kept = [
        (NEW if is_new else CHANGED, *key, lots, orders) for key, (is_new, lots, orders) in levels.items() if orders
    ]
    return deleted + kept


def compare(old: dict[tuple[int, int], tuple[int, int]], new: dict[tuple[int, int], tuple[int, int]]) -> list[Entry]:
    deleted = [(DELETED, *key, 0, 0) for key in old if key not in new]
    return deleted + [
        (CHANGED if key in old else NEW, *key, *level) for key, level in new.items() if old.get(key) != level
    ]


def decimal_text(digits: int, places: int) -> str:
    whole, part = divmod(digits, 10**places)
    return f"{whole}.{part:0{places}}".rstrip("0") if part else str(whole)
