"""How each version of FIX differs from 4.4, which the rest of the service speaks.

On the way in a version takes all that 4.4 does, and what it adds. On the way out each message is written with the
fields of every version, and then loses or changes those that its client's version lacks.
"""

from collections.abc import Mapping
from typing import NamedTuple

from tradex_fix.dictionary import KNOWN_TAGS, NEW_LEGS, NEW_UNDERLYING, PARTIES, TEXT, tags, types
from tradex_fix.layout import MsgType, Tag


class Rewrite(NamedTuple):
    """What becomes of one type of outgoing message. Fields are written as `39=0|150=F`, without the last `|`."""

    dropped: frozenset[int] = frozenset()
    replaced: Mapping[str, str] = {}


class Version(NamedTuple):
    begin_string: str
    outgoing: Mapping[int, Rewrite]
    appl_ver_id: str = ""
    known_tags: frozenset[int] = frozenset()
    known_types: frozenset[str] = frozenset()
    header: frozenset[int] = frozenset()
    bodies: Mapping[int, frozenset[int]] = {}
    choices: Mapping[int, str] = {}


def old_execution(status: str, kind: str) -> str:
    """FIX 4.2 says by ExecTransType (20) that a report is a status, and has no ExecType for a trade."""
    if kind in "FI":
        return f"20={3 if kind == 'I' else 0}|39={status}|150={status}"
    return f"20=0|39={5 if (status, kind) == ('0', '5') else status}|150={kind}"


def instead(tag: int, old_values: tuple[int, ...], new_field: str) -> dict[str, str]:
    return {f"{tag}={value}": new_field for value in old_values}


ONLY_NEWER = {
    MsgType.MASS_CANCEL_REPORT: Rewrite(tags("1369")),
    MsgType.LIST: Rewrite(tags("969")),
}

FIX_4_4 = Version("FIX.4.4", ONLY_NEWER | {MsgType.DEFINITION: Rewrite(tags("393 969"))})

OLD_TERMS = tags("47 76 109 204 205 439 440")
FIX_4_2 = Version(
    "FIX.4.2",
    ONLY_NEWER
    | {
        MsgType.EXECUTION_REPORT: Rewrite(
            tags("447-2047"),
            {f"39={status}|150={kind}": old_execution(status, kind) for status in "01248C" for kind in "0458CDFI"}
            | instead(Tag.ORD_REJ_REASON, (11, 13, 99), "103=0")
            | {"378=99": "378=4", "59=7": "", "18=a": "", "18=6 a": "18=6"},
        ),
        MsgType.CANCEL_REJECT: Rewrite(replaced=instead(Tag.CXL_REJ_REASON, (5, 6, 99), "102=2")),
        MsgType.REJECT: Rewrite(replaced=instead(Tag.SESSION_REJECT_REASON, (13, 14, 16, 99), "")),
        MsgType.DEFINITION: Rewrite(tags("561 969")),
        MsgType.SECURITY_STATUS: Rewrite(replaced={"326=21": "326=18"}),
        MsgType.SESSION_STATUS: Rewrite(replaced={"340=6": "340=3"}),
    },
    known_tags=tags("1-100 102-219 262-446"),
    header=tags("370"),
    bodies={
        MsgType.NEW_ORDER: OLD_TERMS,
        MsgType.REPLACE: OLD_TERMS,
        MsgType.CANCEL: tags("76 109 205 377"),
        MsgType.STATUS: tags("76 109 205"),
        MsgType.MARKET_DATA_REQUEST: tags("205"),
        MsgType.DEFINITION_REQUEST: tags("54 146 205 314 319"),
        MsgType.SECURITY_STATUS_REQUEST: tags("205"),
    },
    choices={Tag.ORD_TYPE: "5ABCFH"},
)

NEW_INSTRUMENT = tags(
    "965-971 996 997 1018 1019 1049-1054 1079 1145-1147 1151 1184-1186 1191-1200 1227 1242 1244 1435 1439 1449-1452"
    " 1457 1458 1478-1496"
)
NEW_SECURITY = NEW_INSTRUMENT | NEW_UNDERLYING
NEW_WITH_LEGS = NEW_SECURITY | NEW_LEGS
NEW_TERMS = NEW_SECURITY | tags("768-771 957-960 1028-1035 1082-1092 1094 1096-1114 1133 1138")
MARKET = tags("1300 1301")
FIX_5_0_SP2 = Version(
    "FIXT.1.1",
    {MsgType.DEFINITION: Rewrite(tags("393 561"))},
    appl_ver_id="9",
    known_tags=tags("685 809 957-1617"),
    known_types=types("B") | types("C", "ABCDE"),
    header=tags("1128 1129 1156"),
    bodies={
        MsgType.LOGON: tags("1130 1131 1137 1407 1408") | TEXT,
        MsgType.REJECT: tags("1130 1131 1406"),
        MsgType.LOGOUT: tags("1409"),
        MsgType.BUSINESS_REJECT: tags("1130 1131 1406"),
        MsgType.NEW_ORDER: NEW_TERMS | tags("1080 1081"),
        MsgType.REPLACE: NEW_TERMS,
        MsgType.CANCEL: NEW_SECURITY,
        MsgType.STATUS: NEW_SECURITY,
        MsgType.MASS_CANCEL: NEW_SECURITY | PARTIES | MARKET | tags("1461-1464"),
        MsgType.MASS_STATUS: NEW_SECURITY | tags("1461-1464"),
        MsgType.POSITIONS_REQUEST: NEW_WITH_LEGS | tags("120"),
        MsgType.BALANCES_REQUEST: NEW_WITH_LEGS | tags("1033-1035"),
        MsgType.MARKET_DATA_REQUEST: NEW_WITH_LEGS | PARTIES | tags("15 63 64 271 537 1070 1500"),
        MsgType.LIST_REQUEST: NEW_WITH_LEGS | MARKET | tags("1465 1470 1471"),
        MsgType.DEFINITION_REQUEST: NEW_WITH_LEGS | MARKET | tags("218 220-222 232-236 662 663 696-699 701 761"),
        MsgType.SECURITY_STATUS_REQUEST: NEW_WITH_LEGS | MARKET,
        MsgType.SESSION_STATUS_REQUEST: MARKET | tags("207"),
    },
    choices={Tag.ORD_TYPE: "5ABCFHQ", Tag.TIME_IN_FORCE: "89", Tag.MASS_CANCEL_REQUEST_TYPE: "89ABC"},
)

VERSIONS = FIX_4_2, FIX_4_4, FIX_5_0_SP2
STANDARD_TAGS = KNOWN_TAGS.union(*(version.known_tags for version in VERSIONS))
