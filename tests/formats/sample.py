"""`python -m tests.formats.sample` stores a small data directory of today's format. Never replace a released one."""

import json
import tarfile
import tempfile
from pathlib import Path

from tests.support.live import LiveExchange
from tradex_core import MARKET
from tradex_core.runtime.directory import DIRECTORY_VERSION

KEYS = {"operator": "sampleoperator00", "alice": "samplealice00000", "bob": "samplebob0000000"}
EXPORTS = ("orders", "trades")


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


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def main():
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        with exchange_in(folder) as exchange:
            trade(exchange)
        with tarfile.open(Path(__file__).with_name(f"v{DIRECTORY_VERSION}.tar.xz"), "x:xz") as archive:
            archive.add(exchange.data, "data", filter=anonymous)
            for name in EXPORTS:
                exchange.tradex("export", name, "--output", folder / f"{name}.csv")
                archive.add(folder / f"{name}.csv", f"{name}.csv", filter=anonymous)


if __name__ == "__main__":
    main()
