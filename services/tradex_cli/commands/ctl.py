"""`tradex ctl`: the operator's actions on a running exchange. Each is a function in `tradex_cli.controlling`."""

import inspect
import json
from collections.abc import Callable
from typing import Annotated, Any

import typer

from tradex_cli.controlling import accounts, enrolling, markets, money, operating
from tradex_cli.controlling.parameters import gather, spread
from tradex_cli.controlling.text import Answer, answer_text, warn

ACTIONS: list[Callable[..., Answer]] = [
    *(operating.status, markets.instruments, accounts.accounts),
    *(money.orders, money.positions, money.balances, money.pnl, money.ranking, money.fees),
    *(markets.halt, markets.auction, markets.open_, markets.close, markets.end_of_day, markets.cancel),
    *(markets.add_instrument, markets.change_instrument, markets.delist),
    *(accounts.add_account, enrolling.add_accounts, accounts.limits, money.deposit, money.withdraw),
    *(accounts.kill, accounts.revive, accounts.rotate_key, accounts.revoke_key),
    *(operating.snapshot, operating.promote, operating.detach_standby, operating.handover),
]
AS_JSON = inspect.Parameter(
    "as_json",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[bool, typer.Option("--json", help="Print the exchange's answer as JSON.")],
)


def make_command(action: Callable[..., Answer]) -> Callable[..., None]:
    """The action's first parameter is the exchange, whose options come last in the help."""
    exchange, *own = parameters = inspect.signature(action).parameters.values()

    def command(as_json: bool, **values: Any) -> None:
        answer = action(**{parameter.name: gather(parameter, values) for parameter in parameters})
        if "warning" in answer:
            warn(answer["warning"])
        if text := json.dumps(answer, indent=2) if as_json else answer_text(answer):
            print(text)

    options = [each for parameter in (*own, AS_JSON, exchange) for each in spread(parameter)]
    command.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
    command.__annotations__ = {option.name: option.annotation for option in options}
    return command


ctl = typer.Typer(help="Control a running exchange.")
for each in ACTIONS:
    ctl.command(each.__name__.strip("_").replace("_", "-"), help=each.__doc__)(make_command(each))
