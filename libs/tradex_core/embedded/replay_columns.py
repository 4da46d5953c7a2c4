"""The columns of `Exchange.replay`, from whatever holds them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tradex_core.engine.layout import Action
from tradex_core.errors import InputError
from tradex_core.trading.terms import SIDE_CODES

WORDS = {"action": {action.name.lower(): int(action) for action in Action}, "side": SIDE_CODES | {"": 0}}


def read_columns(table: Any, given: Mapping[str, ArrayLike | None]) -> dict[str, NDArray[np.int64]]:
    """As contiguous int64 arrays of one length, copied only if they are not such already."""
    names = names_of(table)
    columns = {name: table[name] if values is None and name in names else values for name, values in given.items()}
    if missing := [name for name, values in columns.items() if values is None and name != "market"]:
        raise (TypeError if table is None else InputError)(f"replay lacks the column {' and '.join(missing)}")
    arrays = {name: as_codes(name, values) for name, values in columns.items() if values is not None}
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim}
    if len(set(lengths.values())) > 1:
        raise InputError("the columns differ in length: " + ", ".join(f"{name} {n:,}" for name, n in lengths.items()))
    rows = max(lengths.values(), default=1)
    arrays = {name: np.ascontiguousarray(np.broadcast_to(array, rows)) for name, array in arrays.items()}
    if not is_text(columns["action"]):
        check_range("action", arrays["action"], Action.AMEND, "0 (new), 1 (cancel), 2 (IOC) or 3 (amend)")
    check_range("order_id", arrays["order_id"], 2**63 - 1, "0 or more")
    if (market := arrays.pop("market", None)) is not None:
        check_range("market", market, 1, "true or false")
        action = arrays["action"]
        if (is_wrong := (market == 1) & (action == Action.AMEND)).any():
            raise InputError(f"an amend cannot make a market order, but row {is_wrong.argmax():,} has `market` set")
        arrays["action"] = np.where((market == 1) & (action != Action.CANCEL), Action.MARKET, action)
    return arrays


def names_of(table: Any) -> list[Any]:
    if table is None or isinstance(table, Mapping):
        return list(table or ())
    if isinstance(table, np.ndarray) and table.dtype.names:
        return list(table.dtype.names)
    if not hasattr(table, "columns"):
        raise TypeError(f"table must be a DataFrame, a structured array or a mapping, not {type(table).__name__}")
    return list(getattr(table, "column_names", table.columns))  # Arrow's `columns` are the values


def is_text(values: Any) -> bool:
    """By its first value."""
    first = next(iter(values), None) if isinstance(values, list | tuple) else next(iter(np.asarray(values).flat), None)
    return isinstance(first, str)


def as_codes(name: str, values: ArrayLike) -> NDArray[np.int64]:
    """`market` may hold booleans, and `action` and `side` their words."""
    if name == "market" and not np.ma.is_masked(values) and (flags := np.asarray(values)).dtype == bool:
        return as_column(name, flags.astype(np.int64))
    if name not in WORDS or not is_text(values):
        return as_column(name, values)
    words, places = np.unique(np.asarray(values).astype(str), return_inverse=True)
    if unknown := [word for word in words.tolist() if word.lower() not in WORDS[name]]:
        raise InputError(f"{name} must be one of {', '.join(filter(None, WORDS[name]))}, not {unknown[0]!r:.40}")
    codes = np.array([WORDS[name][word.lower()] for word in words.tolist()])
    return as_column(name, codes[places].reshape(np.shape(values)))


def as_column(name: str, values: ArrayLike) -> NDArray[np.int64]:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values: fill them, or leave their rows out")
    if isinstance(values, list | tuple) and not {bool, np.bool_}.isdisjoint(map(type, values)):
        raise InputError(f"{name} must hold integers, not bool")  # among integers, NumPy would make 0 and 1 of them
    try:
        array: NDArray[Any] = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be one column, not rows of different lengths") from None
    if array.ndim > 1:
        raise InputError(f"{name} must be one column, not an array of shape {array.shape}")
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"{name} must hold integers, not {array.dtype}: nothing is rounded")
    if array.size and array.dtype.kind == "u" and array.max() > 2**63 - 1:
        raise InputError(f"{name} holds {array.max()}, which does not fit in 63 bits")
    return np.require(array, np.int64, ["ALIGNED"])


def check_range(name: str, column: NDArray[np.int64], most: int, allowed: str) -> None:
    unsigned = column.view(np.uint64)  # negative numbers become huge, so one pass finds both kinds of fault
    if len(column) and unsigned.max() > most:
        row = np.argmax(unsigned > most)
        raise InputError(f"{name} must be {allowed}, but row {row:,} has {column[row]}")
