"""Who is winning: the accounts in the order of their profit."""

import decimal
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from tradex_core.money import EXACT

Row = dict[str, Any]
PARTS = ("realized", "unrealized", "fees")


def rank_accounts(accounts: Sequence[str], pnl: Iterable[Row]) -> list[Row]:
    """From the control socket's `pnl` rows. Assets cannot be added up, so each quote asset has a ranking of its own.

    An account that has not traded has a profit of 0, and equal profits share a rank.
    """
    sums: dict[str, dict[str, dict[str, Decimal]]] = defaultdict(
        lambda: {account: dict.fromkeys(PARTS, Decimal(0)) for account in accounts}
    )
    with decimal.localcontext(EXACT):
        for row in pnl:
            if parts := sums[row["quote"]].get(row["account"]):
                parts |= {name: parts[name] + Decimal(row[name]) for name in PARTS}
        return [row for asset in sorted(sums) for row in rank_in_asset(asset, sums[asset])]


def rank_in_asset(asset: str, sums: dict[str, dict[str, Decimal]]) -> list[Row]:
    profits = {account: parts["realized"] + parts["unrealized"] - parts["fees"] for account, parts in sums.items()}
    ranks: dict[Decimal, int] = {}
    rows = []
    for place, account in enumerate(sorted(profits, key=profits.__getitem__, reverse=True), 1):
        amounts = {"profit": profits[account], **sums[account]}
        row = {"rank": ranks.setdefault(profits[account], place), "account": account, "asset": asset}
        rows.append(row | {name: f"{amount.normalize():f}" for name, amount in amounts.items()})
    return rows
