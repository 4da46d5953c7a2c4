"""`python -m tests.formats.sample` stores small data directories of today's format, one stopped and one killed.

Never replace a released one.
"""

import json
import sys
import tarfile
import tempfile
from contextlib import suppress
from pathlib import Path

from tests.support.live import LiveExchange
from tools.releases import python_of
from tradex_client import Client
from tradex_core import MARKET
from tradex_core.runtime.settings import Settings
from tradex_core.streams import segment as segments

KEYS = {"operator": "sampleoperator00", "alice": "samplealice00000", "bob": "samplebob0000000"}
CAROL, DAVE = "samplecarol00000", "sampledave000000"
EXPORTS = ("orders", "trades")
ENDINGS = ("", "-killed")


def exchange_in(folder):
    (folder / "keys.json").write_text(json.dumps(KEYS))
    return LiveExchange(folder, keys_file=folder / "keys.json", journal_file_bytes=128 << 10)


def trade(exchange):
    """Leave some of every kind of state, part of it in the snapshots and part only in the journal."""
    with exchange.client("alice") as alice, exchange.client("bob") as bob:
        alice.sell("AAPL", 100, "10.00", display_quantity=10, client_order_id="iceberg")
        alice.sell("AAPL", 20, "10.00", client_order_id="plain")
        bob.buy("AAPL", 13, "10.00", client_order_id="first")
        bob.buy("AAPL", 5, MARKET, stop_price="10.50", client_order_id="stop")
        exchange.tradex("ctl", "add-instrument", "BTC-USD", "--tick-size", "0.5", "--lot-size", "0.001")
        exchange.tradex("ctl", "limits", "bob", "--max-quantity", "500")
        exchange.tradex("ctl", "halt", "MSFT")
        exchange.tradex("ctl", "snapshot")
        alice.amend(alice.sell("AAPL", 60, "10.60", client_order_id="far"), quantity=50, price="10.50")
        alice.cancel(alice.buy("AAPL", 1, "9.00", client_order_id="gone"))
        bob.buy("BTC-USD", "0.25", "60000.5", client_order_id="coin")


def use_money(exchange):
    """What version 1 did not have. It comes first, so that the snapshots hold it."""
    exchange.tradex("ctl", "add-instrument", "ETH-EUR", "--base", "ETH", "--quote", "EUR", "--taker-fee-bps", "10")
    exchange.tradex("ctl", "add-account", "carol", "--funded", "--new-key", CAROL)
    exchange.tradex("ctl", "deposit", "carol", "EUR", "1000", "--reference", "first")
    exchange.tradex("ctl", "add-account", "dave", "--new-key", DAVE)
    with (
        Client(exchange.endpoints["orders"], key=CAROL) as carol,
        Client(exchange.endpoints["orders"], key=DAVE) as dave,
    ):
        dave.sell("ETH-EUR", 1, 90)
        carol.buy("ETH-EUR", 3, 100)
        carol.buy("ETH-EUR", 1, MARKET, stop_price=200)


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def store(exchange, folder, name):
    with tarfile.open(Path(__file__).with_name(f"{name}.tar.xz"), "x:xz") as archive:
        archive.add(exchange.data, "data", filter=anonymous)
        for export in EXPORTS:
            exchange.tradex("export", export, "--output", folder / f"{export}.csv")
            archive.add(folder / f"{export}.csv", f"{export}.csv", filter=anonymous)


def main(checkout=None):
    """`checkout` is that of an earlier release, built. A sample that exists is left alone."""
    for ending in ENDINGS:
        with tempfile.TemporaryDirectory() as temporary:
            exchange = exchange_in(folder := Path(temporary))
            if checkout:
                exchange.command = [python_of(Path(checkout)), "-m", "tradex_cli"]
            with exchange:
                if not checkout:
                    use_money(exchange)
                trade(exchange)
                if ending == "-killed":
                    exchange.kill_all()
                    segments.remove(exchange.directory.segment_path(Settings(), exchange.directory.identity()))
            with suppress(FileExistsError):
                store(exchange, folder, f"v{exchange.directory.identity().version}{ending}")


if __name__ == "__main__":
    main(*sys.argv[1:])
