"""Latency at fixed offered rates, counted from when each order was due. It also draws build/bench/latency.svg."""

import json
import tempfile
from contextlib import closing

from bench.exchanges import running
from bench.measure import BUILD, Figure
from bench.plot import draw_percentiles
from tradex_cli.orders.load import Load, harmless_order
from tradex_core.runtime.keys import new_key

SECONDS = 5
RUNS = [(1000, 1), (10_000, 1), (50_000, 1), (10_000, 200)]  # orders per second, and connections on an account each


def run():
    keys, order, curves = [new_key() for _ in range(200)], harmless_order("AAPL", "1", "0.01"), {}
    with tempfile.NamedTemporaryFile("w") as keys_file:
        json.dump({"operator": new_key()} | {f"a{index}": key for index, key in enumerate(keys)}, keys_file)
        keys_file.flush()
        for durability in ("async", "sync"):
            with running(durability=durability, keys_file=keys_file.name) as exchange:
                for rate, connections in RUNS:
                    with closing(Load(exchange.endpoints["orders"], keys, connections)) as load:
                        load.check(order)
                        result = load.offer(order, rate, rate * SECONDS)
                    name = f"{durability}, {rate:,}/s" + (f", {connections} connections" if connections > 1 else "")
                    curves[name] = result.percentile_us
                    for percent in (50, 99, 99.9):
                        yield Figure(f"{name}, p{percent:g}", [result.percentile_us(percent)], "us")
    (BUILD / "latency.svg").write_text(draw_percentiles(curves))
