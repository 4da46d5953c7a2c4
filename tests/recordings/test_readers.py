"""What the readers make of files: as their makers write them, as people save them again, and broken."""

import bz2
import gzip
import lzma
import os
import sys
import threading
from decimal import Decimal

import pytest

from tests.recordings import files
from tests.recordings.files import NAME, at, databento, databento_text, dbn_bytes, lobster, lobster_text, records, zstd
from tests.support.outside import package
from tradex_core import Backtest, InputError, Recording
from tradex_core.files import source
from tradex_core.recordings import temporary_copy

LOBSTER = lobster_text("0.000000001 add 1 sell 100 10.01\n0.5 add 2 buy 50 9.99\n1.25 execute 1 sell 30 10.01")
TWO_SYMBOLS = records(
    """
    0 A A 1 5 50.25
    0 A B 1 7 1.0005 6EZ6
    1 T B 9 2 50.25 +
    1 F A 1 2 50.25 +
    1 M A 1 3 50.25
    2 T A 8 7 1.0005 6EZ6 +
    2 F B 1 7 1.0005 6EZ6 +
    2 C B 1 7 1.0005 6EZ6
    """
)
TWO_TRADES = [(at(1), "ESZ6", 50.25, 2), (at(2), "6EZ6", 1.0005, 7)]


def saved(folder, content, name=NAME):
    (path := folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def trades_of(recording):
    return Backtest(recording).run().trades[["time_ns", "symbol", "price", "quantity"]].tolist()


def depth_of(path, symbol):
    test = Backtest(path)
    test.run()
    return [[(str(level.price), level.quantity) for level in side] for side in test.exchange.depth(symbol)]


FORMS = {
    "plain": lambda text: text,
    "gzip": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "zstd": lambda text: zstd.compress(text.encode()),
    "crlf and a byte-order mark": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "utf-16": lambda text: text.encode("utf-16"),
    "no last line end": str.rstrip,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "quotes and spaces": lambda text: "".join('"' + '", "'.join(line.split(",")) + '"\n' for line in text.split()),
    "blank lines and empty cells": lambda text: text.replace("\n", ",,\n\n,,,\n"),
    "a title": lambda text: f"Exported today\n\n{text}",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_reads_the_same_however_it_is_saved(tmp_path, form):
    assert trades_of(saved(tmp_path, FORMS[form](LOBSTER))) == [(at(1.25), "XYZ", 10.01, 30)]
    assert trades_of(saved(tmp_path, FORMS[form](databento_text(TWO_SYMBOLS)), "data")) == TWO_TRADES


@pytest.mark.parametrize("form", ["crlf and a byte-order mark", "cr"])
def test_a_line_may_lie_across_two_blocks(tmp_path, form, monkeypatch):
    text = lobster_text("\n".join(f"{number} execute {number} sell 1 10" for number in range(1, 60)))
    for size in range(200, 232):
        monkeypatch.setattr(source, "BLOCK_BYTES", size)
        assert len(trades_of(saved(tmp_path, FORMS[form](text)))) == 59
        with pytest.raises(InputError, match="line 60: the type"):
            Recording(saved(tmp_path, FORMS[form](text + "40000,9,1,1,1,1\n")))


def test_lobster_takes_its_symbol_and_its_day_from_the_name_and_its_tick_from_the_prices(tmp_path):
    summer = Recording(saved(tmp_path, LOBSTER, "BRK.B_2026-07-01_34200000_57600000_message_1.csv"))
    assert (summer.start_ns, summer.warnings) == (1_782_912_600 * 10**9 + 1, [])  # 13:30 in UTC
    assert [(each.symbol, each.tick_size) for each in summer.instruments] == [("BRK.B", Decimal("0.01"))]
    penny = Recording(lobster(tmp_path, "0 add 1 buy 1 1.00\n1 add 2 buy 1 0.9993\n2 hidden 0 buy 1 1.005"))
    assert penny.instruments[0].tick_size == Decimal("0.0001")


def test_lobster_under_another_name_is_recognised_and_says_what_it_assumes(tmp_path):
    path = saved(tmp_path, "Time,Type,Order ID,Size,Price,Direction\n" + LOBSTER.replace("\n", ",null\n"), "msft.csv")
    with pytest.raises(InputError, match="line 2: the line has more than 6 cells"):
        Recording(path)
    path.write_text(LOBSTER.replace("\n", ",null\n"))
    assert "the symbol is msft and the day is 1970-01-01" in Recording(path).warnings[0]
    assert trades_of(Recording(path, symbol="MSFT")) == [(34_201_250_000_000, "MSFT", 10.01, 30)]


def test_numbers_may_be_written_as_floats(tmp_path):
    text = "3.42e+04,1.0,1.234567e+06,100.0,1.001000e+05,-1.0\n34200.0999999999996,4,1234567,5,100100,-1\n"
    assert trades_of(saved(tmp_path, text)) == [(at(0.1), "XYZ", 10.01, 5)]


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("34202,4,1,3", "line 4: the file is cut short"),
        ("34202,4,1,3,100100,-", "line 4: the file is cut short"),
        ("34201,3,2,50,99900,1\n", "line 4: the file is not sorted by time: it goes back by 250,000,000 ns"),
        ("34202,4,1,3\n", "line 4: the line has 4 of 6 cells"),
        ("34202,8,1,3,100100,1\n", "line 4: the type must be from 1 to 7"),
        ("34202,1,3,3,100100,2\n", "line 4: the direction must be 1 or -1"),
        ("34202,1,3,-3,100100,1\n", "line 4: a size must be from 0"),
        ("34202,1,3,3,10.01,1\n", "line 4: price must be a whole number, written out, not '10.01'"),
        ("34202,1,6.41278E+12,3,100100,1\n", "line 4: orderid must be a whole number, written out"),
        ("34202,1,99999999999999999999,3,100100,1\n", "line 4: orderid must be a whole number"),
        ("94202,1,3,3,100100,1\n", "line 4: the time must be seconds after midnight"),
        ("1" * 5000, "line 4: the line is longer than the limit"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, ending, cause):
    with pytest.raises(InputError, match=cause):
        Recording(saved(tmp_path, LOBSTER + ending))


def test_no_line_before_the_data_is_passed_over_in_silence(tmp_path):
    with pytest.raises(InputError, match="line 1: time must be a number of seconds, not 'n/a'"):
        Recording(saved(tmp_path, "n/a,1,7,5,100100,1\n" + LOBSTER))
    assert "line 1: passed over 'Exported'" in Recording(saved(tmp_path, "Exported\n" + LOBSTER)).warnings[0]


def test_a_symbol_is_kept_apart_from_every_other(tmp_path):
    text = databento_text(TWO_SYMBOLS).replace("ESZ6", "ESZ6  C5000")
    assert Recording(saved(tmp_path, text, "data")).instruments[0].symbol == "ESZ6_C5000"
    for other, cause in {"ESZ6:C5000": "would both be the symbol ESZ6_C5000", "É": "printable ASCII"}.items():
        with pytest.raises(InputError, match=cause):
            Recording(saved(tmp_path, text.replace("6EZ6", other), "data"))


def test_what_is_no_recording_is_named(tmp_path):
    book = saved(tmp_path, "100100,5,99900,7\n", NAME.replace("message", "orderbook"))
    orders = saved(tmp_path, "id,symbol,side,quantity,price\na,Rose,1,10,5\n", "orders.csv")
    trades = saved(tmp_path, "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,flags\n", "t")
    cut = saved(tmp_path, gzip.compress(LOBSTER.encode())[:-9])
    for path, cause in {
        book: "this is LOBSTER's order book file",
        orders: "this is not a recording in a format that TradeX knows",
        trades: r"not order by order \(the schema mbo\): it has no column order_id",
        cut: "the gzip data is cut short",
        saved(tmp_path, files.CSV_HEADER, "empty"): "it has no orders",
        tmp_path / "absent": "No such file",
    }.items():
        with pytest.raises(InputError, match=cause):
            Recording(path)


def test_dbn_and_each_of_its_csv_forms_give_the_same(tmp_path):
    content = dbn_bytes(TWO_SYMBOLS)
    for form in (content, zstd.compress(content), files.transcode(content), files.transcode(content, pretty_px=False)):
        recording = Recording(saved(tmp_path, form, "data"))
        assert trades_of(recording) == TWO_TRADES
        assert [str(each.tick_size) for each in recording.instruments] == ["0.25", "0.0005"]
    unnamed = Recording(saved(tmp_path, files.transcode(content, map_symbols=False), "data"))
    assert ([each.symbol for each in unnamed.instruments], len(unnamed.warnings)) == (["100", "101"], 1)


def test_a_broken_dbn_file_is_named(tmp_path, monkeypatch):
    content = dbn_bytes(TWO_SYMBOLS)

    def with_byte(offset, value):
        return content[:offset] + bytes([value]) + content[offset + 1 :]

    for broken, cause in {
        content[:-1]: "record 8: the file is cut short",
        content[:100]: "the file is cut short, within its metadata",
        zstd.compress(content)[:-1]: "the Zstandard data is cut short",
        content + content: "record 9: the record is no order's",
        with_byte(-56, 15): "record 8: the record is no order's",
        with_byte(-55, 1): "record 8: the record is no order's",
        with_byte(-20, 64): "record 8: the record is a price level",
        with_byte(-18, ord("X")): "record 8: the action must be one of",
        with_byte(-17, ord("X")): "record 8: the side must be one of",
        dbn_bytes(TWO_SYMBOLS[::-1]): "record 4: the file is not sorted by time",
        files.dbn_metadata({"ESZ6": 1}, "mbp-10"): "in the schema mbp-10, but not order by order",
        b"DBN\x07" + content[4:]: "the DBN data is damaged",
    }.items():
        with pytest.raises(InputError, match=cause):
            Recording(saved(tmp_path, broken, "data"))
    monkeypatch.setitem(sys.modules, "databento_dbn", None)
    with pytest.raises(InputError, match="pip install databento-dbn"):
        Recording(saved(tmp_path, content, "data"))


def test_a_live_session_s_dbn_gives_symbols_and_halts_among_its_orders(tmp_path):
    dbn = package("databento_dbn")
    kind = dbn.SType.RAW_SYMBOL

    def status(seconds, action):
        return bytes(dbn.StatusMsg(1, 100, at(seconds), at(seconds), action=action))

    add, later = (files.dbn_record(row, 100) for row in records("0 A A 1 5 50.25\n4 A A 2 5 50.25"))
    mapping = bytes(dbn.SymbolMappingMsg(1, 100, at(0), kind, "ES.c.0", kind, "ESZ6", 0, 0))
    content = mapping + add + status(1, dbn.StatusAction.HALT) + status(3, dbn.StatusAction.TRADING) + later
    test = Backtest(saved(tmp_path, files.dbn_metadata({}, None) + content, "data"))
    phases = []
    for seconds in (0, 2, 4):
        test.run(until=at(seconds))
        phases.append(test.exchange.phase("ESZ6"))
    assert (phases, test.exchange.depth("ESZ6").asks[0].quantity) == (["open", "halted", "open"], 10)
    with pytest.raises(InputError, match="record 5: the file is cut short"):
        Recording(saved(tmp_path, files.dbn_metadata({}, None) + content[:-3], "data"))


def test_symbols_can_be_chosen_and_one_with_prices_below_zero_is_left_out(tmp_path):
    path = saved(tmp_path, databento_text(records("0 A B 5 1 -0.05 ESZ6-ESH7") + TWO_SYMBOLS), "data")
    assert trades_of(Recording(path, symbols=["6EZ6"])) == TWO_TRADES[1:]
    whole = Recording(path)
    assert (trades_of(whole), "left out ESZ6-ESH7" in whole.warnings[0]) == (TWO_TRADES, True)
    with pytest.raises(InputError, match=r"it has no symbol 'NQZ6'\. It has ESZ6-ESH7, ESZ6, 6EZ6"):
        Recording(path, symbols=["NQZ6"])


def test_orders_that_were_never_added_are_rebuilt_or_passed_over_and_counted(tmp_path):
    path = databento(tmp_path, "0 C B 1 5 50\n1 M B 2 5 50\n2 T A 0 3 51 +\n2 F B 3 3 51\n3 A B 2 1 49\n4 T N 0 8 50")
    counts = {name: count for name, count in Recording(path).counts.items() if count}
    assert counts == {"passed_over": 1, "rebuilt": 2, "replaced": 1, "hidden": 1}
    assert (trades_of(path), depth_of(path, "ESZ6")) == ([(at(2), "ESZ6", 51, 3)], [[("49", 1)], []])


def test_a_crossed_book_is_an_auction_until_it_uncrosses(tmp_path):
    test = Backtest(lobster(tmp_path, "0 add 1 sell 5 10.00\n1 add 2 buy 5 10.02\n3 delete 1 sell 5 10.00"))
    assert (len(test.run(until=at(2)).trades), test.exchange.phase("XYZ")) == (0, "auction")
    assert (len(test.run().trades), test.exchange.phase("XYZ")) == (0, "open")


def test_an_order_that_was_cancelled_beyond_the_file_s_levels_goes_when_the_market_passes_it(tmp_path):
    moves = "0 add 1 sell 5 10.02\n1 add 2 sell 5 10.01\n2 delete 2 sell 5 10.01\n3 add 3 buy 5 10.03"
    path = lobster(tmp_path, moves, NAME.replace("_10.", "_1."))
    assert (Recording(path).counts["stale"], depth_of(path, "XYZ")) == (1, [[("10.03", 5)], []])


@pytest.mark.parametrize("memory_bytes", [0, 56, 560])
def test_a_recording_that_outgrows_memory_is_played_from_a_temporary_file(tmp_path, monkeypatch, memory_bytes):
    monkeypatch.setattr(temporary_copy, "MEMORY_BYTES", memory_bytes)
    monkeypatch.setattr(source, "BLOCK_BYTES", 200)
    path = lobster(tmp_path, "\n".join(f"{number} execute {number} sell {number} 10" for number in range(1, 60)))
    recording = Recording(path)
    path.unlink()
    assert [quantity for *_, quantity in trades_of(recording)] == list(range(1, 60))


def test_a_recording_too_long_to_keep_is_decoded_again(tmp_path, monkeypatch):
    monkeypatch.setattr(temporary_copy, "MAX_BYTES", 100)
    recording = Recording(path := saved(tmp_path, databento_text(TWO_SYMBOLS), "data"))
    assert trades_of(recording) == trades_of(recording) == TWO_TRADES
    path.write_text(databento_text(TWO_SYMBOLS[:2]))
    with pytest.raises(InputError, match="has changed since it was first read"):
        trades_of(recording)


def test_a_pipe_is_read_once_and_played_twice(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    threading.Thread(target=path.write_bytes, args=[gzip.compress(databento_text(TWO_SYMBOLS).encode())]).start()
    recording = Recording(path)
    assert trades_of(recording) == trades_of(recording) == TWO_TRADES


def test_a_cancel_of_nothing_is_passed_over(tmp_path):
    test = Backtest(lobster(tmp_path, "0 add 1 sell 100 10.01\n1 reduce 1 sell 0 10.01"))
    test.run()
    assert (test.exchange.depth("XYZ").asks[0].quantity, test.recording.counts["passed_over"]) == (100, 1)


def test_a_crossed_book_is_in_an_auction_in_a_file_that_marks_no_event_s_end(tmp_path):
    rows = "0 A A 1 5 11 +\n0 A B 2 5 12 +\n0 A B 1 5 7 NQZ6 +\n2 C B 2 5 12 +\n4 A B 3 5 12 +"
    test = Backtest(databento(tmp_path, rows))
    phases = []
    for seconds in (1, 3, 5):
        test.run(until=at(seconds))
        phases.append(test.exchange.phase("ESZ6"))
    assert phases == ["auction", "open", "auction"]
