"""Quotes a timetable in hftbacktest's order-by-order mode. It runs in that package's own Python environment.

python hft_quoter.py INPUT.npz     prints JSON: the seconds of each run, and each fill's order ID and time
"""

import json
import sys
import time

import hftbacktest as hft
import numpy as np
from numba import njit

KINDS = [0, hft.ADD_ORDER_EVENT, hft.MODIFY_ORDER_EVENT, hft.CANCEL_ORDER_EVENT, hft.FILL_EVENT]
GTX, LIMIT, FILLED = hft.GTX, hft.LIMIT, hft.FILLED


@njit
def quote(market, times, bids, asks):
    """Quote n has the IDs 2n + 1 and 2n + 2, and stands until the next. Returns when each order was filled, or 0."""
    fills = np.zeros(2 * len(times) + 1, np.int64)
    for turn in range(len(times)):
        market.elapse(0)
        if market.elapse(times[turn] - market.current_timestamp) == 1:
            break
        for order_id in range(max(2 * turn - 3, 1), 2 * turn + 1):
            order = market.orders(0).get(order_id)
            if order is not None and order.status == FILLED:
                fills[order_id] = order.exch_timestamp
            elif order is not None and order.cancellable:
                market.cancel(0, order_id, False)
        market.clear_inactive_orders(0)
        if bids[turn]:
            market.submit_buy_order(0, 2 * turn + 1, bids[turn], 1, GTX, LIMIT, False)
            market.submit_sell_order(0, 2 * turn + 2, asks[turn], 1, GTX, LIMIT, False)
    return fills


def to_events(rows):
    time_ns, kind, order_id, size, price, direction = rows.T
    events = np.zeros(len(rows), hft.event_dtype)
    events["ev"] = np.take(KINDS, kind) | np.where(direction == 1, hft.BUY_EVENT, hft.SELL_EVENT)
    events["ev"] |= hft.EXCH_EVENT | hft.LOCAL_EVENT
    events["exch_ts"] = events["local_ts"] = time_ns
    events["px"], events["qty"], events["order_id"] = price / 10_000, size, order_id
    return events


def main(path):
    given = dict(np.load(path))
    events, latency_ns, seconds = to_events(given["rows"]), int(given["latency_ns"]), []
    for _ in range(1 + int(given["rounds"])):  # the first compiles the strategy
        began = time.perf_counter()
        asset = hft.BacktestAsset().data([events]).linear_asset(1.0).constant_order_latency(latency_ns, latency_ns)
        asset = asset.l3_fifo_queue_model().no_partial_fill_exchange().trading_value_fee_model(0.0, 0.0)
        market = hft.HashMapMarketDepthBacktest([asset.tick_size(0.01).lot_size(1.0)])
        fills = quote(market, given["times"], given["bids"], given["asks"])
        market.close()
        seconds.append(time.perf_counter() - began)
    print(json.dumps({"seconds": seconds[1:], "fills": [[at, each] for at, each in enumerate(fills.tolist()) if each]}))


main(sys.argv[1])
