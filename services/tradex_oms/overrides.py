"""At a start the journal wins over the files. These warnings name what it overrides."""

import contextlib
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

import structlog

from tradex_core.engine.checks import for_next_day
from tradex_core.errors import InputError
from tradex_core.files.instruments import load_instruments
from tradex_core.instruments import TERMS, Instrument, from_listing, to_listing
from tradex_core.records import MAX_GROUPS, Listing
from tradex_oms.operator import Operator

LIMITS = ("lower_limit", "upper_limit")
MAX_WARNINGS = 100  # of each kind, at one start


def warn_of_instruments(operator: Operator, instruments: Iterable[Instrument], file: str) -> None:
    listings = operator.listings()
    pairs = [(each, listings[each.symbol][1]) for each in instruments if each.symbol in listings]
    differing = [(each.symbol, found) for each, listing in pairs if (found := differences(each, listing))]
    warn(
        "the file's terms are not used, because the symbol is listed",
        file,
        [{"symbol": symbol, "difference": "; ".join(found)} for symbol, found in differing],
    )
    if moved := sum(each.ltp != from_listing(listing).ltp for each, listing in pairs):
        structlog.get_logger().info("last prices and limits are the journal's", file=file, differing_symbols=moved)


def warn_of_edited_file(operator: Operator, file: Path) -> None:
    """The data directory's own instruments file is only written, so an edit to it would be lost in silence."""
    with contextlib.suppress(InputError):  # it may not exist yet
        instruments = load_instruments(file)
        warn_of_instruments(operator, instruments, str(file))
        listed = operator.listings()
        unlisted = [{"symbol": each.symbol} for each in instruments if each.symbol not in listed]
        warn("the symbol is not added, because only the `instruments` setting adds symbols", str(file), unlisted)


def warn_of_keys(operator: Operator, hashes: dict[str, bytes], file: str) -> None:
    accounts = operator.accounts()
    differing = [name for name in hashes if name in accounts and accounts[name][1].key_hash != hashes[name]]
    event = "the file's key is not used, because the account exists. `tradex ctl rotate-key --new-key` sets one"
    warn(event, file, [{"account": name} for name in differing])


def differences(given: Instrument, listing: Listing) -> list[str]:
    """Trading moves the last price and the limits. So limits count only while the last price is still the file's."""
    listed = from_listing(listing)
    stated = from_listing(to_listing(given, MAX_GROUPS))  # with the defaults written as the listed one has them
    skipped = {"ltp"} if given.group is not None else {"ltp", "group"}
    if stated.ltp != listed.ltp or follow_from_each_other(stated, listed):
        skipped.update(LIMITS)
    terms = [(name, getattr(stated, name), getattr(listed, name)) for name in TERMS]
    return [
        f"{name} is {text(ours)} in the journal and {text(theirs)} in the file"
        for name, theirs, ours in terms
        if theirs != ours and name not in skipped
    ]


def follow_from_each_other(one: Instrument, other: Instrument) -> bool:
    """Whether an end of day makes the limits of either out of the other's."""
    return limits_of(one) == limits_of(next_day(other)) or limits_of(other) == limits_of(next_day(one))


def next_day(instrument: Instrument) -> Instrument:
    return from_listing(Listing.from_buffer(for_next_day(bytes(to_listing(instrument, MAX_GROUPS)))))


def limits_of(instrument: Instrument) -> tuple[Decimal | None, Decimal | None]:
    return instrument.lower_limit, instrument.upper_limit


def text(term: object) -> str:
    return "none" if term is None else f"{term:f}" if isinstance(term, Decimal) else str(term)


def warn(event: str, file: str, cases: list[dict[str, str]]) -> None:
    for case in cases[:MAX_WARNINGS]:
        structlog.get_logger().warning(event, file=file, **case)
    if len(cases) > MAX_WARNINGS:
        structlog.get_logger().warning(event, file=file, further_cases=len(cases) - MAX_WARNINGS)
