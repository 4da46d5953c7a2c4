"""A mirror's view of a symbol, as JSON values."""

from tradex_core.engine.layout import Book
from tradex_core.instruments import DEFAULT_QUOTE, from_listing, price_of, quantity_of
from tradex_core.records import Listing
from tradex_core.trading.terms import PHASE_NAMES


def last_seqs(book: Book) -> dict[str, int]:
    """The number of each topic's last message."""
    return {"trades": book.trade_seq, "depth": book.book_seq, "orders": book.book_seq, "status": book.status_seq}


def status_of(book: Book) -> dict[str, object]:
    rules = book.rules
    prices = {"last_price": rules.last_price, "lower_limit": rules.lower_limit, "upper_limit": rules.upper_limit}
    return {"phase": PHASE_NAMES[rules.phase]} | {
        name: f"{price_of(rules, ticks):f}" if ticks else None
        for name, ticks in (prices | {"indicative_price": book.indicative_price}).items()
    }


def details_of(book: Book) -> dict[str, object]:
    """The fields that a status has only where they apply."""
    rules = book.rules
    details: dict[str, object] = {}
    if book.indicative_volume:
        details["indicative_volume"] = f"{quantity_of(rules, book.indicative_volume):f}"
        details["surplus"] = f"{quantity_of(rules, abs(book.surplus)):f}"
        details["surplus_side"] = "buy" if book.surplus > 0 else "sell" if book.surplus else None
    if rules.auction_ends_ns:
        details["auction_ends_ns"] = rules.auction_ends_ns
    if rules.is_closing:
        details["is_closing"] = True
    if rules.revision:
        details["revision"] = rules.revision
        details["tick_size"] = f"{price_of(rules, rules.tick_step):f}"
        details["lot_size"] = f"{quantity_of(rules, rules.lot_step):f}"
    return details


def rules_of(listing: Listing) -> dict[str, object]:
    """What only a change of terms changes."""
    instrument = from_listing(listing)
    plain = ["symbol", "group", "protection_ticks", "allocation"]
    decimal = ["tick_size", "lot_size", "min_quantity", "max_quantity", "band_percent"]
    if instrument.security_id:
        plain.append("security_id")
    if instrument.volatility_percent:
        decimal += ["volatility_percent", "volatility_seconds"]
    if (instrument.base, instrument.quote) != (instrument.symbol, DEFAULT_QUOTE):
        plain += ["base", "quote"]
    if instrument.maker_fee_bps or instrument.taker_fee_bps:
        decimal += ["maker_fee_bps", "taker_fee_bps"]
    rules = {name: getattr(instrument, name) for name in plain} | {
        name: None if (value := getattr(instrument, name)) is None else f"{value:f}" for name in decimal
    }
    return rules | {"revision": listing.revision} if listing.revision else rules
