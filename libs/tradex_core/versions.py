"""Refusing what a newer release wrote. docs/formats.md says what each version means."""

from tradex_core.errors import TradexError
from tradex_core.records import RULES_VERSION


def check_rules_version(version: int) -> None:
    """Under other rules the same commands would give other books."""
    if version > RULES_VERSION:
        raise TradexError(f"the journal is under rules of version {version}, and this release knows {RULES_VERSION}")


def check_format_version(what: object, version: int, newest: int) -> None:
    if not 1 <= version <= newest:
        raise TradexError(f"{what} has format version {version}, and this release reads 1 to {newest}")
