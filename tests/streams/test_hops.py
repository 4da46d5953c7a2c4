"""A hop is timed only for the records that its reader is woken for."""

from tests.support.desks import buy
from tests.support.stepped import SteppedExchange
from tradex_core.telemetry.layout import Timing


def test_a_matcher_times_only_its_own_commands(tmp_path):
    instruments = tmp_path / "instruments.csv"
    instruments.write_text("symbol,group\nBUSY,0\nQUIET,1\n")
    with SteppedExchange(tmp_path, instruments=str(instruments)) as exchange:
        exchange.settle()
        for matcher in exchange.matchers:
            matcher.start_measuring()
        exchange.submit(*(buy(1, 1, 1, symbol=symbol) for symbol in ["BUSY"] * 20 + ["UNLISTED", "QUIET"]))
        meters = [exchange.segment.meters[matcher.role] for matcher in exchange.matchers]
        assert [sum(meter.timings[Timing.COMMAND_HOP].counts) for meter in meters] == [20, 1]
