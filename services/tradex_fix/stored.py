"""What the store keeps as JSON. A new field needs a default, and any other change a new STORE_VERSION."""

from decimal import Decimal

import msgspec

from tradex_fix.tags import OrdStatus


class Progress(msgspec.Struct):
    """How far an account's session has come on each of its four streams."""

    next_in: int = 1  # MsgSeqNum
    next_out: int = 1
    exchange_session: str = ""
    next_report: int = 0
    sender: int = 0
    next_number: int = 1
    executions: int = 0  # counts the IDs given out
    finished: int = 0  # counts the orders that have ended
    orderless: int = 0  # counts the outcomes that belong to no order
    # The orders that the mass cancel now being answered has cancelled so far, under the name that stores have for it.
    mass_cancelled: int = msgspec.field(default=0, name="swept")


class Ticket(msgspec.Struct, omit_defaults=True):
    """What a client's application message asked for, in its own words. An absent field is empty."""

    type: str
    name: str  # ClOrdID
    original_name: str = ""
    order_id: str = ""
    account: str = ""
    symbol: str = ""
    side: str = ""
    order_type: str = ""
    time_in_force: str = ""
    quantity: str = ""
    price: str = ""
    stop_price: str = ""
    max_floor: str = ""
    instructions: str = ""
    scope: str = ""  # MassCancelRequestType
    status_id: str = ""
    unchanged_since: str = ""  # OrigOrdModTime
    unsupported_tag: int = 0
    possible_resend: bool = False
    route: list[tuple[int, str]] = []


class Entry(msgspec.Struct, omit_defaults=True):
    """A ticket from when its MsgSeqNum is counted until it is answered."""

    ticket: Ticket
    expires_s: float  # since the epoch
    row: int = 0
    number: int = 0  # of its request; 0 until it is decided
    request: bytes = b""


class Outcome(msgspec.Struct, omit_defaults=True):
    """What became of a request, kept so that a repeat of it can be answered."""

    time_ns: int = 0
    order_row: int = 0  # of the order that it entered, replaced or cancelled
    reason: str = ""  # if it was refused, the name of a RejectReason
    text: str = ""
    report_id: str = ""  # of a mass cancel
    affected: int = 0
    is_lost: bool = False


class FixOrder(msgspec.Struct, omit_defaults=True):
    terms: Ticket  # of the NewOrderSingle, with the present ClOrdID, quantity and prices
    first_name: str  # the ClOrdID by which the exchange knows it
    order_id: int = 0
    row: int = 0
    filled: Decimal = Decimal(0)
    notional: Decimal = Decimal(0)
    triggered: bool = False
    ending: str = ""  # its last OrdStatus, once it has ended
    text: str = ""  # why it ended
    changed_ns: int = 0  # by the exchange's clock

    @property
    def status(self) -> str:
        return self.ending or (OrdStatus.PARTIALLY_FILLED if self.filled else OrdStatus.NEW)
