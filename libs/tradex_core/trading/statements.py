"""Reading an account's statements of orders, positions, balances and profit."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from tradex_core.decimals import join_decimal
from tradex_core.money import EXACT, digits_of, to_decimal
from tradex_core.records import (
    AMOUNT_PLACES,
    AVERAGE_PLACES,
    BalanceReport,
    PnlReport,
    PositionReport,
    Report,
    ReportKind,
)
from tradex_core.trading.orders import ExecutionReport
from tradex_core.wire.extended import join_reports, symbol_in

ORDER_FIELDS = (
    *("status", "order_id", "client_order_id", "symbol", "side", "quantity", "price", "stop_price"),
    *("display_quantity", "tif", "filled", "remaining"),
)


class Balance(NamedTuple):
    """What an account has of one asset. Only a funded account's orders hold any."""

    total: Decimal
    held: Decimal
    available: Decimal


class Pnl(NamedTuple):
    """An account's profit in one instrument, by average cost and in its quote asset. Fees are not taken off."""

    position: Decimal
    average_price: Decimal | None  # None while the position is 0
    realized: Decimal
    unrealized: Decimal  # against the last price
    fees: Decimal


NO_BALANCE = Balance(Decimal(0), Decimal(0), Decimal(0))


def net_of(report: Report) -> Decimal:
    position = PositionReport.from_buffer(report)
    return join_decimal(position.lots * position.lot_digits, position.lot_places)


def asset_of(report: Report) -> str:
    return BalanceReport.from_buffer(report).asset.decode(errors="replace")


def balance_of(report: Report) -> Balance:
    row = BalanceReport.from_buffer(report)
    total, held = digits_of(row.total), digits_of(row.held)
    return Balance(to_decimal(total), to_decimal(held), to_decimal(total - held))


def pnl_of(report: Report) -> Pnl:
    """Only the cost is rounded, so the two kinds of profit add up exactly."""
    row = PnlReport.from_buffer(report)
    quantity = row.lots * row.lot_digits
    cost = digits_of(row.cost) if quantity > 0 else -digits_of(row.cost)
    spare_places = AMOUNT_PLACES - row.lot_places - row.price_places
    unit = 10 ** max(spare_places, 0)  # the worth of the last digit of a quantity, at the last digit of a price
    average_price = None
    if quantity:
        digits = divide_to_nearest(cost * 10**AVERAGE_PLACES, quantity * unit)
        average_price = to_decimal(digits, row.price_places + AVERAGE_PLACES, row.price_places)
    step = 10 ** max(spare_places - AVERAGE_PLACES, 0)
    cost = divide_to_nearest(cost, step) * step
    return Pnl(
        join_decimal(quantity, row.lot_places),
        average_price,
        to_decimal(digits_of(row.cash) + cost),
        to_decimal(quantity * row.last_price * unit - cost),
        to_decimal(digits_of(row.fees)),
    )


def divide_to_nearest(dividend: int, divisor: int) -> int:
    """A half goes up."""
    return (2 * dividend + divisor) // (2 * divisor)


def rows_of(statement: bytes, kind: ReportKind) -> Iterable[Report]:
    return (report for report in join_reports(statement) if report.kind == kind)


def read_positions(statement: bytes) -> dict[str, Decimal]:
    return {symbol_in(report): net_of(report) for report in rows_of(statement, ReportKind.POSITION)}


def read_balances(statement: bytes) -> dict[str, Balance]:
    """In the order of the assets. The statements of several shards, end to end, are added up."""
    balances: dict[str, Balance] = {}
    for report in rows_of(statement, ReportKind.BALANCE):
        earlier = balances.get(asset := asset_of(report), NO_BALANCE)
        balances[asset] = Balance(*map(EXACT.add, earlier, balance_of(report)))
    return dict(sorted(balances.items()))


def read_pnl(statement: bytes) -> dict[str, Pnl]:
    """In the order of the symbols."""
    rows = sorted(rows_of(statement, ReportKind.PNL), key=symbol_in)
    return {symbol_in(report): pnl_of(report) for report in rows}


def describe(figures: Balance | Pnl) -> dict[str, str | None]:
    """Ready for JSON."""
    return {name: None if value is None else f"{value:f}" for name, value in figures._asdict().items()}


def describe_order(report: Report, *more: str) -> dict[str, Any]:
    """Likewise, the order's state and any further fields that are named."""
    return ExecutionReport(report)._describe((*ORDER_FIELDS, *more))
