"""The operator's view of the accounts: their orders, positions, balances and profit, a page at a time."""

from collections.abc import Callable
from typing import Any

from msgspec import UNSET

from tradex_core.errors import InputError
from tradex_core.instruments import assets_of
from tradex_core.records import Report, RequestKind
from tradex_core.trading.statements import asset_of, balance_of, describe, describe_order, net_of, pnl_of
from tradex_core.wire.extended import join_reports, symbol_in
from tradex_oms import protocol
from tradex_oms.operator import Operator

Row = dict[str, Any]


def order_row(report: Report, _: Operator) -> Row:
    return describe_order(report)


def position_row(report: Report, _: Operator) -> Row:
    return {"symbol": symbol_in(report), "position": f"{net_of(report):f}"}


def balance_row(report: Report, _: Operator) -> Row:
    return {"asset": asset_of(report), **describe(balance_of(report))}


def pnl_row(report: Report, operator: Operator) -> Row:
    quote = assets_of(operator.store.listing(report.symbol_index))[1]
    return {"symbol": symbol_in(report), "quote": quote, **describe(pnl_of(report))}


STATEMENTS: dict[str, tuple[RequestKind, Callable[[Report, Operator], Row]]] = {
    "orders": (RequestKind.LIST_ORDERS, order_row),
    "positions": (RequestKind.LIST_POSITIONS, position_row),
    "balances": (RequestKind.LIST_BALANCES, balance_row),
    "pnl": (RequestKind.LIST_PNL, pnl_row),
}


def answer_page(operator: Operator, query: protocol.Listed, accounts: range, symbol: int) -> dict[str, Any]:
    first, place = (accounts.start, 0) if query.after is UNSET else map(int, query.after.split(":"))
    if query.after is not UNSET and first not in accounts:
        raise InputError("`after` is not the `next` of an earlier page")
    statement, row_of = STATEMENTS[query.kind]
    records, following = operator.survey(statement, range(first, accounts.stop), symbol, place)
    rows = [
        {"account": operator.store.account(report.account).name.decode(), **row_of(report, operator)}
        for report in join_reports(records)
    ]
    return {query.kind: rows, "next": following and "{}:{}".format(*following)}
