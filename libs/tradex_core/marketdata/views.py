"""A mirror's view of a symbol, as JSON values."""

from tradex_core.decimals import join_decimal
from tradex_core.engine.layout import Book
from tradex_core.instruments import from_listing
from tradex_core.trading.terms import PHASE_NAMES


def last_seqs(book: Book) -> dict[str, int]:
    """The number of each topic's last message."""
    return {"trades": book.trade_seq, "depth": book.book_seq, "orders": book.book_seq, "status": book.status_seq}


def status_of(book: Book) -> dict[str, object]:
    rules = book.rules
    prices = {"last_price": rules.last_price, "lower_limit": rules.lower_limit, "upper_limit": rules.upper_limit}
    return {"phase": PHASE_NAMES[rules.phase]} | {
        name: f"{join_decimal(ticks * rules.tick_digits, rules.tick_places):f}" if ticks else None
        for name, ticks in (prices | {"indicative_price": book.indicative_price}).items()
    }


def rules_of(book: Book) -> dict[str, object]:
    """What never changes."""
    instrument = from_listing(book.rules)
    plain = ("symbol", "group", "protection_ticks", "allocation")
    decimal = ("tick_size", "lot_size", "min_quantity", "max_quantity", "band_percent")
    return {name: getattr(instrument, name) for name in plain} | {
        name: None if (value := getattr(instrument, name)) is None else f"{value:f}" for name in decimal
    }
