"""What `MarketData` delivers, and how each is read from JSON. The types that an embedded exchange has are the same."""

import math
from collections.abc import Callable
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeAlias

from tradex_core.embedded.views import BookUpdate, Level, StatusUpdate, Trade
from tradex_core.instruments import MONEY_TERMS, Instrument
from tradex_core.trading.terms import SideName

Json: TypeAlias = dict[str, Any]
Action: TypeAlias = Literal["add", "execute", "change", "delete"]
EXACT = Context(prec=60)  # the caller's own context might round
STATUS_PRICES = ("last_price", "lower_limit", "upper_limit", "indicative_price")
STATUS_AMOUNTS = ("indicative_volume", "surplus", "tick_size", "lot_size")
STATUS_DETAILS = ("surplus_side", "auction_ends_ns", "is_closing", "revision")
LATER_RULES = ("volatility_percent", "volatility_seconds", "security_id", *MONEY_TERMS)
RULES = ("min_quantity", "max_quantity", "lower_limit", "upper_limit", "band_percent", "protection_ticks", "allocation")


class OrderUpdate(NamedTuple):
    """What an order shows now. A quantity of 0 means that it has left the book."""

    symbol: str
    seq: int  # counts the symbol's book changes from 1
    action: Action
    reference: int  # the `seq` at which it was added. At one price, the lowest trades first
    side: SideName
    price: Decimal
    quantity: Decimal
    time_ns: int


class Quote(NamedTuple):
    """The best bid or offer changed."""

    symbol: str
    bid: Level | None
    ask: Level | None
    time_ns: int


class Gap(NamedTuple):
    """The exchange no longer holds these messages. If they were changes of the book, it has been loaded afresh."""

    symbol: str
    topic: str
    first: int
    last: int


class BookOrder(NamedTuple):
    price: Decimal
    quantity: Decimal
    reference: int


class BookOrders(NamedTuple):
    """What a book shows, each side in priority order."""

    bids: list[BookOrder]
    asks: list[BookOrder]


class Execution(NamedTuple):
    """An order's update as the binary feed has it, where `quantity` is what traded."""

    update: OrderUpdate


class Reload(NamedTuple):
    """A snapshot that takes the place of lost messages."""

    gap: Gap
    snapshot: Json


Numbered: TypeAlias = Trade | BookUpdate | OrderUpdate | StatusUpdate
Update: TypeAlias = Numbered | Quote | Gap
Message: TypeAlias = Numbered | Execution | Gap | Reload


def read_trade(json: Json) -> Trade:
    price, quantity = Decimal(json["price"]), Decimal(json["quantity"])
    return Trade(json["symbol"], json["seq"], price, quantity, json["aggressor"], json["time_ns"])


def read_level(json: Json) -> BookUpdate:
    price, quantity = Decimal(json["price"]), Decimal(json["quantity"])
    return BookUpdate(json["symbol"], json["seq"], json["side"], price, quantity, json["orders"], json["time_ns"])


def read_order(json: Json) -> OrderUpdate:
    order = json["reference"], json["side"], Decimal(json["price"]), Decimal(json["quantity"])
    return OrderUpdate(json["symbol"], json["seq"], json["action"], *order, json["time_ns"])


def read_status(json: Json) -> StatusUpdate:
    last, lower, upper, indicative = (None if json[name] is None else Decimal(json[name]) for name in STATUS_PRICES)
    status = StatusUpdate(json["symbol"], json["seq"], json["phase"], last, lower, upper, indicative, json["time_ns"])
    if "indicative_volume" in json or "revision" in json:
        status.with_details(**{name: Decimal(json[name]) for name in STATUS_AMOUNTS if name in json})
    return status.with_details(**{name: json[name] for name in STATUS_DETAILS if name in json})


def read_instrument(json: Json) -> Instrument:
    """A last price from before a change of tick is given to the nearest tick."""
    rules = {name: json[name] for name in (*RULES, "group")} | {n: json[n] for n in LATER_RULES if n in json}
    if "revision" in json:
        tick = Decimal(json["tick_size"])
        for name in ("last_price", "lower_limit", "upper_limit"):
            if json[name] is not None:
                ticks = max(math.floor(Fraction(json[name]) / Fraction(tick) + Fraction(1, 2)), 1)
                rules["ltp" if name == "last_price" else name] = EXACT.multiply(ticks, tick)
    return Instrument(json["symbol"], json["tick_size"], json["lot_size"], **{"ltp": json["last_price"], **rules})


READERS: dict[str, Callable[[Json], Numbered]] = {
    "trades": read_trade,
    "depth": read_level,
    "orders": read_order,
    "status": read_status,
}
