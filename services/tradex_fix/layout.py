"""The names of the tags and codes that the service reads or writes. A code of FIX is held as its characters' number."""

from enum import IntEnum

from tradex_core.structs import OneOf, Struct, i32, struct, u16, u32

MAX_BODY_BYTES = 8192
MAX_GARBLED_BYTES = 4 * MAX_BODY_BYTES  # in a row
TABLED_TAGS = 2048  # every tag of the standard dictionaries is below this
HUGE_TAG = 2**31 - 1  # stands for any tag that an engine could not hold
NO_TIME = -(2**62)
NUMBERS_ROOM = 512  # that a row of the store has after its beginning, and after each text
MESSAGE_ROOM = 16_384  # more than the fields of any message that is built without asking for room


@struct(8)
class Field(Struct):
    """Where a value lies in its message."""

    tag: i32
    start: u16
    size: u16


@struct(8)
class Slot(Struct):
    """Of a table of tickets: the low half of a name's hash, and the place of its entry."""

    hashed: u32
    place: u32


class Tag(IntEnum):
    ACCOUNT = 1
    AVG_PX = 6
    BEGIN_SEQ_NO = 7
    BEGIN_STRING = 8
    CHECK_SUM = 10
    CL_ORD_ID = 11
    COMMISSION = 12
    COMM_TYPE = 13
    CUM_QTY = 14
    CURRENCY = 15
    END_SEQ_NO = 16
    EXEC_ID = 17
    EXEC_INST = 18
    HANDL_INST = 21
    SECURITY_ID_SOURCE = 22
    LAST_PX = 31
    LAST_QTY = 32
    LINES_OF_TEXT = 33
    MSG_SEQ_NUM = 34
    MSG_TYPE = 35
    NEW_SEQ_NO = 36
    ORDER_ID = 37
    ORDER_QTY = 38
    ORD_STATUS = 39
    ORD_TYPE = 40
    ORIG_CL_ORD_ID = 41
    POSS_DUP_FLAG = 43
    PRICE = 44
    REF_SEQ_NUM = 45
    SECURITY_ID = 48
    SENDER_COMP_ID = 49
    SENDING_TIME = 52
    SIDE = 54
    SYMBOL = 55
    TARGET_COMP_ID = 56
    TEXT = 58
    TIME_IN_FORCE = 59
    TRANSACT_TIME = 60
    RAW_DATA = 96
    POSS_RESEND = 97
    ENCRYPT_METHOD = 98
    STOP_PX = 99
    CXL_REJ_REASON = 102
    ORD_REJ_REASON = 103
    HEART_BT_INT = 108
    MAX_FLOOR = 111
    TEST_REQ_ID = 112
    ORIG_SENDING_TIME = 122
    GAP_FILL_FLAG = 123
    EXPIRE_TIME = 126
    RESET_SEQ_NUM_FLAG = 141
    NO_RELATED_SYM = 146
    HEADLINE = 148
    EXEC_TYPE = 150
    LEAVES_QTY = 151
    PEG_OFFSET_VALUE = 211
    MD_REQ_ID = 262
    SUBSCRIPTION_REQUEST_TYPE = 263
    MARKET_DEPTH = 264
    MD_UPDATE_TYPE = 265
    AGGREGATED_BOOK = 266
    NO_MD_ENTRIES = 268
    MD_ENTRY_TYPE = 269
    MD_REQ_REJ_REASON = 281
    SECURITY_REQ_ID = 320
    SECURITY_REQUEST_TYPE = 321
    SECURITY_RESPONSE_ID = 322
    SECURITY_RESPONSE_TYPE = 323
    SECURITY_STATUS_REQ_ID = 324
    UNSOLICITED_INDICATOR = 325
    SECURITY_TRADING_STATUS = 326
    BUY_VOLUME = 330
    SELL_VOLUME = 331
    HIGH_PX = 332
    LOW_PX = 333
    TRAD_SES_REQ_ID = 335
    TRADING_SESSION_ID = 336
    TRAD_SES_STATUS = 340
    REF_TAG_ID = 371
    REF_MSG_TYPE = 372
    SESSION_REJECT_REASON = 373
    EXEC_RESTATEMENT_REASON = 378
    BUSINESS_REJECT_REF_ID = 379
    BUSINESS_REJECT_REASON = 380
    TOT_NO_RELATED_SYM = 393
    EXPIRE_DATE = 432
    CXL_REJ_RESPONSE_TO = 434
    PARTY_ID_SOURCE = 447
    PARTY_ID = 448
    PARTY_ROLE = 452
    NO_PARTY_IDS = 453
    COMM_CURRENCY = 479
    SECONDARY_EXEC_ID = 527
    MASS_CANCEL_REQUEST_TYPE = 530
    MASS_CANCEL_RESPONSE = 531
    MASS_CANCEL_REJECT_REASON = 532
    TOTAL_AFFECTED_ORDERS = 533
    PASSWORD = 554
    SECURITY_LIST_REQUEST_TYPE = 559
    SECURITY_REQUEST_RESULT = 560
    ROUND_LOT = 561
    ACCOUNT_TYPE = 581
    MASS_STATUS_REQ_ID = 584
    MASS_STATUS_REQ_TYPE = 585
    ORIG_ORD_MOD_TIME = 586
    WORKING_INDICATOR = 636
    NO_POSITIONS = 702
    POS_TYPE = 703
    LONG_QTY = 704
    SHORT_QTY = 705
    POS_AMT_TYPE = 707
    POS_AMT = 708
    POS_REQ_ID = 710
    CLEARING_BUSINESS_DATE = 715
    POS_MAINT_RPT_ID = 721
    POS_REQ_TYPE = 724
    TOTAL_NUM_POS_REPORTS = 727
    POS_REQ_RESULT = 728
    POS_REQ_STATUS = 729
    SETTL_PRICE = 730
    SETTL_PRICE_TYPE = 731
    PRIOR_SETTL_PRICE = 734
    NO_POS_AMT = 753
    NEXT_EXPECTED_MSG_SEQ_NUM = 789
    ORD_STATUS_REQ_ID = 790
    COPY_MSG_INDICATOR = 797
    PEG_OFFSET_TYPE = 836
    LAST_LIQUIDITY_IND = 851
    LAST_FRAGMENT = 893
    MARGIN_EXCESS = 899
    TOTAL_NET_VALUE = 900
    COLL_RPT_ID = 908
    COLL_INQUIRY_ID = 909
    COLL_STATUS = 910
    TOT_NUM_REPORTS = 911
    LAST_RPT_REQUESTED = 912
    COLL_INQUIRY_STATUS = 945
    COLL_INQUIRY_RESULT = 946
    MIN_PRICE_INCREMENT = 969
    PEG_PRICE_TYPE = 1094
    APPL_VER_ID = 1128
    DEFAULT_APPL_VER_ID = 1137
    DISPLAY_QTY = 1138
    MASS_ACTION_REPORT_ID = 1369
    CANCEL_ON_DISCONNECT = 8013


def code_of(text: str) -> int:
    return int.from_bytes(text.encode())


def text_of(code: int) -> str:
    return code.to_bytes(2).lstrip(b"\0").decode()


class MsgType(IntEnum):
    HEARTBEAT = code_of("0")
    TEST_REQUEST = code_of("1")
    RESEND_REQUEST = code_of("2")
    REJECT = code_of("3")
    SEQUENCE_RESET = code_of("4")
    LOGOUT = code_of("5")
    EXECUTION_REPORT = code_of("8")
    CANCEL_REJECT = code_of("9")
    LOGON = code_of("A")
    NEWS = code_of("B")
    NEW_ORDER = code_of("D")
    CANCEL = code_of("F")
    REPLACE = code_of("G")
    STATUS = code_of("H")
    MARKET_DATA_REQUEST = code_of("V")
    SNAPSHOT = code_of("W")
    REFRESH = code_of("X")
    MARKET_DATA_REJECT = code_of("Y")
    DEFINITION_REQUEST = code_of("c")
    DEFINITION = code_of("d")
    SECURITY_STATUS_REQUEST = code_of("e")
    SECURITY_STATUS = code_of("f")
    SESSION_STATUS_REQUEST = code_of("g")
    SESSION_STATUS = code_of("h")
    BUSINESS_REJECT = code_of("j")
    MASS_CANCEL = code_of("q")
    MASS_CANCEL_REPORT = code_of("r")
    LIST_REQUEST = code_of("x")
    LIST = code_of("y")
    MASS_STATUS = code_of("AF")
    POSITIONS_REQUEST = code_of("AN")
    POSITIONS_ACK = code_of("AO")
    POSITION = code_of("AP")
    BALANCE = code_of("BA")  # CollateralReport
    BALANCES_REQUEST = code_of("BB")
    BALANCES_ACK = code_of("BG")


has_terms = OneOf(MsgType.NEW_ORDER, MsgType.REPLACE)
names_target = OneOf(MsgType.CANCEL, MsgType.REPLACE, MsgType.STATUS)
needs_statement = OneOf(MsgType.MASS_STATUS, MsgType.POSITIONS_REQUEST, MsgType.BALANCES_REQUEST)
is_ticket = OneOf(MsgType.NEW_ORDER, MsgType.MASS_CANCEL, *names_target.codes, *needs_statement.codes)
is_market_request = OneOf(
    MsgType.MARKET_DATA_REQUEST,
    MsgType.DEFINITION_REQUEST,
    MsgType.SECURITY_STATUS_REQUEST,
    MsgType.SESSION_STATUS_REQUEST,
    MsgType.LIST_REQUEST,
)
is_session_message = OneOf(*map(code_of, "012345A"))


class OrdType(IntEnum):
    MARKET = code_of("1")
    LIMIT = code_of("2")
    STOP = code_of("3")
    STOP_LIMIT = code_of("4")
    MARKET_ON_CLOSE = code_of("5")
    LIMIT_ON_CLOSE = code_of("B")
    PEGGED = code_of("P")


is_priced = OneOf(OrdType.LIMIT, OrdType.STOP_LIMIT, OrdType.LIMIT_ON_CLOSE)
is_stop = OneOf(OrdType.STOP, OrdType.STOP_LIMIT)
is_on_close = OneOf(OrdType.MARKET_ON_CLOSE, OrdType.LIMIT_ON_CLOSE)


class Lifetime(IntEnum):
    """TimeInForce."""

    DAY = code_of("0")
    GOOD_TILL_CANCEL = code_of("1")
    AT_THE_OPENING = code_of("2")
    IMMEDIATE_OR_CANCEL = code_of("3")
    FILL_OR_KILL = code_of("4")
    GOOD_TILL_DATE = code_of("6")
    AT_THE_CLOSE = code_of("7")


class Instruction(IntEnum):
    """The words of ExecInst, as bits."""

    POST_ONLY = 1
    TRAILING_STOP = 2
    CANCEL_ON_DISCONNECT = 4
    OTHER = 8


class Scope(IntEnum):
    """MassCancelRequestType and MassStatusReqType."""

    ONE_SYMBOL = code_of("1")
    ALL_ORDERS = code_of("7")


class OrdStatus(IntEnum):
    NEW = code_of("0")
    PARTIALLY_FILLED = code_of("1")
    FILLED = code_of("2")
    CANCELED = code_of("4")
    REJECTED = code_of("8")
    EXPIRED = code_of("C")


class ExecType(IntEnum):
    NEW = code_of("0")
    CANCELED = code_of("4")
    REPLACED = code_of("5")
    REJECTED = code_of("8")
    EXPIRED = code_of("C")
    RESTATED = code_of("D")
    TRADE = code_of("F")
    STATUS = code_of("I")


class Row(IntEnum):
    """The kinds of row in the store."""

    PROGRESS = 1
    TICKET = 2
    ORDER = 3
    SENT = 4
    HELD = 5


class Doubt(IntEnum):
    """What a session must find out from the exchange, since the end of the store may have been lost with a host."""

    NONE = 0
    REQUESTS = 1  # the exchange may have answered requests that the store has lost
    NUMBERS = 2  # and reports may have been sent under numbers that the store has lost


class Ground(IntEnum):
    """Why a request is refused. The store keeps these numbers."""

    NONE = 0
    UNKNOWN_SYMBOL = 1
    CLOSED = 2
    OVER_LIMIT = 3
    TOO_LATE = 4
    UNKNOWN_ORDER = 5
    DUPLICATE = 6
    CHANGED = 7
    STALE = 8
    UNSUPPORTED = 9
    QUANTITY = 10
    OTHER = 11
    LOST = 12  # not refused: its answer was lost
