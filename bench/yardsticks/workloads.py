"""Benchmark workloads: int64 rows of (action, order_id, side, price_ticks, lots).

python workloads.py random|cancels FILE     # raw rows, as baseline.cpp reads them
"""

import csv
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np

NEW, CANCEL, IOC, AMEND = 0, 1, 2, 3
BUY, SELL = 1, 2
NASDAQ = Path(__file__).resolve().parents[3] / "shared" / "data" / "nasdaq"


def random(count: int = 900_000, seed: int = 1) -> np.ndarray:
    """Limit orders spread evenly over 101 prices. The defaults give 700,225 trades of 17,850,122 lots."""
    rng = np.random.default_rng(seed)
    side, price, lots = rng.integers(1, 3, count), rng.integers(9950, 10051, count), rng.integers(1, 101, count)
    return np.stack([np.full(count, NEW), np.arange(1, count + 1), side, price, lots], axis=1)


def cancels(count: int = 1_000_000, seed: int = 1, opening_quotes: int = 5000) -> np.ndarray:
    """Market-maker flow: 50% quotes near a fixed middle, 45% cancels (some too late), 5% IOC orders."""
    rng = np.random.default_rng(seed)
    action = rng.choice([NEW, CANCEL, IOC], count, p=[0.5, 0.45, 0.05])
    action[:opening_quotes] = NEW
    side, lots = rng.integers(1, 3, count), rng.integers(1, 101, count)
    away = np.where(action == IOC, -3, rng.geometric(0.25, count))
    price = 10_000 + np.where(side == BUY, -away, away)
    order_id = np.arange(1, count + 1)
    quoted: list[int] = []
    for row, (kind, pick) in enumerate(zip(action.tolist(), rng.random(count).tolist(), strict=True)):
        if kind == NEW:
            quoted.append(row + 1)
        elif kind == CANCEL:
            index = int(pick * len(quoted))
            quoted[index], quoted[-1] = quoted[-1], quoted[index]
            order_id[row] = quoted.pop()
    return np.stack([action, order_id, side, price, lots], axis=1)


def nasdaq(orders: Path = NASDAQ / "orders.csv") -> tuple[np.ndarray, list[str]]:
    """An hour of Nasdaq's AAPL book in cents, and the name in the file of order 1, 2, 3, ..."""
    numbers: dict[str, int] = {}
    rows = []
    with orders.open(newline="") as file:
        for row in csv.DictReader(file):
            action = {"cancel": CANCEL, "amend": AMEND, "ioc": IOC, "": NEW}[row["Action"] or row["TimeInForce"]]
            number = numbers.setdefault(row["ClientOrderID"], len(numbers) + 1)
            cents = int(Decimal(row["Price"] or 0) * 100)
            rows.append((action, number, int(row["Side"] or 0), cents, int(row["Quantity"] or 0)))
    return np.array(rows, np.int64), list(numbers)


def for_baseline(rows: np.ndarray) -> np.ndarray:
    """The same flow as baseline.cpp needs it: prices under 32,768, and an amend as the lots that it takes off."""
    rows = rows.copy()
    priced = rows[:, 3] > 0
    if rows[:, 3].max() >= 32_767:
        rows[priced, 3] -= rows[priced, 3].min() - 1
    assert rows[:, 3].max() < 32_767, "the prices are too far apart for the flat book"
    totals: dict[int, int] = {}
    amended = np.isin(rows[:, 1], rows[rows[:, 0] == AMEND, 1]) & (rows[:, 0] != CANCEL)
    for row in np.flatnonzero(amended):
        action, order_id, _, _, lots = rows[row]
        if action == AMEND:
            rows[row, 4] = totals[order_id] - lots
        totals[order_id] = lots
    return rows


if __name__ == "__main__":
    {"random": random, "cancels": cancels}[sys.argv[1]]().tofile(sys.argv[2])
