"""The audit trail's words. Each table has a cell, with its comma, for every value that a byte can hold."""

from collections.abc import Mapping
from enum import IntEnum

from tradex_core.reasons import REASON_TEXT
from tradex_core.records import Option, ReportKind, RequestKind, SelfTrade, Side, Status, TimeInForce


def cells(names: Mapping[int, str], otherwise: str = "invalid") -> list[bytes]:
    return [f"{names.get(code, otherwise)},".encode() for code in range(256)]


def names_of(codes: type[IntEnum]) -> dict[int, str]:
    return {0: "", **{code.value: code.name.lower() for code in codes}}


def option_names(options: int) -> str:
    return " ".join(name.lower() for name, option in Option.__members__.items() if options & option)


# These two tables fill the columns Record and Event.
ACTIONS = cells(
    {kind.value: f"request,{kind.name.lower()}" for kind in RequestKind}
    | {RequestKind.DISCONNECT: "gateway,disconnect", RequestKind.MASS_CANCEL: "operator,cancel_all"},
    "request,invalid",
)
KINDS = cells({kind.value: f"report,{kind.name.lower()}" for kind in ReportKind}, "report,invalid")
SIDES = cells(names_of(Side))
TIMES_IN_FORCE = cells(names_of(TimeInForce))
SELF_TRADE_MODES = cells(names_of(SelfTrade))
STATUSES = cells(names_of(Status))
REASONS = cells(REASON_TEXT)
OPTIONS = cells({options: option_names(options) for options in range(256)})
