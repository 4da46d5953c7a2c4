"""`tradex ctl add-accounts`. The keys are on disk before any is sent, so a run that is cut short loses none."""

import csv
import hashlib
import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from tradex_cli.controlling.accounts import Limits
from tradex_cli.controlling.accounts_file import AccountsSchema, NewAccount, read_accounts
from tradex_cli.controlling.exchanges import Exchange
from tradex_cli.controlling.parameters import Terms
from tradex_cli.controlling.text import Answer, warn
from tradex_client.control import Controller, Unanswered
from tradex_core.atomic_files import replacing
from tradex_core.errors import InputError, TradexError
from tradex_core.files.cells import from_text, text_cell
from tradex_core.files.source import Source
from tradex_core.runtime.keys import KEY, new_key

KEYS_HEADER = ["account", "key"]
MAX_REFERENCE = 64  # characters
PRIVATE = 0o600


def add_accounts(
    exchange: Exchange,
    file: Annotated[
        str, Argument(help="A CSV file or workbook: account, then any limits and a column for each asset.")
    ],
    defaults: Limits,
    keys: Annotated[
        Path | None, Option(metavar="FILE", help="Where the keys go.", show_default="FILE's name with .keys.csv")
    ] = None,
    ignore: Annotated[list[str] | None, Option(metavar="COLUMN", help="A column to pass over.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="The text encoding, if it is not detected.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, Option(help="The decimal mark, if it is unclear.")] = None,
) -> Answer:
    """Add a file's accounts with their opening balances, and write their keys to a private file. Safe to run again.

    The options for limits apply where the file gives none.
    """
    if file == "-" and not keys:
        raise InputError("accounts from standard input need --keys")
    exchange = replace(exchange, request_id="")  # it makes many changes, and needs no ID to be safe to repeat
    with Source(file, encoding=encoding, decimal=decimal) as source:
        accounts = read_file(exchange, source, ignore or [], defaults)
    keys_file = keys or Path(file).with_suffix(".keys.csv")
    known = read_keys_file(keys_file)
    existing = {each["account"]: each for each in exchange.ask("accounts")["accounts"]}
    new = [account.name for account in accounts if account.name not in existing]
    if new:
        known |= {name: new_key() for name in new if name not in known}
        write_keys_file(keys_file, known)
    for account in accounts:
        try:
            if account.name not in existing:
                add(exchange, account, known[account.name])
            elif account.name in known:
                complete(exchange, account, existing[account.name])
            else:
                warn(f"{account.name} is left as it is: it exists, and {keys_file} has no key for it")
        except TradexError as error:
            raise TradexError(f"stopped at {account.name}, and safe to run again: {error}") from None
    return {"added": new, "existing": len(accounts) - len(new), "keys_file": str(keys_file)}


def read_file(exchange: Controller, source: Source, ignored: list[str], defaults: Terms) -> list[NewAccount]:
    instruments = exchange.ask("instruments")["instruments"]
    quotes = {each["quote"] for each in instruments}
    schema = AccountsSchema(quotes | {each["base"] for each in instruments}, quotes, ignored)
    accounts = read_accounts(source, schema, defaults)
    for warning in source.warnings:
        warn(warning)
    return accounts


def add(exchange: Controller, account: NewAccount, key: str) -> None:
    if warning := exchange.ask("add_account", account=account.name, new_key=key, **account.terms).get("warning"):
        warn(warning)
    for asset in account.balances:
        open_balance(exchange, account, asset)


def complete(exchange: Controller, account: NewAccount, present: Answer) -> None:
    """An earlier run added it, and may have stopped before its deposits. What has changed since then stays."""
    wanted = account.describe()
    if changed := [name for name in account.terms if wanted[name] != present[name]]:
        warn(f"{account.name} keeps its present {', '.join(changed)}. `tradex ctl limits` changes that")
    for asset in account.balances:
        try:
            if open_balance(exchange, account, asset):
                warn(f"{account.name} had no opening balance of {asset} yet, and gets {account.balances[asset]}")
        except Unanswered:
            raise
        except TradexError as error:
            warn(f"{account.name} gets no opening balance of {asset}: {error}")


def open_balance(exchange: Controller, account: NewAccount, asset: str) -> bool:
    """Says whether it was deposited now."""
    reference = f"opening:{account.name}:{asset}"
    if len(reference) > MAX_REFERENCE:
        reference = f"opening:{hashlib.sha256(reference.encode()).hexdigest()}"[:MAX_REFERENCE]
    amount = account.balances[asset]
    return bool(
        exchange.ask("deposit", account=account.name, asset=asset, amount=amount, reference=reference)["applied"]
    )


def read_keys_file(path: Path) -> dict[str, str]:
    """Any other file is refused, since it would be replaced."""
    try:
        rows = [row for row in csv.reader(path.read_text("utf-8-sig", "replace").splitlines()) if row]
    except FileNotFoundError:
        return {}
    except (OSError, csv.Error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if rows and (rows[0] != KEYS_HEADER or not all(len(row) == 2 and KEY.fullmatch(row[1]) for row in rows[1:])):
        raise InputError(f"{path} exists, and is not a file of accounts and keys. --keys names another")
    return {from_text(name): key for name, key in rows[1:]}


def write_keys_file(path: Path, keys: dict[str, str]) -> None:
    with replacing(str(path), sync=True, mode=PRIVATE) as output:
        os.fchmod(output.descriptor, PRIVATE)  # whatever the mode of the file that it replaces
        output.write("".join(f"{text_cell(name)},{key}\n" for name, key in [KEYS_HEADER, *keys.items()]).encode())
