"""How soon the web service answers others while it runs an order file."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bench.measure import Comparison, Figure, side_by_side
from bench.suites.match import write_orders
from tests.support.live import LiveExchange
from tests.web.visitors import Visitor
from tradex_web.live import FRAME_S


def seconds(work, *arguments):
    started = time.perf_counter()
    assert work(*arguments).status == 200
    return time.perf_counter() - started


def longest_wait_ms(visitor, until):
    waits = []
    while not until.done():
        waits.append(seconds(visitor.get, "/api/status"))
        time.sleep(0.005)
    return 1000 * max(waits)


def run():
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        write_orders(Path(folder, "orders.csv"), 100_000)
        orders, exchange = Path(folder, "orders.csv").read_bytes(), LiveExchange(folder).start()
        try:
            uploader, onlooker = Visitor(exchange.endpoints["web"]), Visitor(exchange.endpoints["web"])
            yield Figure("100,000 orders, upload to answer", [seconds(uploader.upload, orders) for _ in range(5)], "s")
            busy, idle = side_by_side(
                lambda: longest_wait_ms(onlooker, pool.submit(uploader.upload, orders)),
                lambda: longest_wait_ms(onlooker, pool.submit(time.sleep, 0.3)),
            )
            yield Comparison("another visitor's longest wait meanwhile", busy, "with no file", idle, "ms")
            yield Figure("that wait, in frames of the live page", [ms / 1000 / FRAME_S for ms in busy], "frames", 1)
        finally:
            exchange.stop()
