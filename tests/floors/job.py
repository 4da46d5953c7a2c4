"""TradeX's main job, for `make check-floors`. It runs where only TradeX and its dependencies are installed."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import openpyxl
import zmq
from websockets.sync.client import connect

import tradex_core
from tests.fix.initiator import Initiator
from tests.support.live import TRADEX, LiveExchange, run_tradex
from tradex_cli.main import COMMANDS
from tradex_client import MarketData
from tradex_core import Backtest, Exchange, Trade

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

TIMEOUT_S = 60
ORDER = {"symbol": "AAPL", "side": "buy", "quantity": "1", "price": "100"}


def tradex(*arguments):
    done = run_tradex(*arguments)
    assert done.returncode == 0, f"tradex {arguments}\n{done.stdout}{done.stderr}"
    return done.stdout


def fetch(url, body=None, **headers):
    with build_opener(ProxyHandler({})).open(Request(url, body, headers), timeout=TIMEOUT_S) as answer:
        return answer.read().decode()


def check_help():
    assert "match" in tradex("-h")
    for name in COMMANDS:
        assert "Usage" in tradex(name, "--help")
    mistake = run_tradex("match", "--no-such-flag")
    assert mistake.returncode and "no-such-flag" in mistake.stderr and "Traceback" not in mistake.stderr, mistake.stderr


def check_completion():
    asking = {"_TRADEX_COMPLETE": "complete_bash", "COMP_WORDS": "tradex match --ins", "COMP_CWORD": "2"}
    done = subprocess.run(TRADEX, env=os.environ | asking, capture_output=True, text=True)
    assert done.stdout.split() == ["--instruments"], done


def check_match(orders):
    report = tradex("match", orders, "-", "--instruments", "auto")
    assert "Fill" in report
    packed = orders.with_suffix(".csv.zst")
    packed.write_bytes(zstd.compress(orders.read_bytes()))
    workbook = openpyxl.Workbook()
    for line in orders.read_text().splitlines():
        workbook.active.append(line.split(","))
    workbook.save(orders.with_suffix(".xlsx"))
    for other in (packed, orders.with_suffix(".xlsx")):
        assert tradex("match", other, "-", "--instruments", "auto").count("Fill") == report.count("Fill")


def check_replay():
    trades = Exchange(["A"]).replay("A", action=0, order_id=[1, 2], side=[1, 2], price_ticks=5, lots=3)
    assert trades.tolist() == [(1, 2, 5, 3)]


def check_backtest(folder):
    import databento_dbn as dbn
    import pyarrow.parquet

    head = dbn.Metadata("GLBX.MDP3", 1, dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID, dbn.Schema.MBO)
    records = [
        dbn.MBOMsg(1, 7, 1, 9, 10**9, 5, action, dbn.Side.ASK, 1) for action in (dbn.Action.ADD, dbn.Action.FILL)
    ]
    (path := folder / "day.dbn").write_bytes(b"".join(map(bytes, [head, *records])))
    Backtest(path).run().to_parquet(folder)
    assert pyarrow.parquet.read_table(folder / "trades.parquet")["sell_id"].to_pylist() == [9]


def buy_by_client(live):
    with live.client("bob") as bob:
        assert bob.buy("AAPL", 1, 100).status == "filled"


def buy_by_zeromq(live):
    with zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.linger = 0
        dealer.rcvtimeo = TIMEOUT_S * 1000
        dealer.connect(live.endpoints["orders_zmq"])
        dealer.send_json({"type": "login", "key": live.keys["bob"]})
        assert dealer.recv_json()["type"] == "login"
        dealer.send_json({"type": "new", **ORDER})
        assert dealer.recv_json()["status"] == "filled"


def buy_by_fix(live):
    with Initiator(lambda: live.address("fix"), "bob", live.keys["bob"], "AAPL") as firm:
        firm.log_on("141=Y")
        firm.order("11=fix|38=1|44=100")
        firm.expect("39=0")
        firm.expect("39=2")


def buy_by_http(live):
    key = f"Bearer {live.keys['bob']}"
    answer = fetch(f"{live.endpoints['web']}/api/orders", json.dumps(ORDER).encode(), Authorization=key)
    assert json.loads(answer)["order"]["status"] == "filled"


def check_trading(live):
    ways = [buy_by_client, buy_by_zeromq, buy_by_fix, buy_by_http]
    with live.client("alice") as alice, MarketData.from_file(live.directory.connection_file, "AAPL") as market:
        alice.sell("AAPL", len(ways), 100)
        for buy in ways:
            buy(live)
        assert sum(isinstance(update, Trade) for update in market.catch_up()) == len(ways)
        assert alice.positions() == {"AAPL": -len(ways)}


def check_web(live, orders):
    web = live.endpoints["web"]
    assert "<html" in fetch(web)
    head = b'--cut\r\nContent-Disposition: form-data; name="file"; filename="orders.csv"\r\n\r\n'
    form = head + orders.read_bytes() + b"\r\n--cut--\r\n"
    preview = fetch(f"{web}/api/preview", form, **{"Content-Type": "multipart/form-data; boundary=cut"})
    assert json.loads(preview)["total"] == 2
    with connect(f"{web.replace('http', 'ws', 1)}/api/live", origin=web, proxy=None) as page:
        assert page.ping().wait(TIMEOUT_S)


def check_operation(live):
    pages = json.loads(live.directory.connection_file.read_text())["metrics"]
    assert pages.keys() >= {"gateway", "oms", "matcher-0", "fix", "web"}
    for url in pages.values():
        assert "tradex_" in fetch(url)
    assert "matcher-0" in live.tradex("ctl", "status")
    live.tradex("verify")
    live.tradex("backup", live.data.with_name("backup"))
    tradex("restore", live.data.with_name("backup"), "--data", live.data.with_name("restored"))


def main(folder):
    assert Path(tradex_core.__file__).is_relative_to(sys.prefix), "this is the checkout, and not the installed package"
    orders = folder / "orders.csv"
    orders.write_text("id,symbol,side,quantity,price\na,AAPL,buy,1,100\nb,AAPL,sell,1,100\n")
    instruments = folder / "instruments.csv"
    instruments.write_text("symbol\nAAPL\n")
    check_help()
    check_completion()
    check_match(orders)
    check_replay()
    check_backtest(folder)
    with LiveExchange(folder, "--instruments", instruments, time_zone="Europe/Paris") as live:
        check_trading(live)
        check_web(live, orders)
        check_operation(live)
    assert live.process.returncode == 0 and "Traceback" not in live.log
    print("TradeX does its main job at the lowest stated versions.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
