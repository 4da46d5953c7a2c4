"""`tradex send` through real services. Each test trades symbols of its own."""

import gzip
import os
import random
import signal
import socket
import subprocess

import pytest

from tests.files.running import HEADER, on_terminal, run, table, timeless, tradex
from tests.support.live import TRADEX, LiveExchange
from tests.support.outside import shared
from tests.support.waiting import freeze, wait_for
from tradex_cli.orders.sending import check_orders
from tradex_core.errors import InputError
from tradex_core.files.instruments import write_instruments
from tradex_core.files.source import Source
from tradex_core.instruments import Instrument

INSTRUMENTS = [
    *(Instrument(f"{name}0", "0.5", ltp=100, protection_ticks=3, group=0) for name in ("MIX", "KILL")),
    *(Instrument(f"{name}1", "0.5", "0.1", allocation="pro_rata", group=1) for name in ("MIX", "KILL")),
    *map(Instrument, ["AAPL", "DOOR", "SHARED", "UNSENT", "STALL", "BAR", "BARE"]),
]


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    folder = tmp_path_factory.mktemp("send")
    write_instruments(folder / "list.csv", INSTRUMENTS)
    with LiveExchange(folder, "--instruments", folder / "list.csv") as exchange:
        yield exchange


def send(exchange, orders, *options):
    return tradex("send", "-", "-", "--data", exchange.data, *options, input=orders.encode())


def mixed_orders(name, count):
    """Every option, IDs that repeat, and some mistakes."""
    chance = random.Random(11)

    def rarely(*values):
        return chance.choice(values) if chance.random() < 0.08 else ""

    def row():
        price = f"{chance.randrange(190, 211) / 2}"
        action = chance.choice(["", "", "", "cancel", "amend"])
        cells = [
            rarely("=x", "y" * 70) or f"{name}{chance.randrange(300)}",
            rarely("mix", "") or f"{name}{chance.randrange(2)}",
        ]
        cells += [rarely("3") or chance.choice("12"), rarely("ten", "0.15") or str(chance.randrange(1, 30))]
        cells += [rarely("market", "99.25") or price, rarely("typo") or action, rarely("ioc", "fok", "day", "soon")]
        cells += [rarely("99", "101"), rarely("2"), rarely("true"), rarely("cancel_oldest", "cancel_both")]
        return ",".join(cells) + "\n"

    header = f"{HEADER},Action,TimeInForce,StopPrice,DisplayQuantity,PostOnly,SelfTrade\n"
    return (header + "".join(row() for _ in range(count))).replace("=x", f"={name}")


def renumbered(rows):
    """With order IDs counted by their first appearance."""
    numbers = {"": ""}
    return [(numbers.setdefault(order, len(numbers)), rest) for order, rest in (row.split(",", 1) for row in rows)]


def test_send_reports_what_match_does(exchange):
    orders = mixed_orders("MIX", 20_000)
    done, expected = send(exchange, orders), run(orders, INSTRUMENTS)
    assert all(expected.summary.statuses.values())
    assert renumbered(timeless(done.stdout)) == renumbered(expected.rows)
    trades, rejected, resting = expected.summary.trades, expected.summary.statuses["Reject"], expected.summary.resting
    assert f"{trades:,} trades, {rejected:,} rejected, {resting:,} orders still open" in done.stderr.decode()
    assert b"the exchange does not list 'mix'" in done.stderr


def test_the_nasdaq_hour(exchange):
    orders = shared("data/nasdaq/orders.csv").read_text()
    done = send(exchange, orders)
    assert renumbered(timeless(done.stdout)) == renumbered(run(orders, INSTRUMENTS).rows)
    assert b"4,058 trades, 0 rejected, 380 orders still open" in done.stderr


def test_it_survives_each_service_being_killed(exchange, tmp_path):
    orders = mixed_orders("KILL", 60_000)
    (tmp_path / "orders.csv").write_text(orders)
    command = [*TRADEX, "send", tmp_path / "orders.csv", "-", "--data", exchange.data]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        report = b""
        for service in ("gateway", "oms", "matcher-0", "persister"):
            report += process.stdout.read(500_000)  # the full pipe keeps the run from getting far ahead
            assert process.poll() is None
            exchange.kill(service, wait=False)
        report += process.stdout.read()
    assert process.returncode == 0
    assert renumbered(timeless(report)) == renumbered(run(orders, INSTRUMENTS).rows)


def test_an_account_by_name_and_one_by_key(exchange):
    named = send(exchange, f"{HEADER},Action,Account\nb,DOOR,2,5,1,,ann\n,DOOR,,,,halt\n", "--account", "bob")
    assert [row[4] + row[7] for row in table(named.stdout)] == ["New", "RejectInvalid order"]
    assert b"ignored the account column" in named.stderr and b"line 3: 'halt' is for the operator" in named.stderr
    environment = os.environ | {"TRADEX_KEY": exchange.keys["alice"]}
    remote = tradex("send", "-", "-", "--address", exchange.endpoints["orders"], input=b"a,DOOR,1,2,1", env=environment)
    assert [row[1:7] for row in table(remote.stdout)] == [["a", "DOOR", "1", "Fill", "2", "1.00"]]
    with exchange.client("bob") as bob:
        assert bob.positions()["DOOR"] == -2


def test_a_file_with_no_symbol_is_sent_only_once_it_is_given_one(exchange):
    orders, columns = "sell 20 5\nbuy 20 3\n", ["--columns", "side,price,qty"]
    refused = send(exchange, orders, *columns)
    assert (refused.returncode, b"Give --symbol NAME" in refused.stderr) == (2, True)
    done = send(exchange, orders, *columns, "--symbol", "BARE")
    assert table(done.stdout)[1][1:7] == ["2", "BARE", "1", "Fill", "3", "20.00"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [("a,A,,,,bob,cancel", "an order of another account"), ("b,A,2,1,1,bob,,cancel_both", "SelfTrade could stop")],
)
def test_accounts_are_not_merged_where_that_could_change_a_trade(row, cause):
    start = f"{HEADER},Account,Action,SelfTrade\na,A,1,1,1,ann\n"
    with pytest.raises(InputError, match=f"line 3: .*{cause}.*Price,-,Action"):
        check_orders(Source((start + row).encode()))
    assert check_orders(Source((start + row.replace("bob", "ann")).encode())) == 2


def test_other_clients_appear_only_where_they_touch_the_files_orders(exchange, tmp_path):
    (tmp_path / "orders.csv").write_text("mine,SHARED,2,5,9\n" + "x,SHARED,3,1,1\n" * 40_000)
    command = [*TRADEX, "send", tmp_path / "orders.csv", "-", "--data", exchange.data]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process, exchange.client("alice") as other:
        report = process.stdout.read(1000)
        other.buy("SHARED", 2, 9, client_order_id="theirs")
        other.buy("SHARED", 0, 9, client_order_id="rejected")
        report += process.stdout.read()
    assert [row[1:6] for row in table(report) if row[1] != "x"] == [
        ["mine", "SHARED", "2", "New", "5"],
        ["mine", "SHARED", "2", "PFill", "2"],
    ]


def test_an_unusable_file_sends_nothing(exchange):
    done = send(exchange, "a,UNSENT,1,1,1\n" * 30_000 + "x" * 70_000)
    assert (done.returncode, done.stdout) == (2, b"")
    assert b"standard input, line 30001: the line is longer" in done.stderr
    with exchange.client("alice") as alice:
        assert alice.open_orders("UNSENT") == []


def test_send_and_export_write_what_the_name_says_or_refuse(exchange, tmp_path):
    options = {"input": b"a,UNSENT,1,1,1", "cwd": tmp_path}
    refused = tradex("send", "-", "report.xlsx", "--data", exchange.data, **options)
    assert (refused.returncode, b"TradeX writes CSV, not .xlsx" in refused.stderr) == (2, True)
    with exchange.client("alice") as alice:
        assert alice.open_orders("UNSENT") == []
    tradex("export", "trades", "-o", "trades.csv.gz", "--data", exchange.data, **options, check=True)
    assert gzip.decompress((tmp_path / "trades.csv.gz").read_bytes()).decode() == exchange.tradex("export", "trades")


def test_no_way_in_is_one_line(exchange, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        nowhere = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        for options, message in [
            (["--account", "carol"], "has no key for 'carol', only for alice, bob"),
            (["--key", "A" * 16], "refused"),
            (["--data", tmp_path], "connection.json does not exist"),
            (["--address", nowhere], "--address takes --key"),
            (["--address", nowhere, "--key", "A" * 16, "--timeout", "0.2"], nowhere),
        ]:
            done = send(exchange, "a,DOOR,1,1,1", *options)
            assert (done.returncode, done.stderr.count(b"\n"), done.stdout) == (2, 1, b"")
            assert message in done.stderr.decode()


def test_a_run_that_breaks_off_keeps_its_reports_and_the_older_file(exchange, tmp_path):
    (tmp_path / "orders.csv").write_text("a,NONE,1,1,1\n" * 3 + "b,STALL,1,1,1\n" * 2)
    (tmp_path / "execution_rep.csv").write_text("an older report")
    matchers = [pid for name, pid in exchange.pids().items() if name.startswith("matcher")]
    try:
        for pid in matchers:
            freeze(pid)
        done = tradex("send", "orders.csv", "--data", exchange.data, "--timeout", "2", cwd=tmp_path)
    finally:
        for pid in matchers:
            os.kill(pid, signal.SIGCONT)
    assert (done.returncode, done.stderr.decode()) == (
        2,
        "tradex: the exchange has answered nothing for 2 s. The first 3 of 5 rows were answered, the next 2 may or may "
        "not have been carried out, and no others were sent. The reports so far are in execution_rep.csv.partial\n",
    )
    assert (tmp_path / "execution_rep.csv").read_text() == "an older report"
    assert [row[1] for row in table((tmp_path / "execution_rep.csv.partial").read_bytes())] == ["a"] * 3
    with exchange.client("alice") as alice:
        wait_for(lambda: len(alice.open_orders("STALL")) == 2, "the orders in doubt")


def test_a_terminal_shows_progress(exchange, tmp_path):
    (tmp_path / "orders.csv").write_text("a,BAR,1,1,1\n")
    shown = on_terminal("send", "orders.csv", "--data", exchange.data, cwd=tmp_path)
    assert b"Sending" in shown and b"100%" in shown and b"1 row in" in shown
