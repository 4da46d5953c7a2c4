"""What the service does with each tag of a request: it is used, harmless, accepted at some values, or refused.

The exchange trades an instrument in units at a price for each, and settles nothing. A tag that asks for anything else
is refused. So is one that no table names, so that no new tag is passed over by accident.
"""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from tradex_core.errors import InputError
from tradex_core.instruments import DEFAULT_QUOTE
from tradex_fix.codec import Message, parse_time
from tradex_fix.dictionary import (
    ALLOCATIONS,
    FINANCING,
    HEADER,
    LAYOUTS,
    PARTIES,
    PEG_AND_DISCRETION,
    QUANTITY,
    TEXT,
    TRAILER,
    UNDERLYING,
    tags,
)
from tradex_fix.layout import MsgType, Tag
from tradex_fix.listings import Listings
from tradex_fix.versions import STANDARD_TAGS, VERSIONS

PAIR = re.compile(r".+[-/]([A-Z]{3})")
DECIMAL = re.compile(r"-?(?=\.?[0-9])[0-9]{0,32}(\.[0-9]{0,32})?")
DAY_S = 24 * 3600
FIRST_USER_TAG = 5000


class Subject(NamedTuple):
    """A request, and the instrument that it is about."""

    message: Message
    symbol: str
    listings: Listings


class Condition(NamedTuple):
    wanted: str  # for the text of a refusal
    accepts: Callable[[str, Subject], bool]


def equals_number(value: str, number: int) -> bool:
    return bool(DECIMAL.fullmatch(value)) and Decimal(value) == number


def exactly(wanted: str) -> Condition:
    return Condition(wanted, lambda value, _: value == wanted)


def number(wanted: int) -> Condition:
    return Condition(str(wanted), lambda value, _: equals_number(value, wanted))


def is_symbol(value: str, subject: Subject) -> bool:
    return value == subject.symbol or value == subject.listings.security_id(subject.symbol)


def is_price_currency(value: str, subject: Subject) -> bool:
    """Where the listing names no other quote asset, the symbol may."""
    quote = subject.listings.quote(subject.symbol)
    pair = PAIR.fullmatch(subject.symbol)
    return value == (pair[1] if pair and quote == DEFAULT_QUOTE else quote)


def is_share_code(value: str, _: Subject) -> bool:
    """ISO 10962: E is an equity, S a common share, and X leaves a place open."""
    return value.startswith(("ES", "EX"))


def is_current_date(value: str, subject: Subject) -> bool:
    """The date is local and the message's time is UTC, so they may be a day apart."""
    noon_s = parse_time(f"{value}-12:00:00")
    transact_s = parse_time(subject.message.get(Tag.TRANSACT_TIME) or subject.message.get(Tag.SENDING_TIME))
    return noon_s is not None and transact_s is not None and abs(noon_s - transact_s) <= 1.5 * DAY_S


USED = tags("1 11 18 37 38 40 41 44 54 55 59 99 111 126 211 432 530 586 790 836 1094 1138")

HARMLESS = frozenset().union(
    (HEADER | TRAILER | tags("370 1128 1156")) - tags("91 213"),
    TEXT,
    PARTIES,
    ALLOCATIONS - tags("736"),
    tags("60 66 229 376 526 583 768-771"),  # the client's own times and references
    tags("21 100 207 1133 1300 1301"),  # handling and venue: there is one way to handle an order, and one book
    tags("106 107 140 255 348-351 470-472 543 965 969 1018 1019 1050-1054 1151"),  # descriptions of the instrument
    tags("22 456"),  # the scheme of an ID, which is judged itself
    tags("232 386 454 711 864 957"),  # the count of a group, whose entries are judged themselves
    tags("47 109 204 377 480 481 494 513 528 529 581 582 660 1028-1030 1032-1034"),  # whose order, in what capacity
    tags("12 13 70 76 77 81 203 427 439 440 479 497 544 589-591 635"),  # how the client books the trade
    tags("1091"),  # PreTradeAnonymity, which every order has
)

CONDITIONS: dict[int, Condition] = {
    48: Condition("the Symbol (55), or the SecurityID of its listing", is_symbol),
    455: Condition("the Symbol (55)", is_symbol),  # SecurityAltID, which may be the listing's SecurityID too
    **dict.fromkeys(
        tags("15 120 736"),
        Condition("USD, or a pair's second currency, or the listing's quote asset", is_price_currency),
    ),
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
    715: Condition("today", is_current_date),  # ClearingBusinessDate
}

# Those of FIX 4.4. Whatever another version adds is refused too, unless a table above has it.
REFUSED = frozenset().union(
    tags("65 200-202 206 223-227 239 240 541 667 691 762 865-868 873-876 947"),  # another instrument
    UNDERLYING,
    FINANCING,
    tags("110 152 210 468 469 516"),  # other ways to state or show a quantity
    tags("218 220-222 235 236 662 663 696-699 701 761"),  # a spread or a yield as the price
    PEG_AND_DISCRETION - tags("211 836"),
    tags("847-849"),  # a strategy
    tags("168 336 625"),  # a time or a trading session
    tags("64 192 193 640"),  # a settlement date, and the second leg of a swap
    tags("23 117 233 234"),  # a quote, an indication or stipulations to trade by
    tags("91 213"),  # SecureData and XmlData, which may hold any term
)
ABSENT_AT_ZERO = tags("110 202")  # refused tags that some engines always send
SELF_MATCH = tags("2362 2964 7928 8000")  # the standard's tags for self-match prevention, and CME's

# What each type of request uses, or can pass over, besides.
ACCEPTED_IN: dict[int, frozenset[int]] = {
    MsgType.CANCEL: QUANTITY,  # it cancels all that is left
    MsgType.STATUS: STANDARD_TAGS,  # it changes nothing, and names one order
    MsgType.MASS_STATUS: tags("584 585"),
    MsgType.POSITIONS_REQUEST: tags("263 710 724 725"),
    MsgType.BALANCES_REQUEST: tags("15 263 725 909"),
    MsgType.MARKET_DATA_REQUEST: tags("146 262-267 269 547 1070"),
    MsgType.LIST_REQUEST: tags("263 320 559"),
    MsgType.DEFINITION_REQUEST: tags("263 320 321"),
    MsgType.SECURITY_STATUS_REQUEST: tags("263 324"),
    MsgType.SESSION_STATUS_REQUEST: tags("263 335 336 338 339"),
}


def accepted_tags(kind: int) -> frozenset[int]:
    """At any value."""
    return USED | HARMLESS | ACCEPTED_IN.get(kind, frozenset())


def is_supported(tag: int, value: str, subject: Subject) -> bool:
    """For a tag that is not accepted at any value."""
    if tag in CONDITIONS:
        return CONDITIONS[tag].accepts(value, subject)
    return tag in ABSENT_AT_ZERO and equals_number(value, 0)


def why_unsupported(tag: int) -> str:
    if tag in USED:
        return f"Tag {tag} has a value that is not supported"
    return f"Tag {tag} must be {CONDITIONS[tag].wanted}" if tag in CONDITIONS else f"Tag {tag} is not supported"


def meaningful_tags() -> frozenset[int]:
    """Those that the service reads or judges in some message of some version."""
    bodies = [layout.optional.union(layout.required) for layout in LAYOUTS.values()]
    bodies += [body for version in VERSIONS for body in version.bodies.values()]
    read = tags("8-10 34 35 43 49 52 56 60 91 97 122 213 372 1128 1129")
    return frozenset().union(*bodies) - HARMLESS | read | SELF_MATCH


class IgnoredTags:
    """The setting `fix_ignore_tags`. `*` leaves out the tags that later editions of the standard may give a meaning."""

    def __init__(self, setting: Iterable[int | str] = ()) -> None:
        words = [str(word) for word in setting]
        meaningful = meaningful_tags()
        self.ignores_user_tags = "*" in words
        self.listed = frozenset(int(word) for word in words if word != "*")
        if refused := self.listed & meaningful:
            raise InputError(f"fix_ignore_tags cannot hold {min(refused)}: that tag may change what a message means")
        self.if_misplaced = STANDARD_TAGS - meaningful if self.ignores_user_tags else frozenset()

    def __contains__(self, tag: int) -> bool:
        if tag in self.listed:
            return True
        return self.ignores_user_tags and tag >= FIRST_USER_TAG and tag not in SELF_MATCH
