"""A file of accounts: a name on each row, with limits, fee rates and opening balances."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from tradex_cli.controlling.parameters import Terms
from tradex_core.desk.accounts import apply_limits, describe_account, read_amount
from tradex_core.errors import InputError
from tradex_core.files.cells import from_text
from tradex_core.files.schema import Column, Meaning, Schema, fold, shorten
from tradex_core.files.source import Source
from tradex_core.files.table import Table
from tradex_core.records import Account
from tradex_core.runtime.keys import ACCOUNT_NAME, NAME_FORM, OPERATOR

MAX_ACCOUNTS = 10_000
COLUMNS = [
    Column("account", "accountname", "username user login trader", required=True, rare="email name"),
    Column("funded"),
    Column("max_quantity", "maxqty", holds="number"),
    Column("max_notional", holds="number"),
    Column("max_position", holds="number"),
    Column("max_open_orders", holds="number"),
    Column("collar_percent", "collar", holds="number"),
    Column("max_rate", holds="number"),
    Column("self_trade"),
    Column("maker_fee_bps", holds="number"),
    Column("taker_fee_bps", holds="number"),
]
BALANCE = "balance of "  # and an asset make the name of its column
CASH = ("cash", "balance", "openingbalance")
FLAGS = {
    **dict.fromkeys(("yes", "y", "true", "1", "x", "funded"), True),
    **dict.fromkeys(("no", "n", "false", "0", "credit"), False),
}


class NewAccount(NamedTuple):
    name: str
    terms: Terms  # as the control socket takes them
    balances: Terms  # by asset

    def describe(self) -> Terms:
        """As the exchange would. Raises InputError if it would refuse the terms."""
        record = Account()
        apply_limits(record, self.terms)
        return describe_account(record, 0)


class AccountsSchema(Schema):
    """A column that is named after an asset has opening balances. So has `cash`, if there is one quote asset."""

    def __init__(self, assets: Collection[str], quotes: Collection[str], ignored: Collection[str]) -> None:
        super().__init__(COLUMNS)
        self.assets = {asset: Meaning(0, Column(BALANCE + asset, holds="number")) for asset in assets}
        self.columns = [*COLUMNS, *(meaning.column for meaning in self.assets.values())]
        self.ignored = set(map(fold, ignored))
        self.meanings = {fold(quote): self.assets[quote] for quote in quotes} | self.meanings  # in any case
        if len(quotes) == 1:
            self.meanings |= dict.fromkeys(CASH, self.assets[min(quotes)])

    def interpret(self, names: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Meaning | None]:
        return [None if fold(name) in self.ignored else self.meaning_of(name) for name in names]

    def meaning_of(self, name: str) -> Meaning | None:
        return self.assets.get(from_text(name)) or self.meanings.get(fold(name))


def read_accounts(source: Source, schema: AccountsSchema, defaults: Terms) -> list[NewAccount]:
    """`defaults` are for the terms that a row lacks. Raises InputError with the line and the cause."""
    table = Table(source, schema)
    accounts: list[NewAccount] = []
    lines: dict[str, int] = {}
    for cells in iter(table.scanner.read, None):
        line = table.scanner.line
        account = read_account(table, cells, schema.ignored, defaults)
        if lines.setdefault(account.name, line) != line:
            raise source.error(f"{account.name} is already on line {lines[account.name]}", line)
        if len(accounts) == MAX_ACCOUNTS:
            raise source.error(f"there are more accounts than the limit of {MAX_ACCOUNTS:,}", line)
        accounts.append(account)
    table.finish()
    if not accounts:
        raise source.error("the file lists no accounts")
    return accounts


def read_account(table: Table, cells: list[str], ignored: Collection[str], defaults: Terms) -> NewAccount:
    error = table.source.error
    line = table.scanner.line
    if len(cells) > len(table.names):
        raise error(f"the row has {len(cells)} values, but the header has {len(table.names)}", line)
    given = {place: cell for place, cell in enumerate(cells) if cell}
    for place, name in table.others.items():
        if place in given and fold(name) not in ignored:  # it may be a limit that is misspelt
            cause = f"the column {shorten(name)} is neither a term of an account nor an asset of a listed instrument"
            raise error(f"{cause}. If it does not matter, give --ignore {shorten(name)}")
    texts = {name: given[place] for name, place in table.places.items() if place in given}
    name = from_text(texts.pop("account", ""))
    if not ACCOUNT_NAME.fullmatch(name) or name == OPERATOR:
        raise error(f"{shorten(name)} cannot be an account's name, which is {NAME_FORM} and is not {OPERATOR}", line)
    terms = {column: read_term(table, column, text) for column, text in texts.items()}
    balances = {column.removeprefix(BALANCE): terms.pop(column) for column in texts if column.startswith(BALANCE)}
    account = NewAccount(name, defaults | terms, {asset: amount for asset, amount in balances.items() if amount})
    try:  # the exchange could name no line, and would have added the rows above by then
        account.describe()
        for amount in account.balances.values():
            read_amount(amount)
    except InputError as cause:
        raise error(cause, line) from None
    return account


def read_term(table: Table, column: str, text: str) -> str | bool | None:
    """None for no limit, and for a balance of 0."""
    line = table.scanner.line
    if column == "funded":
        if text.lower() not in FLAGS:
            raise table.source.error(f"funded must be yes or no, not {shorten(text)}", line)
        return FLAGS[text.lower()]
    if column == "self_trade":
        return "_".join(text.lower().replace("-", " ").split())
    if text.lower() == "none":
        return None
    number = table.plain_number(text.rstrip("% ") if column.endswith("percent") else text)
    if number == "?":
        raise table.source.error(f"{column} must be a number, not {shorten(text)}", line)
    return None if column.startswith(BALANCE) and not float(number) else number
