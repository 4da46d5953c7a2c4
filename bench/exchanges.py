"""What the suites that need running services share."""

import ctypes
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from bench.measure import BUILD
from bench.yardsticks import workloads
from tests.support.live import LiveExchange
from tradex_client.session import REQUEST_BYTES, Session
from tradex_core.records import NOT_GIVEN, Request, RequestKind, TimeInForce

BATCH = 1024


@contextmanager
def running(*flags, **settings):
    """A whole exchange, with its journal on the checkout's disk: /tmp may be memory."""
    BUILD.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=BUILD) as folder:
        exchange = LiveExchange(folder, *flags, **settings).start()
        try:
            yield exchange
        finally:
            exchange.stop()


def as_requests(rows, symbol=b"AAPL"):
    """A workload's new and IOC orders as Request records, each with a client order ID."""
    records = np.zeros((len(rows), ctypes.sizeof(Request)), np.uint8)
    requests = records.view(np.dtype(Request))[:, 0]
    requests["kind"], requests["side"] = RequestKind.NEW, rows[:, 2]
    requests["time_in_force"] = np.where(rows[:, 0] == workloads.IOC, TimeInForce.IOC, TimeInForce.GTC)
    requests["price"], requests["price_places"], requests["quantity"] = rows[:, 3], 2, rows[:, 4]
    requests["stop_price_places"] = requests["display_quantity_places"] = NOT_GIVEN
    for field, text in (("symbol", np.full(len(rows), symbol, "S16")), ("client_order_id", rows[:, 1].astype("S64"))):
        start = getattr(Request, field).offset
        records[:, start : start + text.itemsize] = text.view(np.uint8).reshape(len(rows), -1)
    return records.reshape(-1).data


def pump(exchange, requests, hear=len, format_version=1):
    """Send every request, pipelined. Returns the seconds until the last report has been given to `hear`."""
    with Session(exchange.endpoints["orders"], exchange.keys["alice"], format_version=format_version) as session:
        session.connect()
        sent, began = 0, time.perf_counter()
        while sent < len(requests) or session.in_flight:
            if sent < len(requests) and session.room >= BATCH:
                sent += session.submit_many(requests[sent : sent + BATCH * REQUEST_BYTES]) * REQUEST_BYTES
                hear(session.step())
            else:
                hear(session.poll(1))
        return time.perf_counter() - began


def cpu_seconds(pid):
    """Of all the process's threads, to the nanosecond."""
    return sum(int((task / "schedstat").read_text().split()[0]) for task in Path(f"/proc/{pid}/task").iterdir()) / 1e9


def private_megabytes(pid):
    """Without the segment and the journal's mapping, whose sizes are settings."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("RssAnon")) / 1024
