"""The Nasdaq hour over multicast that loses a tenth of its packets. test_multicast.py runs this in a new namespace."""

import subprocess
import sys
from pathlib import Path

from tests.market.live import (
    NASDAQ_ORDERS_LEFT,
    ask,
    instruments,
    local_book,
    matchers_book,
    nasdaq_parts,
    nasdaq_tape,
    start_sending,
)
from tests.market.namespace import raise_loopback
from tests.support.live import LiveExchange
from tests.support.waiting import wait_for
from tradex_client import MarketData, OrderUpdate
from tradex_core import Trade
from tradex_core.telemetry.layout import Count

RULES = """
    add table inet loss
    add chain inet loss input { type filter hook input priority 0; }
    add rule inet loss input udp dport 15000 numgen inc mod 10 0 drop
"""


def prepare_network():
    raise_loopback()
    subprocess.run(["ip", "route", "add", "239.0.0.0/8", "dev", "lo"], check=True)
    subprocess.run(["nft", "-f", "-"], input=RULES, text=True, check=True)


def listen(exchange, updates):
    options = {"topics": ("orders", "trades"), "transport": "udp", "on_update": updates.append}
    return MarketData.from_file(exchange.data, "AAPL", **options)


def main(folder):
    prepare_network()
    parts, early_updates, late_updates = nasdaq_parts(folder, 3), [], []
    with (
        LiveExchange(folder, *instruments(folder), feed_targets="239.1.1.1:15000", retransmit_cache=5000) as exchange,
        listen(exchange, early_updates) as early,
    ):
        exchange.tradex("send", parts[0], "/dev/null")
        head = exchange.segment.streams[2].marks.head
        with start_sending(exchange, parts[1]):
            wait_for(lambda: exchange.segment.streams[2].marks.head > head + 10_000, "half of the hour")
            late = listen(exchange, late_updates)
        exchange.kill("retransmitter", wait=False)
        with late, start_sending(exchange, parts[2]) as sender:
            wait_for(lambda: exchange.segment.streams[2].marks.head > 70_000, "orders to flow")
            exchange.kill("feed", wait=False)
            assert sender.wait() == 0
            book, last = matchers_book(exchange), ask(exchange, type="snapshot", topic="orders:AAPL:")
            for updates in (early_updates, late_updates):  # with no help from `catch_up`
                wait_for(lambda updates=updates: updates and updates[-1].seq == last["seq"], "the last message")
            assert local_book(early) == local_book(late) == book
        assert len(book) == NASDAQ_ORDERS_LEFT
        assert [update[1:4] for update in early_updates if type(update) is Trade] == nasdaq_tape()
        for updates, first in [(early_updates, range(1, 2)), (late_updates, range(30_000, 70_000))]:
            changes = [update.seq for update in updates if type(update) is OrderUpdate]
            assert changes[0] in first
            assert changes == list(range(changes[0], last["seq"] + 1))
        assert exchange.meter("retransmitter").counts[Count.RETRANSMITTED] > 8000


if __name__ == "__main__":
    main(Path(sys.argv[1]))
