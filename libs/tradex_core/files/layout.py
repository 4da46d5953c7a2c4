"""The codes and records that the compiled reader and writers share."""

from enum import IntEnum

from tradex_core.records import Command, Extension
from tradex_core.structs import Struct, i32, i64, struct

NAME_BYTES = 64
WORD_BYTES = 48  # room for a status or a reason
MAX_IN_FLIGHT = 16_384  # requests whose lines a report writer remembers


class Field(IntEnum):
    """The columns of an order file."""

    CLIENT_ORDER_ID = 0
    INSTRUMENT = 1
    SIDE = 2
    QUANTITY = 3
    PRICE = 4
    ACTION = 5
    TYPE = 6
    TIME_IN_FORCE = 7
    STOP_PRICE = 8
    DISPLAY_QUANTITY = 9
    POST_ONLY = 10
    SELF_TRADE = 11
    ACCOUNT = 12
    EXPIRE_TIME = 13
    TRAIL = 14
    SURPLUS = 15  # a value beyond the last column
    MISSING = 16  # a value too few, where the separator cannot show which
    IGNORED = 17  # a value of a column that is not read


class Action(IntEnum):
    NEW = 1
    CANCEL = 2
    AMEND = 3
    HALT = 4
    AUCTION = 5
    OPEN = 6
    END_OF_DAY = 7
    CLOSE = 8


class OrderType(IntEnum):
    LIMIT = 1
    MARKET = 2
    STOP = 3
    STOP_LIMIT = 4
    TRAILING_STOP = 5
    TRAILING_STOP_LIMIT = 6


class Choice(IntEnum):
    NO = 1
    YES = 2


class Outcome(IntEnum):
    """A report row's Exec Status."""

    NEW = 0
    FILL = 1
    PARTIAL_FILL = 2
    REJECT = 3
    CANCEL = 4
    AMEND = 5
    TRIGGER = 6


@struct(416)
class Row(Struct):
    """A row that is read and waits its turn."""

    command: Command
    operation: i32  # an operator's Action, or 0 if the command holds a request
    symbol: i32  # of the operation
    time_ns: i64
    extension: Extension  # if the request is `extended`
