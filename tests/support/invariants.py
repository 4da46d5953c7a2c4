"""The whole-structure checks, together."""

from tradex_core.desk.invariants import check_agreement, check_store
from tradex_core.engine.invariants import check_books


def check_at_rest(store, groups):
    """Every invariant of a store and its books, with no command in flight."""
    check_store(store)
    for books in groups:
        check_books(books)
    check_agreement(store, groups)
