"""Which fields FIX 4.4 allows in each message that the service takes, and the check of a message against that."""

import re
import string
from collections import Counter
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from tradex_core.records import CLIENT_ORDER_ID_BYTES
from tradex_fix.codec import WHOLE_NUMBER, Message, parse_time
from tradex_fix.tags import PRICED_TYPES, STOP_TYPES, MsgType, Tag


class Problem(IntEnum):
    """SessionRejectReason. The name is also the text of the Reject."""

    INVALID_TAG_NUMBER = 0
    REQUIRED_TAG_MISSING = 1
    TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE = 2
    TAG_SPECIFIED_WITHOUT_A_VALUE = 4
    VALUE_IS_INCORRECT_FOR_THIS_TAG = 5
    INCORRECT_DATA_FORMAT_FOR_VALUE = 6
    COMP_ID_PROBLEM = 9
    SENDING_TIME_ACCURACY_PROBLEM = 10
    INVALID_MESSAGE_TYPE = 11
    TAG_APPEARS_MORE_THAN_ONCE = 13
    TAG_SPECIFIED_OUT_OF_REQUIRED_ORDER = 14
    INCORRECT_COUNT_FOR_REPEATING_GROUP = 16
    ALREADY_LOGGED_ON = 99


class Fault(NamedTuple):
    problem: Problem
    tag: int | None = None

    def __str__(self) -> str:
        text = self.problem.name.replace("_", " ").capitalize()
        return text if self.tag is None else f"{text}: {self.tag}"


def tags(text: str) -> frozenset[int]:
    """From numbers and ranges, such as `7 10-12`."""
    bounds = [word.split("-") for word in text.split()]
    return frozenset(tag for ends in bounds for tag in range(int(ends[0]), int(ends[-1]) + 1))


KNOWN_TAGS = tags("1-956") - tags(
    "20 24 46 47 51 76 86 92 101 105 109 125 166 173-187 204 205 219 261 314 319 370 439 440 449 450 465 653 685"
    " 809 831"
)
KNOWN_TYPES = {
    *(set(string.digits + string.ascii_letters) - set("IOU")),
    *(f"A{letter}" for letter in string.ascii_uppercase),
    *(f"B{letter}" for letter in "ABCDEFGH"),
}
HEADER = tags("8 9 34 35 43 49 50 52 56 57 90 91 97 115 116 122 128 129 142-145 212 213 347 369 627-630")
TRAILER = tags("10 89 93")

TEXT = tags("58 354 355")
PARTIES = tags("447 448 452 453 523 802 803")
INSTRUMENT = tags(
    "22 48 55 65 106 107 167 200-202 206 207 223-228 231 239 240 255 348-351 454-456 460 461 470-472 541 543 667 691"
    " 762 864-868 873-876 947"
)
UNDERLYING = tags("241-247 256 305-313 315-318 362-365 435 436 457-459 462 463 542 592-595 763 810 877-879 882-889 941")
FINANCING = tags("788 898 913-919")
QUANTITY = tags("38 152 468 469 516")
ALLOCATIONS = tags("78-80 467 524 525 538 539 545 661 736 804 805")
PEG_AND_DISCRETION = tags("211 388 389 835-838 840-844 846")
ABOUT_AN_ORDER = tags("1 11 54 526 583 660 711") | PARTIES | INSTRUMENT | UNDERLYING | FINANCING
ORDER_TERMS = (ABOUT_AN_ORDER | QUANTITY | ALLOCATIONS | PEG_AND_DISCRETION | TEXT) | tags(
    "12 13 15 18 21 40 44 59 60 63 64 70 75 77 99 100 110 111 114 120 121 126 168 192 193 203 210 218 220-222 229 235"
    " 236 336 376 377 386 423 427 432 479-481 494 497 513 528 529 544 581 582 589-591 625 635 640 662 663 696-699 701"
    " 761 775 847-849 854"
)


class Layout(NamedTuple):
    required: tuple[int, ...]
    optional: frozenset[int] = frozenset()


LAYOUTS: dict[str, Layout] = {
    MsgType.HEARTBEAT: Layout((), tags("112")),
    MsgType.TEST_REQUEST: Layout((112,)),
    MsgType.RESEND_REQUEST: Layout((7, 16)),
    MsgType.REJECT: Layout((45,), tags("371-373") | TEXT),
    MsgType.SEQUENCE_RESET: Layout((36,), tags("123")),
    MsgType.LOGOUT: Layout((), TEXT),
    MsgType.LOGON: Layout((98, 108), tags("95 96 141 372 383-385 464 553 554 789")),
    MsgType.NEW_ORDER: Layout((11, 55, 54, 60, 38, 40), ORDER_TERMS | tags("23 81 117 140 232-234")),
    MsgType.REPLACE: Layout((11, 41, 55, 54, 60, 38, 40), ORDER_TERMS | tags("37 66 586")),
    MsgType.CANCEL: Layout((11, 41, 55, 54, 60), ABOUT_AN_ORDER | QUANTITY | TEXT | tags("37 66 376 581 586")),
    MsgType.STATUS: Layout((11, 55, 54), ABOUT_AN_ORDER | tags("37 790")),
    MsgType.MASS_CANCEL: Layout((11, 530, 60), INSTRUMENT | UNDERLYING | TEXT | tags("54 336 526 625")),
    MsgType.BUSINESS_REJECT: Layout((372, 380), tags("45 379") | TEXT),
}

# Each repeating group's count, and the tag that begins one of its entries.
GROUPS = {78: 79, 232: 233, 384: 372, 386: 336, 453: 448, 454: 455, 457: 458, 539: 524, 627: 628, 711: 311, 802: 523}
GROUPS |= {804: 545, 864: 865, 887: 888}
REPEATABLE = (PARTIES | UNDERLYING | ALLOCATIONS) - tags("78 453")
REPEATABLE |= tags("233 234 336 372 385 455 456 625 628-630 865-868")

# A routing tag of a message, and the tag that carries its value in the answer.
ROUTES = {50: 57, 115: 128, 116: 129, 142: 143, 144: 145}
ROUTES |= {answer: question for question, answer in ROUTES.items()}

DECIMAL = re.compile(r"-?(?=\.?[0-9])[0-9]{0,32}(\.[0-9]{0,32})?")


def is_name(value: str) -> bool:
    return value.isprintable() and len(value.encode()) <= CLIENT_ORDER_ID_BYTES


FORMATS: dict[int, Callable[[str], object]] = {
    **dict.fromkeys((*tags("7 16 34 36 45 98 108"), *GROUPS), WHOLE_NUMBER.fullmatch),
    **dict.fromkeys(tags("38 44 99 111"), DECIMAL.fullmatch),
    **dict.fromkeys(tags("43 97 123 141"), lambda value: value in ("Y", "N")),
    **dict.fromkeys(tags("52 60 122 126 586"), lambda value: parse_time(value) is not None),
    **dict.fromkeys((*tags("1 11 18 37 41 55 790"), *ROUTES), is_name),
}
CHOICES: dict[int, set[str]] = {
    Tag.HANDL_INST: set("123"),
    Tag.ORD_TYPE: set("12346789DEGIJKLMP"),
    Tag.SIDE: set("123456789ABCDEFG"),
    Tag.TIME_IN_FORCE: set("01234567"),
    Tag.ENCRYPT_METHOD: {"0"},
    Tag.MASS_CANCEL_REQUEST_TYPE: set("1234567"),
}


def find_fault(message: Message) -> Fault | None:
    """Of a message type that the service does not take, only the header is checked."""
    if message.type not in KNOWN_TYPES and not (message.type.startswith("U") and is_name(message.type)):
        return Fault(Problem.INVALID_MESSAGE_TYPE)
    layout = LAYOUTS.get(message.type)
    seen: Counter[int] = Counter()
    part = 0
    for tag, value in message.pairs:
        before = part
        part = 0 if tag in HEADER else 2 if tag in TRAILER else 1
        seen[tag] += 1
        if part < before:
            return Fault(Problem.TAG_SPECIFIED_OUT_OF_REQUIRED_ORDER, tag)
        if part == 1 and not layout:
            continue
        if tag not in KNOWN_TAGS:
            return Fault(Problem.INVALID_TAG_NUMBER, tag)
        if part == 1 and layout and tag not in layout.optional and tag not in layout.required:
            return Fault(Problem.TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE, tag)
        if seen[tag] > 1 and tag not in REPEATABLE:
            return Fault(Problem.TAG_APPEARS_MORE_THAN_ONCE, tag)
        if fault := check_value(tag, value):
            return fault
    for tag in required_tags(message):
        if tag not in seen:
            return Fault(Problem.REQUIRED_TAG_MISSING, tag)
    return check_groups(message, seen) if layout else None


def check_value(tag: int, value: str) -> Fault | None:
    if not value:
        return Fault(Problem.TAG_SPECIFIED_WITHOUT_A_VALUE, tag)
    if tag in FORMATS and not FORMATS[tag](value):
        return Fault(Problem.INCORRECT_DATA_FORMAT_FOR_VALUE, tag)
    if tag in CHOICES and value not in CHOICES[tag]:
        return Fault(Problem.VALUE_IS_INCORRECT_FOR_THIS_TAG, tag)
    return None


def required_tags(message: Message) -> list[int]:
    required: list[int] = [Tag.SENDER_COMP_ID, Tag.TARGET_COMP_ID, Tag.MSG_SEQ_NUM, Tag.SENDING_TIME]
    if message.flag(Tag.POSS_DUP_FLAG) and message.type != MsgType.SEQUENCE_RESET:
        required.append(Tag.ORIG_SENDING_TIME)
    if message.type in LAYOUTS:
        required += LAYOUTS[message.type].required
    if message.type in (MsgType.NEW_ORDER, MsgType.REPLACE):
        required += [Tag.PRICE] * (message.get(Tag.ORD_TYPE) in PRICED_TYPES)
        required += [Tag.STOP_PX] * (message.get(Tag.ORD_TYPE) in STOP_TYPES)
    if message.type == MsgType.MASS_CANCEL and message.get(Tag.MASS_CANCEL_REQUEST_TYPE) == "1":
        required.append(Tag.SYMBOL)
    return required


def check_groups(message: Message, seen: Counter[int]) -> Fault | None:
    """A group inside another has a count for each outer entry, so counts are added up."""
    for group in GROUPS.keys() & seen.keys():
        if sum(int(value) for tag, value in message.pairs if tag == group) != seen[GROUPS[group]]:
            return Fault(Problem.INCORRECT_COUNT_FOR_REPEATING_GROUP, group)
    return None


def return_route(message: Message) -> list[tuple[int, str]]:
    """The header fields that take an answer back the way that a message came."""
    return [(back, value) for tag, back in ROUTES.items() if (value := message.get(tag)) and is_name(value)]
