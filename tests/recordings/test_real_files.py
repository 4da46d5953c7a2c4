"""Two real recordings: an hour of Nasdaq's AAPL, and the first hour of a session of CME's S&P 500 future."""

import gzip
from collections import Counter
from decimal import Decimal

import numpy as np

from tests.recordings.files import LAST, cme_day, nasdaq_hour, transcode, zstd
from tests.recordings.plain import PlainBook, Stepper
from tests.support.outside import package
from tradex_core import Backtest


def cme_records():
    decoder = package("databento_dbn").DBNDecoder()
    decoder.write(zstd.decompress(cme_day().read_bytes()))
    return decoder.decode()[1:]


def resting_ids(trades):
    return np.where(trades["aggressor"] == "buy", trades["sell_id"], trades["buy_id"]).tolist()


def test_the_nasdaq_hour_gives_every_visible_execution_in_order():
    rows = [line.split(",") for line in gzip.decompress(nasdaq_hour().read_bytes()).decode().splitlines()]
    tape = [row for row in rows if row[1] == "4"]
    test = Backtest(nasdaq_hour())
    result = test.run()
    trades = result.trades
    assert len(trades) == len(tape) == 4067
    assert resting_ids(trades) == [int(row[2]) for row in tape]
    assert trades[["quantity", "price", "aggressor"]].tolist() == [
        (int(size), int(price) / 10_000, "sell" if direction == "1" else "buy") for *_, size, price, direction in tape
    ]
    midnight_ns = np.datetime64("2012-06-21T04:00", "ns").astype(np.int64)
    assert (trades["time_ns"] - midnight_ns).tolist() == [round(Decimal(row[0]) * 10**9) for row in tape]
    assert len(result.hidden) == 2201
    counts = {name: count for name, count in test.recording.counts.items() if count}
    assert counts == {"hidden": 2201, "rebuilt": 12, "passed_over": 72}


def test_a_plain_book_agrees_after_every_message_of_the_nasdaq_hour():
    plain, stepper = PlainBook(), Stepper(nasdaq_hour())
    for line, _ in zip(gzip.decompress(nasdaq_hour().read_bytes()).decode().splitlines(), stepper.steps(), strict=True):
        plain.apply_lobster(line)
        stepper.check_changes(plain)
    stepper.check_whole(plain)
    assert len(plain.orders) == 380


def test_the_cme_file_gives_its_trades_with_the_icebergs_and_the_auction():
    records = cme_records()
    test = Backtest(cme_day())
    assert (test.exchange.instrument("ESH4").tick_size, test.exchange.phase("ESH4")) == (Decimal("0.25"), "auction")
    trades = test.run().trades
    fills, prints = [], Counter()
    for record in records:
        if str(record.action) == "T":
            aggressor = str(record.side)
            prints[record.ts_recv, record.price / 1e9] += record.size
        elif str(record.action) == "F" and str(record.side) != aggressor:
            fills.append((record.order_id, record.size, record.price / 1e9, record.ts_recv))
    auction, rest = trades[trades["aggressor"] == ""], trades[trades["aggressor"] != ""]
    assert [
        (i, *row) for i, row in zip(resting_ids(rest), rest[["quantity", "price", "time_ns"]].tolist(), strict=True)
    ] == fills
    ours = Counter()
    for time_ns, price, quantity in trades[["time_ns", "price", "quantity"]].tolist():
        ours[time_ns, price] += quantity
    assert (ours, trades["quantity"].sum()) == (prints, 9892)
    allotted = Counter()
    for buy_id, sell_id, quantity in auction[["buy_id", "sell_id", "quantity"]].tolist():
        allotted.update({buy_id: quantity, sell_id: quantity})
    assert allotted == {each.order_id: each.size for each in records if str(each.action) + str(each.side) == "FN"}
    depth = test.exchange.depth("ESH4")
    levels = depth.bids + depth.asks
    assert (sum(level.orders for level in levels), sum(level.quantity for level in levels)) == (11_217, 42_160)
    assert test.exchange.phase("ESH4") == "open"


def test_a_plain_book_agrees_after_every_message_of_the_cme_file():
    plain, stepper = PlainBook(), Stepper(cme_day())
    in_auction = False
    for record, _ in zip(cme_records(), stepper.steps(), strict=True):
        plain.apply_databento(record)
        in_auction = (in_auction and not record.flags & LAST) or str(record.action) + str(record.side) == "TN"
        if not in_auction or str(record.action) in "TF":  # its fills are paired, so all come off at the first cancel
            stepper.check_changes(plain)
        assert not (record.flags & LAST and plain.filled)  # so after each event the plain book is Databento's own
    stepper.check_whole(plain)


def test_databento_s_csv_of_the_cme_file_gives_the_same(tmp_path):
    (path := tmp_path / "es.csv").write_bytes(transcode(zstd.decompress(cme_day().read_bytes())))
    ours, theirs = Backtest(cme_day()).run().tables(), Backtest(path).run().tables()
    assert {name: table.tobytes() for name, table in ours.items()} == {n: t.tobytes() for n, t in theirs.items()}
