"""The words of the Python API, and the codes that they stand for."""

from datetime import datetime
from decimal import Decimal
from enum import Enum
from typing import Final, Literal, TypeAlias, TypedDict

from tradex_core.records import Phase, ReportKind, RequestKind, SelfTrade, Side, Status, TimeInForce


class Market(Enum):
    """The type of `MARKET`, the price of an order that takes whatever the book offers."""

    MARKET = "market"

    def __repr__(self) -> str:
        return "MARKET"


MARKET: Final = Market.MARKET

Number: TypeAlias = str | int | float | Decimal
Price: TypeAlias = Number | Market
Time: TypeAlias = datetime | int | str
SideName: TypeAlias = Literal["buy", "sell"]
StatusName: TypeAlias = Literal["open", "filled", "cancelled", "rejected"]
KindName: TypeAlias = Literal["new", "fill", "cancel", "amend", "trigger", "reject"]
PhaseName: TypeAlias = Literal["open", "halted", "auction", "closed", "delisted"]


class OrderTerms(TypedDict, total=False):
    """The keywords of `Trader.buy` and `Trader.sell`."""

    tif: str | None
    stop_price: Number | None
    display_quantity: Number | None
    post_only: bool
    self_trade: str | None
    client_order_id: str | None
    expire_time: Time | None
    trail: Number | None


SIDE_NAMES: dict[int, SideName] = {Side.BUY: "buy", Side.SELL: "sell"}
PHASE_NAMES: dict[int, PhaseName] = {
    Phase.OPEN: "open",
    Phase.HALTED: "halted",
    Phase.AUCTION: "auction",
    Phase.CLOSED: "closed",
    Phase.DELISTED: "delisted",
}
TIF_NAMES: dict[int, str] = {code: code.name.lower() for code in TimeInForce}
STATUS_NAMES: dict[int, StatusName] = {
    Status.OPEN: "open",
    Status.FILLED: "filled",
    Status.CANCELLED: "cancelled",
    Status.REJECTED: "rejected",
}
KIND_NAMES: dict[int, KindName] = {
    ReportKind.NEW: "new",
    ReportKind.FILL: "fill",
    ReportKind.CANCELLED: "cancel",
    ReportKind.AMENDED: "amend",
    ReportKind.TRIGGERED: "trigger",
    ReportKind.REJECTED: "reject",
}
REQUEST_NAMES: dict[int, str] = {
    RequestKind.NEW: "new",
    RequestKind.CANCEL: "cancel",
    RequestKind.AMEND: "amend",
    RequestKind.CANCEL_ALL: "cancel_all",
}

SIDE_CODES: dict[str, int] = {name: int(code) for code, name in SIDE_NAMES.items()}
TIF_CODES: dict[str, int] = {name: int(code) for code, name in TIF_NAMES.items()}
SELF_TRADE_CODES: dict[str, int] = {code.name.lower(): int(code) for code in SelfTrade}


def check_flag(name: str, value: object) -> None:
    """By its truth alone, the text "false" would turn an option on."""
    if value not in (True, False, None):
        raise TypeError(f"{name} must be True or False, not {value!r:.40}")
