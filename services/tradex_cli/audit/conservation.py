"""Whether the balances in a state of the OMS add up."""

from collections import Counter

from tradex_core.desk.layout import AccountState, Balance
from tradex_core.money import digits_of, to_decimal
from tradex_core.records import OUTSIDE
from tradex_core.tables import read_table


def money_faults(state: dict[str, bytes]) -> list[str]:
    """No asset has been made or lost, and no funded account is overdrawn."""
    accounts = dict(enumerate(read_table(state, "accounts", AccountState), 1))
    owned: Counter[str] = Counter()
    deposited: Counter[str] = Counter()
    faults = []
    for balance in read_table(state, "balances", Balance):
        asset, total = balance.asset.decode(errors="replace"), digits_of(balance.total)
        if balance.account == OUTSIDE:
            deposited[asset] -= total
            continue
        owned[asset] += total
        account = accounts.get(balance.account)
        if account and account.terms.funded and (available := total - digits_of(balance.held)) < 0:
            name = account.terms.name.decode(errors="replace")
            faults.append(f"the funded account {name} has {to_decimal(available):f} {asset} available")
    for asset in sorted(owned.keys() | deposited.keys()):
        if owned[asset] != deposited[asset]:
            faults.append(
                f"the balances of {asset} add up to {to_decimal(owned[asset]):f}, "
                f"but deposits less withdrawals are {to_decimal(deposited[asset]):f}"
            )
    return faults
