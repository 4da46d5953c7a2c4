"""Random recordings, against the plain book and with traders in the way."""

from random import Random

import pytest

from tests.recordings.files import LAST, databento_text
from tests.recordings.flows import meddle, random_records
from tests.recordings.plain import PlainBook, Stepper, billionths, engine_queues
from tradex_core import Backtest, to_table


def write(folder, seed):
    rows = random_records(Random(seed), 300)
    (path := folder / "flow.csv").write_text(databento_text(rows))
    return rows, path


@pytest.mark.parametrize("seed", range(5))
def test_with_no_trader_the_book_is_the_recorded_one_after_each_event(tmp_path, seed):
    rows, path = write(tmp_path, seed)
    plain, stepper = PlainBook(), Stepper(path)
    for row, _ in zip(rows, stepper.steps(), strict=True):
        plain.apply_databento(row)
        if row.flags & LAST:
            stepper.check_whole(plain)


@pytest.mark.parametrize("seed", range(5))
def test_traders_take_from_recorded_orders_and_never_add_to_them(tmp_path, seed):
    rows, path = write(tmp_path, seed)
    plain = PlainBook()
    for row in rows:
        plain.apply_databento(row)
    test = Backtest(path, latency_ns=seed * 10**8)
    reports = meddle(Random(seed), test)
    trades = test.run().trades
    tick = billionths(test.exchange.instrument("ESZ6").tick_size)
    for key, queue in engine_queues(test.exchange._shared.venue.engine.orders, tick).items():
        recorded = dict(plain.shown(key))
        assert all(size <= recorded[order_id] for order_id, size in queue)
        assert [order_id for order_id, _ in queue] == [order_id for order_id in recorded if order_id in dict(queue)]
    fills = [report for report in reports if report.kind == "fill"]
    assert len(fills) == (trades["buy_account"] != "").sum() + (trades["sell_account"] != "").sum() > 20
    assert all(
        fill.price is None or (fill.last_price - fill.price) * (-1 if fill.side == "buy" else 1) >= 0 for fill in fills
    )


def test_the_same_input_gives_the_same_result(tmp_path):
    def run():
        test = Backtest(write(tmp_path, 1)[1], latency_ns=10**8)
        reports = meddle(Random(1), test)
        return [table.tobytes() for table in (*test.run().tables().values(), to_table(reports))]

    assert run() == run()
