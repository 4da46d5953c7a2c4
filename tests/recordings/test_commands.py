"""`tradex match`, `send` and `up` with a recording."""

import csv
import io
import itertools
import json
import os
import re
import subprocess
import sys
import urllib.request
from functools import partial
from random import Random

import pytest

from tests.files.running import table, tradex
from tests.fix.initiator import Initiator
from tests.fix.viewing import Book, request_for
from tests.recordings.files import NAME, databento_text, lobster, lobster_text, records
from tests.recordings.flows import random_records
from tests.support.live import TRADEX, LiveExchange, run_tradex
from tests.support.outside import ROOT, package
from tests.support.waiting import wait_for
from tradex_cli.controlling.client import find_local
from tradex_client import MarketData
from tradex_core import MARKET, Backtest, TradexError
from tradex_core.records import RecordedAction, Side
from tradex_core.runtime.settings import Settings

DAY = """
    0 add 1 sell 100 10.01
    0.1 add 2 sell 50 10.01
    0.2 add 3 buy 70 9.99
    0.3 execute 2 sell 20 10.01
    0.4 hidden 0 sell 5 10.005
    0.5 reduce 3 buy 10 9.99
    0.6 delete 8 buy 10 9.98
    0.7 execute 3 buy 60 9.99
"""


def test_match_recognises_a_recording_and_writes_its_files(tmp_path):
    done = tradex("match", lobster(tmp_path, DAY), "--trades", "trades.csv", "--book", "book.csv", cwd=tmp_path)
    trades, book, report = (
        table((tmp_path / f"{name}.csv").read_bytes()) for name in ("trades", "book", "execution_rep")
    )
    assert trades == [["1", "XYZ", "10.01", "20", "", "2"], ["2", "XYZ", "9.99", "60", "3", ""]]
    assert book == [["XYZ", "2", "10.01", "1", "100", "0"], ["XYZ", "2", "10.01", "2", "30", "0"]]
    assert [",".join(row) for row in report[2:]] == [
        "ord3,3,XYZ,1,New,70,9.99,,20260105-143000.200",
        "ord2,2,XYZ,2,PFill,20,10.01,,20260105-143000.300",
        "ord3,3,XYZ,1,Amend,60,9.99,,20260105-143000.500",
        "ord3,3,XYZ,1,Fill,60,9.99,,20260105-143000.700",
    ]
    summary = done.stderr.decode()
    assert "8 messages of 1 symbol (LOBSTER)" in summary and "2 trades, 2 orders still open" in summary
    assert "hidden orders, which are not among the trades: 1\n" in summary and "passed over: 1\n" in summary


def test_match_takes_a_pipe_and_writes_parquet(tmp_path):
    parquet = package("pyarrow.parquet")
    content = databento_text(records("0 A A 1 5 50.25\n0 A B 1 5 7 NQZ6\n1 T B 9 2 50.25 +\n1 F A 1 2 50.25")).encode()
    done = tradex("match", "-", "-", "--trades", "t.parquet", "--symbol", "ESZ6", input=content, cwd=tmp_path)
    assert [row[4] for row in table(done.stdout)] == ["New", "PFill"]
    (trade,) = parquet.read_table(tmp_path / "t.parquet").to_pylist()
    assert [trade[name] for name in ("symbol", "price", "buy_id", "sell_id")] == ["ESZ6", 50.25, 9, 1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["match", NAME, "--trades", "trades.csv"], "line 8: the file is cut short"),
        (["up", "--replay", NAME], "line 8: the file is cut short"),
        (["up", "--speed", "2"], "--speed is for a recording, which --replay names"),
        (["send", NAME, "--speed", "-1"], "--speed must be max, or a number"),
    ],
)
def test_a_refusal_leaves_nothing_behind(tmp_path, arguments, cause):
    (tmp_path / NAME).write_text(lobster_text(DAY)[:-9])
    done = tradex(*arguments, cwd=tmp_path, text=True)
    assert (done.returncode, cause in done.stderr, [path.name for path in tmp_path.iterdir()]) == (2, True, [NAME])


def tutorial(language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / "backtesting.md").read_text(), re.DOTALL)


def run_python(folder, *arguments):
    """As if in a checkout."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With the tutorial's recording."""
    folder = tmp_path_factory.mktemp("tutorial")
    run_python(folder, ROOT / tutorial("sh")[0].split()[-1])
    return folder


def test_the_tutorial_s_backtest_prints_what_it_shows_and_draws_its_plot(folder):
    package("matplotlib")
    package("pandas")
    backtest, plot, _ = tutorial("python")
    assert run_python(folder, "-c", backtest + plot) == tutorial("text")[0]
    assert (folder / "backtest.png").stat().st_size > 20_000


@pytest.fixture(scope="module")
def exchange(folder):
    """The tutorial's, on which its recording plays while these tests run."""
    _, _, flag, name, *pace = tutorial("sh")[1].split()
    with LiveExchange(folder, flag, folder / name, *pace, "--groups", "1", snapshot_commands=1000) as live:
        yield live


def depth_of(exchange, symbol):
    with MarketData.from_file(exchange.data, symbol) as market:
        return market.depth(symbol)


def test_the_tutorial_s_strategy_trades_against_the_recording_that_up_plays(exchange, folder):
    assert "Pnl(position=" in run_python(folder, "-c", tutorial("python")[2])
    assert "running with 1 instrument." in exchange.log and "Playing AAPL from 2026-01-05T14:30:00Z" in exchange.log
    with urllib.request.urlopen(f"{exchange.endpoints['web']}/api/depth?symbol=AAPL") as answer:
        assert json.load(answer)["asks"]


def test_send_keeps_the_pace_and_a_trader_takes_recorded_orders_and_is_ahead_of_later_ones(exchange, tmp_path):
    exchange.tradex("send", lobster(tmp_path, DAY), "--speed", "max")
    with exchange.client("bob") as bob:
        assert bob.buy("XYZ", 110, MARKET).status == "filled"
        assert depth_of(exchange, "XYZ").asks[0][1:] == (20, 1)
        order = bob.sell("XYZ", 15, "10.01")
        done = run_tradex("send", lobster(tmp_path, DAY), "--speed", "0.7", "--data", exchange.data)
        assert float(re.search(r"Played 8 messages in (\S+) s", done.stderr)[1]) >= 1
        wait_for(lambda: order.status == "filled", "the fill")
    assert depth_of(exchange, "XYZ").asks[0][1:] == (130, 2)  # what the first play left was cleared


def test_a_fix_session_sees_a_recording_s_book_and_trades_with_it(exchange):
    control = find_local(Settings(data=str(exchange.data)))
    control.ask("add_instrument", symbol="FIX", tick_size="0.01")
    numbers = itertools.count(1)

    def play(action, order_id, quantity):
        message = [0, action, Side.SELL, order_id, quantity, 10 * 10**9]
        control.ask("play", sender=8, first=next(numbers), symbols=["FIX"], messages=[message])

    session = partial(Initiator, partial(exchange.address, "fix"), "bob", exchange.keys["bob"], "FIX")
    with session() as firm, session(target="TRADEX-MD") as viewer:
        firm.log_on()
        viewer.log_on()
        play(RecordedAction.ADD, 1, 100)
        viewer.send("V", request_for("book", "FIX"))
        (book := Book()).apply(viewer.expect("35=W"))
        firm.order("11=take|38=40")
        firm.expect("35=8|11=take|150=0")
        firm.expect("35=8|11=take|150=F|32=40|31=10|39=2")
        firm.order("11=join|54=2|38=30")
        firm.expect("35=8|11=join|150=0")
        play(RecordedAction.EXECUTE, 1, 70)  # of which 60 are left
        firm.expect("35=8|11=join|150=F|32=10|31=10|151=20")
        while len(book.trades) < 3 or book.sides() != ([], [(10, 20, 1)]):
            book.apply(viewer.receive())
        assert book.trades == [(10, 40), (10, 10), (10, 60)]


def test_a_recording_outlives_kills_and_is_in_the_journal(exchange, tmp_path):
    (path := tmp_path / "flow.csv").write_text(databento_text(random_records(Random(3), 1500)))
    command = [*TRADEX, "send", path, "--speed", "1000", "--data", exchange.data]
    commands = exchange.segment.streams[0].marks
    before = commands.head
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as sender:
        wait_for(lambda: commands.head > before + 500, "the first messages")
        exchange.kill("oms")
        exchange.kill("matcher-0")
        assert sender.wait() == 0, sender.stderr.read()
    test = Backtest(path)
    trades = test.run().trades
    assert depth_of(exchange, "ESZ6") == test.exchange.depth("ESZ6")
    exchange.tradex("verify")
    trail = csv.DictReader(io.StringIO(exchange.tradex("export", "orders")))
    played = [row["Event"] for row in trail if row["Record"] == "recording" and row["Instrument"] == "ESZ6"]
    assert played.count("execute") + played.count("cross") == len(trades)
    exported = [row for row in table(exchange.tradex("export", "trades", "--wide").encode()) if row[1] == "ESZ6"]
    assert [(float(row[2]), float(row[3]), int(row[4] or 0), int(row[5] or 0), row[7]) for row in exported] == (
        trades[["price", "quantity", "buy_id", "sell_id", "aggressor"]].tolist()
    )


def test_send_refuses_an_instrument_whose_tick_is_too_coarse(exchange, tmp_path):
    done = run_tradex("send", lobster(tmp_path, "0 add 1 buy 1 0.9993"), "--symbol", "AAPL", "--data", exchange.data)
    assert "AAPL is recorded in steps of 0.0001, and its tick_size is 0.01 on this exchange" in done.stderr


def test_the_exchange_applies_each_numbered_message_once(exchange):
    control = find_local(Settings(data=str(exchange.data)))

    def play(first, *order_ids, symbol="AAPL"):
        messages = [[0, 1, 1, 10**9 + order_id, 1, 10**9] for order_id in order_ids]
        return control.ask("play", sender=7, first=first, symbols=[symbol], messages=messages)["played"]

    assert (play(1, 101, 102), play(2, 102, 103), play(1, 101)) == (2, 3, 3)
    assert depth_of(exchange, "AAPL").bids[-1] == (1, 3, 3)
    with pytest.raises(TradexError, match="next message is number 4, not 6"):
        play(6, 106)
    with pytest.raises(TradexError, match="there is no instrument 'ABC'"):
        play(4, 104, symbol="ABC")


@pytest.mark.parametrize("extra", ["ts_event,instrument_id", "ts_event,publisher_id"])
def test_an_order_file_may_have_columns_with_databento_s_names(tmp_path, extra):
    header = f"ClientOrderID,Instrument,Side,Quantity,Price,{extra}"
    (tmp_path / "orders.csv").write_text(f"{header}\na,Rose,1,100,55,1,7\nb,Rose,2,100,55,2,7\n")
    done = tradex("match", "orders.csv", "-", cwd=tmp_path)
    assert [row[4] for row in table(done.stdout)] == ["New", "Fill", "Fill"]
