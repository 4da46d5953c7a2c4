import csv
import io
import re
from collections import Counter

from tests.support.desks import ALICE, BOB, amend, buy, cancel, request, sell, with_decimals
from tests.support.journals import batches_of, flip_byte
from tests.support.live import run_tradex
from tests.support.stepped import SteppedExchange
from tests.support.traffic import write_instruments
from tradex_cli.audit.exports import export_orders, export_trades
from tradex_core import commands
from tradex_core.journal.files import journal_files
from tradex_core.journal.scan import Scan
from tradex_core.records import Phase, RequestKind
from tradex_core.runtime.keys import hash_key
from tradex_oms.operator import mass_cancel
from tradex_persister.retention import remove_old_files


def exported(directory, what):
    identity, sink = directory.identity(), io.BytesIO()
    with Scan(directory.journal, identity.id, identity.groups) as scan:
        count = (
            export_trades(scan, sink) if what == "trades" else export_orders(scan, directory.snapshots_of("oms"), sink)
        )
    rows = list(csv.DictReader(io.StringIO(sink.getvalue().decode(), newline="")))
    assert len(rows) == count and all(None not in row and None not in row.values() for row in rows)
    return rows


def lines(rows):
    """The cells that are filled in, apart from the first two."""
    return [" ".join(filter(None, list(row.values())[2:])) for row in rows]


def small_exchange(folder):
    return SteppedExchange(folder, instruments=write_instruments(folder / "list.csv"))


def test_the_trail_tells_each_request_and_what_came_of_it(tmp_path):
    with small_exchange(tmp_path) as exchange:
        opening = len(exported(exchange.directory, "orders"))
        exchange.submit(
            sell(ALICE, 10, "100.5", symbol="AAA", name="a1", display=5, time_in_force=2, sender=255, number=7),
            buy(BOB, 4, "market", symbol="AAA", name="b1"),
            amend(ALICE, name="a1", quantity=8),
            buy(BOB, "many", 99, symbol="AAA", name="b2"),
            cancel(BOB, name="gone"),
            buy(ALICE, 1, 101, symbol="BBB", name="a2", stop=102),
            request(RequestKind.CANCEL_ALL, ALICE),
            request(RequestKind.CANCEL_ALL, ALICE),
        )
        rows = exported(exchange.directory, "orders")[opening:]
        assert lines(exported(exchange.directory, "trades")) == ["100.50 4 b1 a1"]
    assert lines(rows) == [
        "alice request new 1 a1 AAA sell 10 100.50 5 day 0x00000000000000ff 7",
        "alice report new 1 a1 AAA sell 10 100.50 5 day open 0 1 0x00000000000000ff 7",
        "bob request new 2 b1 AAA buy 4 market",
        "bob report fill 2 b1 AAA buy 4 gtc market filled 4 4 100.50 1 1 aggressor",
        "alice report fill 1 a1 AAA sell 10 100.50 5 day open 4 4 100.50 1 2",
        "alice request amend 1 a1 8",
        "alice report amended 1 a1 AAA sell 8 100.50 5 day open 4 3",
        "bob request new 3 b2 AAA buy invalid 99.00",
        "bob report rejected 3 b2 AAA buy invalid 99.00 rejected Invalid size 2",
        "bob request cancel gone",
        "bob report rejected gone rejected Unknown order 3",
        "alice request new 4 a2 BBB buy 1 101.00 102.00",
        "alice report new 4 a2 BBB buy 1 101.00 102.00 gtc open 0 4",
        "alice request cancel_all",
        "alice report cancelled 1 a1 AAA sell 8 100.50 5 day cancelled 4 4 Cancelled by request 5",
        "alice report cancelled 4 a2 BBB buy 1 101.00 102.00 gtc cancelled 0 1 Cancelled by request 6",
        "alice request cancel_all",
    ]
    assert all(re.fullmatch(r"20\d{6}-\d{6}\.\d{9}", row["Time"]) for row in rows)
    assert (rows[0]["Number"], rows[3]["TradeID"], rows[8]["Reason"]) == ("7", "1", "Invalid size")


def test_operator_actions_and_logins_are_there_but_no_key_hash(tmp_path):
    with small_exchange(tmp_path) as exchange:
        account = exchange.operator.accounts()["bob"][1]
        hashes = [account.key_hash, hash_key("another")]
        exchange.submit(*(request(RequestKind.LOGIN, BOB, name=each.decode()) for each in hashes))
        exchange.submit(buy(BOB, 1, 99, symbol="BBB", name="b1"))
        account.key_hash, account.max_rate, account.collar = hashes[1], 50, 2_500_000
        exchange.operator.set_account(with_decimals(account, {"max_notional": "1000.5"}))
        exchange.operator.operate([commands.set_phase(Phase.HALTED, 1), mass_cancel(BOB), commands.end_of_day()])
        rows = exported(exchange.directory, "orders")
    told = lines(rows)
    assert told[0] == "operator set_capacity capacity=2000000"
    assert told[1].startswith("operator add_instrument AAA tick_size=0.01 lot_size=1 ltp=100 lower_limit=90 ")
    assert told[-9:-7] == ["bob request login", "bob request login Key refused"]
    assert told[-5:] == [
        "bob operator set_account max_notional=1000.5 collar_percent=2.5 max_rate=50 key=changed",
        "operator halt BBB",
        "bob operator cancel_all",
        "bob report cancelled 1 b1 BBB buy 1 99.00 gtc cancelled 0 1 Cancelled by the operator 2",
        "operator end_of_day",
    ]
    assert rows[-4]["Instrument"] == "BBB" and rows[-8]["Reason"] == "Key refused"
    assert not any(each[:16].decode() in line for each in hashes for line in told)


def test_a_users_text_stays_text(tmp_path):
    names = [b"=1+1", b"@cmd", b'a,"b"\nc', "é".encode(), b"\xff\xfe", b"x" * 64]
    with small_exchange(tmp_path) as exchange:
        for name in names:
            orders = [buy(ALICE, 1, 100, symbol="AAA"), sell(BOB, 1, 100, symbol="AAA"), buy(BOB, 1, 1, symbol="=A1")]
            for order in orders:
                order.client_order_id = name
            exchange.submit(*orders)
        trades, rows = exported(exchange.directory, "trades"), exported(exchange.directory, "orders")
    expected = ["'=1+1", "'@cmd", 'a,"b"\nc', "é", "\ufffd\ufffd", "x" * 64]
    assert [row["BuyOrder"] for row in trades] == expected
    assert Counter(row["ClientOrderID"] for row in rows if row["OrderID"]) == dict.fromkeys(expected, 7)
    assert rows[-1]["Instrument"] == "'=A1"


def test_the_trail_is_whole_and_in_order_across_files_and_restarts(directory):
    rows, trades = exported(directory, "orders"), exported(directory, "trades")
    assert sum(row["Record"] == "request" for row in rows) == 2000
    assert [int(row["Command"]) for row in rows] == sorted(int(row["Command"]) for row in rows)
    assert [int(row["TradeID"]) for row in trades] == list(range(1, len(trades) + 1))
    fills = Counter((row["TradeID"], row["LastPrice"], row["LastQuantity"]) for row in rows if row["Event"] == "fill")
    assert fills == {(row["TradeID"], row["Price"], row["Quantity"]): 2 for row in trades}


def test_after_retention_the_rest_keeps_its_names_and_comes_with_a_warning(directory, tmp_path):
    whole = exported(directory, "orders")
    remove_old_files(directory, 1)
    rest = exported(directory, "orders")
    assert 50 < len(rest) < len(whole) and rest[-50:] == whole[-50:]
    result = run_tradex("export", "orders", "--data", directory.path, "--output", tmp_path / "trail.csv")
    assert result.returncode == 0 and "retention has removed the first" in result.stderr
    assert f"Wrote {len(rest):,} rows" in result.stderr


def test_damage_stops_an_export_and_leaves_no_file(directory, tmp_path):
    path = journal_files(directory.journal)[2]
    flip_byte(path, (offset := next(batches_of(path)).offset) + 40)
    result = run_tradex("export", "trades", "--data", directory.path, "--output", tmp_path / "trades.csv")
    assert result.returncode == 2 and f"{path}, offset {offset}" in result.stderr
    assert not list(tmp_path.glob("*trades*"))


def test_an_export_cannot_replace_the_exchanges_own_files(directory):
    result = run_tradex("export", "trades", "--data", directory.path, "--output", journal_files(directory.journal)[0])
    assert result.returncode == 2 and "belongs to the exchange" in result.stderr
