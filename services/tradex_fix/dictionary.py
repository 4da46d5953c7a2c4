"""Which fields FIX 4.4 allows in each message that the service takes. `versions` has what other versions add."""

import string
from enum import IntEnum
from typing import NamedTuple

from tradex_fix.layout import MsgType, Tag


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


def types(first: str, seconds: str = string.ascii_uppercase) -> frozenset[str]:
    return frozenset(first + second for second in seconds)


KNOWN_TAGS = tags("1-956") - tags(
    "20 24 46 47 51 76 86 92 101 105 109 125 166 173-187 204 205 219 261 314 319 370 439 440 449 450 465 653 685"
    " 809 831"
)
KNOWN_TYPES = types("", string.digits + string.ascii_letters) - set("IOU") | types("A") | types("B", "ABCDEFGH")
HEADER = tags("8 9 34 35 43 49 50 52 56 57 90 91 97 115 116 122 128 129 142-145 212 213 347 369 627-630")
TRAILER = tags("10 89 93")

TEXT = tags("58 354 355")
PARTIES = tags("447 448 452 453 523 802 803")
INSTRUMENT = tags(
    "22 48 55 65 106 107 167 200-202 206 207 223-228 231 239 240 255 348-351 454-456 460 461 470-472 541 543 667 691"
    " 762 864-868 873-876 947"
)
UNDERLYING = tags("241-247 256 305-313 315-318 362-365 435 436 457-459 462 463 542 592-595 763 810 877-879 882-889 941")
LEGS = tags("248-254 257 556 596-624 739 740 764 942 955 956")
# Of FIX 5.0, like the other tags above 956 in this file.
NEW_UNDERLYING = tags(
    "972-975 998 1000 1038 1039 1044-1046 1058-1064 1213 1419 1423-1425 1437 1441 1453-1456 1459 1460"
)
NEW_LEGS = tags("999 1001 1017 1212 1224 1358 1420-1422 1436 1440")
FINANCING = tags("788 898 913-919")
QUANTITY = tags("38 152 468 469 516")
ALLOCATIONS = tags("78-80 467 524 525 538 539 545 661 736 804 805")
PEG_AND_DISCRETION = tags("211 388 389 835-838 840-844 846")
ABOUT_AN_ORDER = tags("1 11 54 526 583 660 711") | PARTIES | INSTRUMENT | UNDERLYING | FINANCING
ABOUT_AN_INSTRUMENT = tags("263 336 555 625 711") | INSTRUMENT | UNDERLYING | LEGS
ABOUT_COLLATERAL = tags(
    "1 11 15 17 37 44 53 54 64 85 124 159 165 169-172 198 218 220-222 232-234 423 526 571 581 662 663 699 715-717 725"
    " 726 761 768-771 781-787 801 818 854 896 897 899-901 920-922 938"
)
ATTRIBUTES = tags("15 668 869-872")
ORDER_TERMS = (ABOUT_AN_ORDER | QUANTITY | ALLOCATIONS | PEG_AND_DISCRETION | TEXT) | tags(
    "12 13 15 18 21 40 44 59 60 63 64 70 75 77 99 100 110 111 114 120 121 126 168 192 193 203 210 218 220-222 229 235"
    " 236 336 376 377 386 423 427 432 479-481 494 497 513 528 529 544 581 582 589-591 625 635 640 662 663 696-699 701"
    " 761 775 847-849 854"
)


class Layout(NamedTuple):
    """The checker excuses a required tag where another stands in for it, such as SecurityID for Symbol."""

    required: tuple[int, ...]
    optional: frozenset[int] = frozenset()
    lists_symbols: bool = False  # so any tag of its body may repeat


LAYOUTS: dict[int, Layout] = {
    MsgType.HEARTBEAT: Layout((), tags("112")),
    MsgType.TEST_REQUEST: Layout((112,)),
    MsgType.RESEND_REQUEST: Layout((7, 16)),
    MsgType.REJECT: Layout((45,), tags("371-373") | TEXT),
    MsgType.SEQUENCE_RESET: Layout((36,), tags("123")),
    MsgType.LOGOUT: Layout((), TEXT),
    MsgType.LOGON: Layout((98, 108), tags("95 96 141 372 383-385 464 553 554 789 8013")),
    MsgType.NEW_ORDER: Layout((11, 55, 54, 60, 38, 40), ORDER_TERMS | tags("23 81 117 140 232-234")),
    MsgType.REPLACE: Layout((11, 41, 55, 54, 60, 38, 40), ORDER_TERMS | tags("37 66 586")),
    MsgType.CANCEL: Layout((11, 41, 55, 54, 60), ABOUT_AN_ORDER | QUANTITY | TEXT | tags("37 66 376 581 586")),
    MsgType.STATUS: Layout((11, 55, 54), ABOUT_AN_ORDER | tags("37 790")),
    MsgType.MASS_CANCEL: Layout((11, 530, 60), INSTRUMENT | UNDERLYING | TEXT | tags("54 336 526 625")),
    MsgType.MASS_STATUS: Layout((584, 585), INSTRUMENT | UNDERLYING | PARTIES | tags("1 54 336 625 660")),
    MsgType.POSITIONS_REQUEST: Layout(
        (710, 724), ABOUT_AN_INSTRUMENT | PARTIES | TEXT | tags("1 15 60 386 573 581 660 715-717 725 726")
    ),
    MsgType.BALANCES_REQUEST: Layout((909,), ABOUT_AN_INSTRUMENT | PARTIES | FINANCING | TEXT | ABOUT_COLLATERAL),
    MsgType.MARKET_DATA_REQUEST: Layout(
        (262, 263), ABOUT_AN_INSTRUMENT | tags("146 264-267 269 286 386 546 547 812 815"), lists_symbols=True
    ),
    MsgType.LIST_REQUEST: Layout((320, 559), ABOUT_AN_INSTRUMENT | ATTRIBUTES | FINANCING | TEXT),
    MsgType.DEFINITION_REQUEST: Layout((320, 321), ABOUT_AN_INSTRUMENT | ATTRIBUTES | TEXT | tags("827")),
    MsgType.SECURITY_STATUS_REQUEST: Layout((324, 55, 263), ABOUT_AN_INSTRUMENT | ATTRIBUTES),
    MsgType.SESSION_STATUS_REQUEST: Layout((335, 263), tags("336 338 339 625")),
    MsgType.BUSINESS_REJECT: Layout((372, 380), tags("45 379") | TEXT),
}

# Each repeating group's count, and the tag that begins one of its entries.
GROUPS = {78: 79, 146: 55, 232: 233, 267: 269, 384: 372, 386: 336, 453: 448, 454: 455, 457: 458, 539: 524, 555: 600}
GROUPS |= {604: 605, 627: 628, 711: 311, 768: 769, 802: 523, 804: 545, 864: 865, 870: 871, 887: 888, 957: 958}
GROUPS |= {1018: 1019, 1052: 1053, 1058: 1059, 1062: 1063, 1461: 1462, 1483: 1484, 1491: 1492, 1494: 1495}
GROUPS |= {85: 165, 124: 17, 781: 782, 801: 785, 897: 571, 938: 896}
REPEATABLE = (PARTIES | UNDERLYING | ALLOCATIONS | LEGS | NEW_UNDERLYING | NEW_LEGS) - tags("78 453")
REPEATABLE |= tags("233 234 336 372 385 455 456 625 628-630 769-771 865-868 871 872 958-960 1019 1033-1035 1050-1054")
REPEATABLE |= tags("17 165 571 781-787 801 818 896 1130 1131 1145 1462-1464 1484-1496")

# A routing tag of a message, and the tag that carries its value in the answer.
ROUTES = {50: 57, 115: 128, 116: 129, 142: 143, 144: 145}
ROUTES |= {answer: question for question, answer in ROUTES.items()}

WHOLE_NUMBERS = tags("7 16 34 36 45 98 108 264 789") | GROUPS.keys()
DECIMALS = tags("38 44 99 111 211 1138")
FLAGS = tags("43 97 123 141 266 8013")
TIMES = tags("52 60 122 126 586")
NAMES = tags("1 11 18 22 37 41 48 55 262 320 324 335 584 710 790 909") | ROUTES.keys()
CHOICES: dict[int, str] = {
    Tag.HANDL_INST: "123",
    Tag.ORD_TYPE: "12346789DEGIJKLMP",
    Tag.SIDE: "123456789ABCDEFG",
    Tag.TIME_IN_FORCE: "01234567",
    Tag.ENCRYPT_METHOD: "0",
    Tag.MASS_CANCEL_REQUEST_TYPE: "1234567",
    Tag.SUBSCRIPTION_REQUEST_TYPE: "012",
    Tag.MD_UPDATE_TYPE: "01",
    Tag.PEG_OFFSET_TYPE: "0123",
}
