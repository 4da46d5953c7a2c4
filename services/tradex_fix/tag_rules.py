"""What the service does with each tag of a request: it is used, harmless, accepted at some values, or refused.

The exchange knows an instrument only by its symbol, trades it in units at a price for each, and settles nothing. A tag
that asks for anything else is refused. So is one that no table names, so that no new tag is passed over by accident.
"""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from tradex_fix.codec import Message, parse_time
from tradex_fix.dictionary import (
    ALLOCATIONS,
    DECIMAL,
    FINANCING,
    HEADER,
    PARTIES,
    PEG_AND_DISCRETION,
    QUANTITY,
    TEXT,
    TRAILER,
    UNDERLYING,
    tags,
)
from tradex_fix.tags import MsgType, Tag

DEFAULT_CURRENCY = "USD"
PAIR = re.compile(r".+[-/]([A-Z]{3})")
DAY_S = 24 * 3600


class Condition(NamedTuple):
    wanted: str  # for the text of a refusal
    accepts: Callable[[str, Message], bool]


def equals_number(value: str, number: int) -> bool:
    return bool(DECIMAL.fullmatch(value)) and Decimal(value) == number


def exactly(wanted: str) -> Condition:
    return Condition(wanted, lambda value, _: value == wanted)


def number(wanted: int) -> Condition:
    return Condition(str(wanted), lambda value, _: equals_number(value, wanted))


def is_symbol(value: str, message: Message) -> bool:
    return value == message.get(Tag.SYMBOL)


def is_price_currency(value: str, message: Message) -> bool:
    pair = PAIR.fullmatch(message.get(Tag.SYMBOL))
    return value == (pair[1] if pair else DEFAULT_CURRENCY)


def is_share_code(value: str, _: Message) -> bool:
    """ISO 10962: E is an equity, S a common share, and X leaves a place open."""
    return value.startswith(("ES", "EX"))


def is_current_date(value: str, message: Message) -> bool:
    """The date is local and TransactTime is UTC, so they may be a day apart."""
    noon_s = parse_time(f"{value}-12:00:00")
    transact_s = parse_time(message.get(Tag.TRANSACT_TIME))
    return noon_s is not None and transact_s is not None and abs(noon_s - transact_s) <= 1.5 * DAY_S


USED = tags("1 11 18 37 38 40 41 44 54 55 59 99 111 530 586 790")

HARMLESS = frozenset().union(
    (HEADER | TRAILER) - tags("91 213"),
    TEXT,
    PARTIES,
    ALLOCATIONS - tags("736"),
    tags("60 66 229 376 526 583"),  # the client's own times and references
    tags("21 100 207"),  # handling and venue: there is one way to handle an order, and one book for a symbol
    tags("106 107 140 255 348-351 470-472 543"),  # descriptions of the instrument
    tags("22 456"),  # the scheme of an ID, which is judged itself
    tags("232 386 454 711 864"),  # the count of a group, whose entries are judged themselves
    tags("377 480 481 494 513 528 529 581 582 660"),  # whose order it is, and in what capacity
    tags("12 13 70 77 81 203 427 479 497 544 589-591 635"),  # how the client books the trade and charges for it
)

CONDITIONS: dict[int, Condition] = {
    **dict.fromkeys(tags("48 455"), Condition("the Symbol (55)", is_symbol)),  # SecurityID, SecurityAltID
    **dict.fromkeys(tags("15 120 736"), Condition("USD, or a pair's second currency", is_price_currency)),
    167: exactly("CS"),  # SecurityType: common stock
    460: number(5),  # Product: equity
    461: Condition("a code that begins with ES or EX", is_share_code),  # CFICode
    228: number(1),  # Factor
    231: number(1),  # ContractMultiplier
    423: number(2),  # PriceType: per unit
    854: number(0),  # QtyType: units
    63: exactly("0"),  # SettlType: regular
    775: number(0),  # BookingType: regular, and so no CFD or swap
    114: exactly("N"),  # LocateReqd
    121: exactly("N"),  # ForexReq
    75: Condition("the date of TransactTime (60)", is_current_date),  # TradeDate
}

REFUSED = frozenset().union(
    tags("65 200-202 206 223-227 239 240 541 667 691 762 865-868 873-876 947"),  # another instrument
    UNDERLYING,
    FINANCING,
    tags("110 152 210 468 469 516"),  # other ways to state or show a quantity
    tags("218 220-222 235 236 662 663 696-699 701 761"),  # a spread or a yield as the price
    PEG_AND_DISCRETION,
    tags("847-849"),  # a strategy
    tags("126 168 336 432 625"),  # a time or a trading session
    tags("64 192 193 640"),  # a settlement date, and the second leg of a swap
    tags("23 117 233 234"),  # a quote, an indication or stipulations to trade by
    tags("91 213"),  # SecureData and XmlData, which may hold any term
)
ABSENT_AT_ZERO = tags("110 202")  # refused tags that some engines always send

HARMLESS_IN: dict[str, frozenset[int]] = {
    MsgType.CANCEL: QUANTITY,  # it cancels all that is left
}


def find_unsupported_tag(message: Message) -> int:
    """The first tag for which a request must be refused, or 0. A status request changes nothing, so it has none."""
    if message.type == MsgType.STATUS:
        return 0
    return next((tag for tag, value in message.pairs if not is_supported(tag, value, message)), 0)


def is_supported(tag: int, value: str, message: Message) -> bool:
    if tag in USED or tag in HARMLESS or tag in HARMLESS_IN.get(message.type, ()):
        return True
    if tag in CONDITIONS:
        return CONDITIONS[tag].accepts(value, message)
    return tag in ABSENT_AT_ZERO and equals_number(value, 0)


def why_unsupported(tag: int) -> str:
    return f"Tag {tag} must be {CONDITIONS[tag].wanted}" if tag in CONDITIONS else f"Tag {tag} is not supported"
