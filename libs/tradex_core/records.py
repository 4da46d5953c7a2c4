"""The records that services pass each other, and their codes.

    request -> OMS -> command -> matcher -> event -> OMS -> report

Commands, events and reports are journaled, and the tails of requests and reports are the binary order protocol, so
offsets, sizes and codes never change. A record that needs more room follows an extension record in the same stream,
and says so in `extended`. In every new field zero means "as before". docs/formats.md has the rules.

Outside the engine a number is decimal: `digits / 10 ** places`. Inside, prices are ticks and quantities are lots.
Strictly they are a Listing's units, which are its tick and its lot unless its terms have been changed.
"""

import ctypes
from enum import IntEnum, IntFlag
from typing import Annotated

from tradex_core.structs import At, OneOf, Struct, i32, i64, struct, text16, text32, text64, u8, u64

# Rises whenever a release would answer a journaled command differently from the one before, or names more of an
# extension. A journal's rules are those of version 1 until a SET_RULES command.
RULES_VERSION = 2

INT64_MAX = 2**63 - 1
MAX_TICKS = 10**15
MAX_LOTS = 10**15
FIRST_MAX_LOTS = 10**12  # under the rules of version 1
MAX_CAPACITY = 9_000_000  # orders in one engine
# No sum of a book's quantities passes 2**63: an order of more than SMALL_LOTS may not take its side beyond
# MAX_SIDE_LOTS, and all the smaller ones that an engine holds fit in what two such sides leave.
SMALL_LOTS = 10**11
MAX_SIDE_LOTS = 4 * 10**18
MAX_EXTENDED_ORDERS = 2_000_000
MAX_SLICES = 1000  # an iceberg shows at least this share of its quantity
MAX_GROUPS = 16
MAX_ACCOUNTS = 1_000_000
MAX_POSITIONS = 4_000_000  # pairs of account and symbol that have ever had an order
MAX_REFERENCES = 1_000_000  # of the latest deposits and withdrawals, which are remembered
MAX_SYMBOLS = 65_536
SYMBOL_BYTES = 16  # a longer symbol has a short name: see `instruments.short_name`
LONG_SYMBOL_BYTES = 32
CLIENT_ORDER_ID_BYTES = 64
ASSET_BYTES = 32
REFERENCE_BYTES = 64

MAX_PLACES = 18
NOT_A_NUMBER = 254  # as `places`: something was given, but it is no number or has too many digits
NOT_GIVEN = 255  # as `places`
AMOUNT_PLACES = 2 * MAX_PLACES  # of an Amount, so that any price times any quantity is exact
FEE_PLACES = 8
AVERAGE_PLACES = 8  # that an average price has beyond those of a price
AMOUNT_TEXT_BYTES = 104  # more than any Amount takes in decimal

INVALID = -1  # as ticks or lots in a command: given, but not a whole, positive number of them
UNCHANGED = -2  # as an amend's quantity. A price that is not given is 0
NO_PROTECTION = -1
WHOLE = 100_000_000  # 100%, in the unit of `band`, `collar`, `volatility` and fee rates
PERCENT_PLACES = 6  # of a percentage in that unit
BPS_PLACES = 4  # of basis points in that unit
UNIT_BITS = 8  # see `Listing.units`
RECORDED_PLACES = 9  # of every price in a recording

EVERY_SYMBOL = -1
NO_GROUP = 254  # the OMS answers the command itself
EVERY_GROUP = 255
ANONYMOUS = 0  # the account of replayed and recorded orders, which get no reports. Real accounts count from 1
FEE_ACCOUNT = 0  # as the owner of a balance
OUTSIDE = -1  # likewise: the other side of each transfer, so that an asset's balances add up to 0
BOUNDED = 64  # among a Command's options, and never a request's: the record before it has its Bound

REQUEST_WIRE_OFFSET = 40  # where the part of a Request that clients send begins
REPORT_WIRE_OFFSET = 40  # where the part of a Report that clients receive begins
EXTENSION_BYTES = 144


class Side(IntEnum):
    BUY = 1
    SELL = 2


is_side = OneOf(*Side)


class TimeInForce(IntEnum):
    """0 in a request means GTC for a new order, and no change for an amend."""

    GTC = 1
    DAY = 2
    IOC = 3
    FOK = 4
    GTD = 5  # until the `expire_time` of its extension
    OPG = 6  # for the next uncross into OPEN
    CLS = 7  # for the next uncross into CLOSED


is_time_in_force = OneOf(*TimeInForce)
is_first_time_in_force = OneOf(TimeInForce.GTC, TimeInForce.DAY, TimeInForce.IOC, TimeInForce.FOK)  # of version 1
is_lasting = OneOf(TimeInForce.GTC, TimeInForce.DAY, TimeInForce.GTD)
is_for_auction = OneOf(TimeInForce.OPG, TimeInForce.CLS)


class SelfTrade(IntEnum):
    """0 in a request means the account's mode."""

    ALLOW = 1
    CANCEL_NEWEST = 2
    CANCEL_OLDEST = 3
    CANCEL_BOTH = 4


is_self_trade_mode = OneOf(*SelfTrade)


class Option(IntFlag):
    MARKET = 1
    POST_ONLY = 2
    ALLOW_REPEAT = 4  # the client order ID may be that of a live order
    CANCEL_ON_DISCONNECT = 8
    MALFORMED = 128  # set by whoever read the request: an unknown option, or a client order ID that does not fit


class Phase(IntEnum):
    OPEN = 0
    HALTED = 1
    AUCTION = 2
    CLOSED = 3
    DELISTED = 4  # only a change of terms ends it


is_phase = OneOf(*Phase)


class Allocation(IntEnum):
    FIFO = 0
    PRO_RATA = 1


is_allocation = OneOf(*Allocation)


class Status(IntEnum):
    OPEN = 1
    FILLED = 2
    CANCELLED = 3
    REJECTED = 4


class Reason(IntEnum):
    """Why a request was rejected or an order cancelled. `reasons.py` has the words."""

    NONE = 0
    INVALID_INSTRUMENT = 1
    INVALID_SIDE = 2
    INVALID_PRICE = 3
    INVALID_SIZE = 4
    OUTSIDE_LIMITS = 5
    INVALID_ORDER = 6
    UNKNOWN_ORDER = 7
    DUPLICATE_ID = 8
    HALTED = 9
    NOT_IN_AUCTION = 10
    WOULD_TRADE = 11
    BOOK_FULL = 12
    POSITIONS_FULL = 13
    MARKET_CLOSED = 14
    DELISTED = 15
    NO_LAST_PRICE = 16
    INSUFFICIENT_FUNDS = 17
    MAX_QUANTITY = 20
    MAX_NOTIONAL = 21
    MAX_OPEN_ORDERS = 22
    MAX_POSITION = 23
    COLLAR = 24
    THROTTLE = 25
    KILL_SWITCH = 26
    KEY_REFUSED = 27
    REQUESTED = 40
    NO_LIQUIDITY = 41
    IOC_REMAINDER = 42
    FOK_UNFILLED = 43
    SELF_TRADE = 44
    END_OF_DAY = 45
    DISCONNECTED = 46
    OPERATOR = 47
    EXPIRED = 48
    AUCTION_REMAINDER = 49
    TERMS_CHANGED = 50


# The OMS's refusals that give way to those of the matcher's risk limits.
ranks_after_limits = OneOf(
    Reason.NONE, Reason.MAX_OPEN_ORDERS, Reason.POSITIONS_FULL, Reason.BOOK_FULL, Reason.INSUFFICIENT_FUNDS
)


class RequestKind(IntEnum):
    # What a client may send.
    NEW = ord("N")
    CANCEL = ord("C")  # by `order_id`, or else the newest live order with `client_order_id`
    AMEND = ord("A")
    CANCEL_ALL = ord("X")  # narrowed by `symbol` and `side` where they are given
    # What only the gateway and the operator send.
    LOGIN = 1  # the record is a LoginRequest
    LIST_ORDERS = 2
    LIST_POSITIONS = 3
    DISCONNECT = 4  # cancel what `connection` entered with CANCEL_ON_DISCONNECT; 0 means every connection
    MASS_CANCEL = 5  # the operator's CANCEL_ALL; account 0 means every account
    EXTENSION = 6  # the record is a RequestExtension
    LATEST_REPORT = 7  # a statement with no rows
    LIST_BALANCES = 8
    LIST_PNL = 9


is_internal_request = OneOf(
    RequestKind.LOGIN,
    RequestKind.LIST_ORDERS,
    RequestKind.LIST_POSITIONS,
    RequestKind.DISCONNECT,
    RequestKind.MASS_CANCEL,
)
is_money_statement = OneOf(RequestKind.LIST_BALANCES, RequestKind.LIST_PNL)
# No client may send these.
is_reserved_request = OneOf(
    *is_internal_request.codes, *is_money_statement.codes, RequestKind.EXTENSION, RequestKind.LATEST_REPORT
)
is_mass_cancel = OneOf(RequestKind.CANCEL_ALL, RequestKind.MASS_CANCEL, RequestKind.DISCONNECT)
is_statement = OneOf(RequestKind.LIST_ORDERS, RequestKind.LIST_POSITIONS, *is_money_statement.codes)
is_question = OneOf(*is_statement.codes, RequestKind.LATEST_REPORT)  # a LoginRequest, which is not journaled


@struct(40)
class Amount(Struct):
    """A signed number of 320 bits, least significant word first. Unless stated, it has AMOUNT_PLACES."""

    words: Annotated[list[int], ctypes.c_uint64 * 5]


@struct(56)
class TickValue(Struct):
    """How much of the quote asset a lot costs at a price of one tick."""

    amount: Amount
    digits: i64  # the same as a fraction, for the usual trade whose fee needs only one word. 0 if it is too long
    divisor: i64


@struct(EXTENSION_BYTES)
class Extension(Struct):
    """The fields of a request or a report that its own record has no room for. Each new one goes before `unnamed`."""

    expire_time: i64  # nanoseconds since 1970
    trail: i64
    trail_places: u8
    trail_is_percent: u8
    long_symbol: text32  # it counts in place of `symbol`. A report has it whenever `symbol` is a short name
    unnamed: Annotated[list[int], ctypes.c_uint8 * 54]  # a request that sets any byte from here on is rejected
    # A Report's two figures, where they do not fit in it. The least significant word is first.
    average_price: Annotated[list[int], ctypes.c_uint64 * 2]
    fee: Annotated[list[int], ctypes.c_uint64 * 3]


@struct(192)
class Request(Struct):
    account: i32
    reserved: i32
    sequence: i64  # its place in the request ring, set by the OMS; 0 for the operator's
    connection: i64  # chosen by whoever submits, and returned on every report of the order
    received_ns: i64
    spare: i32
    extended: i32  # 1 if the record before it is its extension

    kind: u8
    side: u8
    time_in_force: u8
    self_trade: u8
    options: u8
    quantity_places: u8
    price_places: u8
    stop_price_places: u8
    display_quantity_places: u8
    unused: Annotated[list[int], ctypes.c_uint8 * 7]
    sender: u64
    number: u64  # rises with each request of a sender; 0 turns the check for repeats off
    order_id: i64
    quantity: i64
    price: i64
    stop_price: i64
    display_quantity: i64
    symbol: text16
    client_order_id: text64


@struct(192)
class LoginRequest(Struct):
    account: i32
    connection: Annotated[i64, At(16)]
    kind: Annotated[u8, At(40)]
    key_hash: Annotated[text64, At(128)]


@struct(192)
class RequestExtension(Struct):
    account: i32
    kind: Annotated[u8, At(40)]
    fields: Annotated[Extension, At(48)]


@struct(192)
class Listing(Struct):
    """An instrument in ticks and lots. A price of 0 means there is none.

    `tick_digits` and `lot_digits`, with their places, are the units of every price and quantity. A change of terms
    never makes a unit coarser, so the last price and the positions stay exact. The tick or lot is then several units.
    """

    symbol: text16
    tick_digits: i64
    lot_digits: i64
    min_lots: i64
    max_lots: i64
    max_ticks: i64
    last_price: i64
    lower_limit: i64
    upper_limit: i64
    band: i64
    protection_ticks: i64
    tick_places: u8
    lot_places: u8
    allocation: u8
    group: u8
    phase: u8
    is_closing: u8  # its auction is expected to end in CLOSED
    # 0 while the units are those of the first listing. A unit that has changed is 10 ** -places, and has its places
    # plus 1 here: the price's in the low UNIT_BITS, and the quantity's above them.
    units: i32
    revision: i32  # counts the changes of terms
    volatility: i32
    volatility_ms: i32  # 0 means the default
    tick_step: i64  # the units in a tick. 0, in a listing of version 1, means 1
    lot_step: i64
    auction_ends_ns: i64  # during a volatility interruption
    long_symbol: text32  # empty unless `symbol` is a short name
    security_id: text16  # another name for it, such as an ISIN


@struct(EXTENSION_BYTES)
class ListingExtension(Struct):
    """The terms that a Listing has no room for. Each new one goes before `unnamed`."""

    base: text32  # the asset that is bought and sold. Empty means the symbol
    quote: text32  # the asset that is paid. Empty means USD
    maker_fee: i32  # negative for a rebate
    taker_fee: i32
    unnamed: Annotated[list[int], ctypes.c_uint8 * (EXTENSION_BYTES - 72)]


class ExtendedListing(Listing):
    """Both records as one object, for Python."""

    extension: ListingExtension


@struct(12)
class FeeRates(Struct):
    """An account's own, each in place of every instrument's."""

    maker: i32
    taker: i32
    has_maker: u8
    has_taker: u8


@struct(192)
class Account(Struct):
    """An account's key, risk limits and fee rates. A limit of 0 means there is none."""

    name: text32
    key_hash: text64  # SHA-256 in hexadecimal; empty once revoked
    max_quantity: i64
    max_notional: i64
    max_position: i64
    max_open_orders: i64
    collar: i64
    max_rate: i64  # new orders and amends per second
    max_quantity_places: u8
    max_notional_places: u8
    max_position_places: u8
    self_trade: u8
    killed: u8
    funded: u8  # its balances never go below 0
    fee_rates: FeeRates


class CommandKind(IntEnum):
    NEW = 1
    CANCEL = 2
    AMEND = 3
    LIST = 4  # a ListCommand
    SET_PHASE = 5  # a PhaseCommand
    END_OF_DAY = 6  # a DayCommand
    CHECKPOINT = 7  # every service with state writes a snapshot
    SET_ACCOUNT = 8  # an AccountCommand
    ANSWER = 9  # a request that needs no matcher: a login, a list, an early rejection, the end of a cancel-all
    START_DAY = 10  # a DayCommand
    SET_CAPACITY = 11  # a CapacityCommand
    SET_RULES = 12  # a RulesCommand
    EXTENSION = 13  # an ExtensionCommand
    SET_POSITION = 14  # a PositionCommand
    CLOCK = 15  # it is `time_ns`: orders expire, and volatility interruptions end
    CHANGE_TERMS = 16  # a ListCommand. A `last_price` of 0 keeps the present one
    TRANSFER = 17  # a TransferCommand
    RECORDED = 24  # a RecordedCommand


is_command = OneOf(*CommandKind)
is_order_command = OneOf(CommandKind.NEW, CommandKind.CANCEL, CommandKind.AMEND)
holds_request = OneOf(*is_order_command.codes, CommandKind.ANSWER)


@struct(256)
class Command(Struct):
    """A request and the OMS's decision on it. The first cache line is all that a matcher reads of an ordinary order.

    The other kinds of command have layouts of their own, which agree on `kind`, `group`, `symbol`, `account` and
    `time_ns` where they have them.
    """

    kind: u8
    group: u8
    side: u8
    time_in_force: u8
    self_trade: u8
    options: u8
    reason: u8  # what its rejection or its cancel will give as the reason, unless a check of the engine comes first
    partial: u8  # one of the cancels of a cancel-all, so not the end of the answer
    symbol: i32
    account: i32
    time_ns: i64
    order_id: i64
    quantity: i64
    price: i64
    stop_price: i64
    display_quantity: i64
    request: Request


@struct(56)
class Bound(Struct):
    """How far a funded account's market buy may go: up to a price if it waits first, and else as far as a budget."""

    ceiling: i64
    budget: Amount  # for its trades and their fees
    fee_rate: i64


@struct(256)
class ExtensionCommand(Struct):
    """Goes to the same groups as the command after it. One that a crash has left alone changes nothing."""

    kind: u8
    group: u8
    symbol: Annotated[i32, At(8)]
    time_ns: Annotated[i64, At(16)]
    bound: Bound
    fields: Annotated[Extension, At(112)]  # before a ListCommand, a ListingExtension


@struct(256)
class ListCommand(Struct):
    kind: u8
    group: u8
    extended: u8  # 1 if the record before it is its extension
    symbol: Annotated[i32, At(8)]
    time_ns: Annotated[i64, At(16)]
    listing: Annotated[Listing, At(64)]


@struct(256)
class AccountCommand(Struct):
    kind: u8
    group: u8
    key_changed: Annotated[u8, At(6)]  # KEY_REFUSED if so, and else 0
    account: Annotated[i32, At(12)]
    time_ns: i64
    terms: Annotated[Account, At(64)]


@struct(256)
class PhaseCommand(Struct):
    kind: u8
    group: u8
    symbol: Annotated[i32, At(8)]
    time_ns: Annotated[i64, At(16)]
    phase: Annotated[i64, At(32)]
    scheduled_ns: i64  # when the schedule had it due, and 0 for the operator's. The schedule lifts no halt
    is_closing: u8  # for an auction: it is expected to end in CLOSED


@struct(256)
class DayCommand(Struct):
    kind: u8
    group: u8
    symbol: Annotated[i32, At(8)]
    time_ns: Annotated[i64, At(16)]
    day: Annotated[i64, At(32)]  # the trading day from now on, as a proleptic Gregorian ordinal; 0 leaves it


@struct(256)
class CapacityCommand(Struct):
    kind: u8
    group: u8
    symbol: Annotated[i32, At(8)]
    time_ns: Annotated[i64, At(16)]
    orders: Annotated[i64, At(32)]  # that each group may hold


@struct(256)
class PositionCommand(Struct):
    """Tells a matcher of a position from before the rules of version 2, under which matchers kept none."""

    kind: u8
    group: u8
    symbol: Annotated[i32, At(8)]
    account: i32
    time_ns: i64
    lots: Annotated[i64, At(32)]  # negative when short


@struct(256)
class ClockCommand(Struct):
    kind: u8
    group: u8
    symbol: Annotated[i32, At(8)]
    time_ns: Annotated[i64, At(16)]
    only_expires: Annotated[i64, At(32)]  # 1 at a start, until the schedule has had its say on each interruption


@struct(256)
class RulesCommand(Struct):
    kind: u8
    group: u8
    symbol: Annotated[i32, At(8)]
    time_ns: Annotated[i64, At(16)]
    version: Annotated[i64, At(32)]


@struct(144)
class Transfer(Struct):
    """A deposit, or with a negative amount a withdrawal."""

    reference: text64  # it may be empty
    asset: text32
    amount: Amount
    account: i32


@struct(256)
class TransferCommand(Struct):
    kind: u8
    group: u8
    symbol: Annotated[i32, At(8)]
    time_ns: Annotated[i64, At(16)]
    transfer: Annotated[Transfer, At(64)]


class RecordedAction(IntEnum):
    """Quantities are changes, so each applies to whatever the traders have left of an order."""

    ADD = 1
    REDUCE = 2  # it keeps its place
    MOVE = 3  # to the back of the queue at `price`, with `quantity` more, which may be 0 or less
    EXECUTE = 4  # by the aggressor `other_id`. Of `quantity`, `unseen` was an iceberg's reserve
    EXECUTE_OLDER = 5  # of an order that the recording never added, and that is older than any at its price
    EXECUTE_HIDDEN = 6  # it is no trade here, unless it reaches a trader's order. Its price may be off the tick
    CROSS = 7  # an auction's trade at `price`, in which `order_id` sells and `other_id` buys
    CLEAR = 8
    SET_PHASE = 9


@struct(256)
class RecordedCommand(Struct):
    """What another venue did to its book. The orders are ANONYMOUS, and `side` is that of `order_id`.

    Its numbers are decimal, so that it means the same after a change of terms. Quantities are whole.
    """

    kind: u8
    group: u8
    side: u8
    action: u8
    phase: u8
    symbol: Annotated[i32, At(8)]
    time_ns: Annotated[i64, At(16)]
    order_id: i64
    quantity: i64
    price: i64  # with RECORDED_PLACES
    other_id: i64
    unseen: i64
    sender: Annotated[u64, At(120)]  # these two are where a Command has its request's
    number: u64


class EventKind(IntEnum):
    RESTED = 1  # an order, or an iceberg's next slice, joined the book
    WAITING = 2  # a stop, or an order for an auction, began to wait
    TRIGGERED = 3
    TRADE = 4
    CANCELLED = 5
    AMENDED = 6  # `quantity` is the new total
    RESIZED = 7  # an order shows another quantity, after an amend or an auction trade
    REJECTED = 8
    STATUS = 9  # the record is a StatusEvent
    DONE = 10  # the command changed nothing


class EventFlag(IntFlag):
    LAST = 1  # the last event of its command in this group
    BOOK = 2  # the public book changed: see the fields from `book_seq` on
    AUCTION = 4  # a trade with no aggressor: `order_id` sells, `other_id` buys, and RESIZED events follow


@struct(128)
class Event(Struct):
    """Carries every number that market data needs, so each public message is a function of one event."""

    kind: u8
    flags: u8
    side: u8  # of `order_id`
    reason: u8
    symbol: i32
    time_ns: i64
    public_seq: i64  # counts the group's public events from 1; 0 on a private one
    order_id: i64  # in a trade, the resting order
    price: i64
    quantity: i64  # what traded, was cancelled, or is left to trade
    stop_price: i64
    account: i32
    other_account: i32
    other_id: i64  # in a trade, the incoming order
    trade_seq: i64  # counts the symbol's trades from 1
    book_seq: i64  # counts the symbol's book changes from 1
    reference: i64  # the order's public name: the `book_seq` at which it, or this slice of it, rested
    shown: i64  # what it shows now; 0 once it has left the book
    level_quantity: i64  # what its price level shows now
    level_orders: i32
    units: i32  # of a public event: its Listing's at the time


@struct(128)
class StatusEvent(Struct):
    """A symbol was listed (`status_seq` 1), or its phase, limits, terms or indicative figures changed."""

    kind: u8
    flags: u8
    phase: u8
    reason: u8
    symbol: i32
    time_ns: i64
    public_seq: i64
    status_seq: i64
    last_price: i64
    lower_limit: i64
    upper_limit: i64
    indicative_price: i64
    indicative_volume: i64
    surplus: i64  # the lots that would be left at the indicative price, on `surplus_side`
    auction_ends_ns: i64
    tick_step: i64  # this and the next are 0 until the terms are first changed
    lot_step: i64
    revision: i32
    surplus_side: u8
    is_closing: u8
    units: Annotated[i32, At(116)]  # where an Event has it


class ReportKind(IntEnum):
    NEW = ord("N")  # rests or waits, and did not trade on arrival
    FILL = ord("F")
    CANCELLED = ord("C")
    AMENDED = ord("A")
    TRIGGERED = ord("T")
    REJECTED = ord("J")  # of the request in `request_kind`, whose values it echoes
    DONE = ord("D")  # ends an answer that no other report could end
    # Always PRIVATE.
    OPEN_ORDER = ord("O")
    POSITION = ord("P")  # the record is a PositionReport
    BALANCE = ord("B")  # the record is a BalanceReport
    PNL = ord("G")  # the record is a PnlReport
    LOGGED_IN = ord("L")
    KEY_CHANGED = ord("K")  # for the gateway, which drops the account's connections
    EXTENSION = ord("E")  # the record is a ReportExtension
    RECORDED_FILL = ord("R")  # a recorded order's side of a trade, for no connection. Its ID is the client order ID


class ReportFlag(IntFlag):
    LAST = 1  # ends the answer to request `number` of `sender`
    AGGRESSOR = 2
    PRIVATE = 4  # for `connection` alone, and not numbered: `seq` is the account's latest


@struct(256)
class Report(Struct):
    """`sender`, `number` and `request_kind` are set on reports to the account whose request caused them."""

    account: i32
    symbol_index: i32
    connection: i64
    received_ns: i64
    command_seq: i64
    spare: i32
    extended: i32  # 1 if the record before it is its extension

    kind: u8
    status: u8
    reason: u8
    flags: u8
    request_kind: u8
    side: u8
    time_in_force: u8
    options: u8
    quantity_places: u8  # of every quantity below
    price_places: u8  # of every price below
    unused: Annotated[list[int], ctypes.c_uint8 * 6]
    seq: i64  # counts the account's reports from 1
    time_ns: i64
    sender: u64
    number: u64
    order_id: i64
    trade_id: i64  # counts the exchange's trades from 1
    quantity: i64  # the order's total
    filled: i64
    price: i64  # 0 for a market order
    stop_price: i64
    display_quantity: i64
    last_quantity: i64  # what traded, or what a cancel removed
    last_price: i64
    symbol: text16
    client_order_id: text64
    # Read these two with `tradex_core.money`, since the extension may have them instead.
    average_price: i64  # with AVERAGE_PLACES more. 0 means `last_price` in a fill, and `price` in any other report
    fee: i64  # of a fill, with FEE_PLACES


@struct(256)
class PositionReport(Struct):
    account: i32
    kind: Annotated[u8, At(40)]
    lot_places: Annotated[u8, At(48)]
    lots: Annotated[i64, At(104)]  # negative when short
    lot_digits: Annotated[i64, At(144)]
    symbol: Annotated[text16, At(160)]


@struct(256)
class BalanceReport(Struct):
    account: i32
    kind: Annotated[u8, At(40)]
    total: Annotated[Amount, At(80)]
    held: Amount
    asset: Annotated[text32, At(176)]


@struct(256)
class PnlReport(Struct):
    """Always `extended`, so that it goes on the wire whole."""

    account: i32
    symbol_index: i32
    kind: Annotated[u8, At(40)]
    lot_places: Annotated[u8, At(48)]
    price_places: u8
    lots: Annotated[i64, At(72)]  # negative when short
    cost: Amount  # of the position, at its average price. Never negative
    cash: Amount  # what the account's sales brought, less what its purchases cost
    symbol: text16
    fees: Amount
    lot_digits: i64
    last_price: i64


@struct(256)
class ReportExtension(Struct):
    """PRIVATE, and for no connection, so a reader that has no use for it passes over it."""

    account: i32
    command_seq: Annotated[i64, At(24)]
    kind: Annotated[u8, At(40)]
    flags: Annotated[u8, At(43)]
    seq: Annotated[i64, At(56)]
    fields: Annotated[Extension, At(112)]
