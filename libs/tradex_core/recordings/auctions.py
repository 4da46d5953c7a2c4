"""A recorded auction gives each order's fill, and the engine takes trades between two orders."""

from collections import deque
from collections.abc import Iterator, Sequence

from tradex_core.recordings.layout import Message
from tradex_core.records import Side


def pair_fills(fills: Sequence[Message], volume: int) -> Iterator[tuple[int, int, int]]:
    """The seller's ID, the buyer's and the quantity of each trade. An ID of 0 stands for an order that has no fill.

    A fill that has no side, of an order that the file never added, goes to the side that is further from `volume`.
    """
    queues: dict[int, deque[list[int]]] = {Side.BUY: deque(), Side.SELL: deque()}
    totals = dict.fromkeys(queues, 0)
    for fill in sorted(fills, key=lambda each: not each.side):
        side = fill.side or min(totals, key=totals.__getitem__)
        queues[side].append([fill.order_id, fill.quantity])
        totals[side] += fill.quantity
    for side, queue in queues.items():
        queue.append([0, max(volume, *totals.values()) - totals[side]])
    buys, sells = queues.values()
    while buys and sells:
        if quantity := min(buys[0][1], sells[0][1]):
            yield sells[0][0], buys[0][0], quantity
        for queue in (buys, sells):
            queue[0][1] -= quantity
            if not queue[0][1]:
                queue.popleft()
