"""Makes up a few minutes of a stock's order book, as a LOBSTER message file. No real market is in it.

python examples/make_recording.py     writes the file into this directory, and prints its name
"""

from collections.abc import Iterator
from pathlib import Path
from random import Random

NAME = "AAPL_2026-01-05_34200000_34500000_message_50.csv"
ADD, REDUCE, DELETE, EXECUTE = 1, 2, 3, 4
BUY, SELL = 1, -1
OPEN_NS = 34_200 * 10**9  # 09:30
MOST_ORDERS = 200


def make_up(seconds: int = 300, seed: int = 1) -> Iterator[str]:
    """Orders gather around a fair price that wanders, and those that it passes are taken."""
    chance = Random(seed)
    orders: dict[int, list[int]] = {}  # by ID, and so by age: the size, the price in cents and the direction
    fair_cents = 19_000.0
    time_ns = OPEN_NS
    last_id = 0

    def line(kind: int, order_id: int, size: int) -> str:
        _, cents, direction = orders[order_id]
        if kind != ADD:
            orders[order_id][0] -= size
            if not orders[order_id][0]:
                del orders[order_id]
        return f"{time_ns // 10**9}.{time_ns % 10**9:09},{kind},{order_id},{size},{cents * 100},{direction}\n"

    def take(direction: int, size: int, worst_cents: float) -> Iterator[str]:
        """From the orders of this direction, by price and time."""
        reached = [
            key for key, each in orders.items() if each[2] == direction and (each[1] - worst_cents) * direction >= 0
        ]
        for order_id in sorted(reached, key=lambda key: -direction * orders[key][1]):
            if traded := min(size, orders[order_id][0]):
                size -= traded
                yield line(EXECUTE, order_id, traded)

    while (time_ns := time_ns + 1 + int(chance.expovariate(50) * 1e9)) < OPEN_NS + seconds * 10**9:
        fair_cents += chance.gauss(0, 0.15)
        direction = chance.choice((BUY, SELL))
        draw = chance.random()
        if draw < 0.06:
            yield from take(direction, 100 * int(chance.expovariate(0.25) + 1), fair_cents - 15 * direction)
        elif draw < 0.55 + 0.4 * (1 - len(orders) / MOST_ORDERS) or not orders:
            cents = round(fair_cents - direction * (2 + chance.expovariate(0.08)))
            yield from take(-direction, 10**9, cents)
            last_id += 1
            orders[last_id] = [100 * chance.randint(1, 3), cents, direction]
            yield line(ADD, last_id, orders[last_id][0])
        else:
            size = orders[order_id := chance.choice(list(orders))][0]
            yield line(REDUCE, order_id, 100) if size > 100 and draw > 0.97 else line(DELETE, order_id, size)


if __name__ == "__main__":
    Path(NAME).write_text("".join(make_up()))
    print(NAME)
