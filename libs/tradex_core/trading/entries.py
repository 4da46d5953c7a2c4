"""The entries that `place_many` takes, and what its errors say about them."""

import ctypes
from collections.abc import Iterable, Mapping
from typing import Any

from tradex_core.errors import InputError
from tradex_core.records import Request
from tradex_core.trading.orders import Order
from tradex_core.trading.terms import SIDE_CODES, OrderTerms

REQUEST_BYTES = ctypes.sizeof(Request)
REQUIRED_KEYS = ("symbol", "side", "quantity", "price")
KEYS = (*REQUIRED_KEYS, *OrderTerms.__annotations__)


def checked_entry(entry: object) -> dict[str, Any]:
    """The entry as a dict with its side in lower case, or an error that says what is wrong with it."""
    if not isinstance(entry, Mapping):
        raise TypeError(f"an order is a dict, not {type(entry).__name__}")
    for key in entry:
        if key not in KEYS:
            raise TypeError(f"unknown key {key!r:.40}: choose from {', '.join(KEYS)}")
    for key in REQUIRED_KEYS:
        if key not in entry:
            raise TypeError(f"the key {key!r} is missing")
    side = entry["side"]
    if not isinstance(side, str):
        raise TypeError(f"side must be a str, not {type(side).__name__}")
    if side.lower() not in SIDE_CODES:
        raise InputError(f"side must be buy or sell, not {side!r:.40}")
    return {**entry, "side": side.lower()}


def entry_error(index: int, error: Exception) -> Exception:
    kind = TypeError if isinstance(error, TypeError) else InputError
    return kind(f"orders[{index}]: {error}. No order was sent")


def client_order_id_at(requests: bytes, index: int) -> str:
    name: bytes = Request.from_buffer_copy(requests, index * REQUEST_BYTES).client_order_id
    return name.decode(errors="replace")


def note_progress(error: BaseException, requests: bytes, orders: list[Order | None], in_doubt: Iterable[int]) -> None:
    """Give the error that ends a `place_many` the attributes `orders` and `in_doubt`, and a note that sums them up."""
    names = {index: client_order_id_at(requests, index) for index in sorted(in_doubt)}
    vars(error).update(orders=orders, in_doubt=names)
    answered = len(orders) - orders.count(None)
    error.add_note(
        f"Of {len(orders):,} orders, {answered:,} were answered (see this error's `orders`), {len(names):,} may yet be "
        f"carried out (see its `in_doubt`) and {len(orders) - answered - len(names):,} were not sent. "
        "None is sent again."
    )
