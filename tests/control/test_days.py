"""The end of day: by the operator, by the clock, and by a start on a later date."""

import csv
import os
import signal
import subprocess
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.control.doors import operator_of
from tests.support.live import TRADEX, LiveExchange, environment
from tests.support.waiting import freeze, wait_for
from tradex_core.runtime.settings import Settings
from tradex_core.telemetry.layout import State
from tradex_oms.days import trading_day

LIST = "symbol,tick_size,ltp,lower_limit,upper_limit,Sector\nXYZ,1,100,90,110,Mining\n"
EARLY, LATE = "Etc/GMT+12", "Etc/GMT-14"  # 26 hours apart, so the date always differs


def filed(exchange):
    [row] = csv.DictReader(exchange.directory.instruments_file.read_text().splitlines())
    return row["ltp"], row["lower_limit"], row["upper_limit"], row["Sector"]


def state(exchange):
    [listed] = operator_of(exchange).ask("instruments")["instruments"]
    with exchange.client("alice") as alice:
        return listed["lower_limit"], listed["upper_limit"], [order.client_order_id for order in alice.open_orders()]


def trade_a_day(exchange, price, low):
    with exchange.client("alice") as alice:
        alice.cancel_all()
        alice.sell("XYZ", 1, price)
        assert alice.buy("XYZ", 1, price).status == "filled"
        alice.buy("XYZ", 1, price - 1, client_order_id="stays")
        alice.buy("XYZ", 1, price - 1, tif="day", client_order_id="day")
        alice.buy("XYZ", 1, low, client_order_id="low")


@pytest.mark.parametrize(
    ("zone", "end", "now", "day"),
    [
        ("UTC", "", "2026-03-07T23:59:59Z", "2026-03-07"),
        ("Asia/Colombo", "", "2026-03-07T18:30:00Z", "2026-03-08"),
        ("America/New_York", "16:00", "2026-03-07T20:59:59Z", "2026-03-07"),
        ("America/New_York", "16:00", "2026-03-07T21:00:00Z", "2026-03-08"),
        ("America/New_York", "16:00", "2026-03-08T20:00:00Z", "2026-03-09"),  # the clocks have gone forward
    ],
)
def test_the_trading_day(zone, end, now, day):
    settings = Settings(time_zone=zone, end_of_day=end)
    assert date.fromordinal(trading_day(settings, datetime.fromisoformat(now))) == date.fromisoformat(day)


@contextmanager
def own_oms(exchange, **settings):
    """Stop the OMS cleanly and run another with these settings, which is quicker than restarting everything."""
    freeze(exchange.process.pid)
    try:
        if pid := exchange.pids().get("oms"):
            os.kill(pid, signal.SIGTERM)
            wait_for(lambda: "oms" not in exchange.pids())
        settings |= {"data": exchange.data, "ports": f"control={exchange.address('control')[1]},metrics-oms=0"}
        with subprocess.Popen([*TRADEX, "serve", "oms"], env=environment(**settings)) as oms:
            try:
                wait_for(lambda: exchange.meter("oms").pid == oms.pid and exchange.meter("oms").state == State.READY)
                yield
            finally:
                oms.terminate()
    finally:
        exchange.process.send_signal(signal.SIGCONT)


def test_what_ends_a_day_and_what_does_not(tmp_path):
    (tmp_path / "list.csv").write_text(LIST)
    with LiveExchange(tmp_path, "--instruments", tmp_path / "list.csv", "--groups", 1, time_zone=EARLY) as exchange:
        trade_a_day(exchange, 105, low=90)
        assert exchange.stop() == 0
        assert filed(exchange) == ("105", "95", "115", "Mining")
        exchange.settings["time_zone"] = LATE
        assert state(exchange.start()) == ("95", "115", ["stays"])

        trade_a_day(exchange, 110, low=95)
        exchange.kill("oms")
        assert state(exchange) == ("95", "115", ["stays", "day", "low"])
        assert filed(exchange) == ("105", "95", "115", "Mining")
        exchange.tradex("ctl", "end-of-day")
        assert state(exchange) == ("99", "121", ["stays"])
        assert filed(exchange) == ("110", "99", "121", "Mining")

        trade_a_day(exchange, 120, low=99)
        began = datetime.now(UTC)
        with own_oms(exchange, time_zone=LATE):
            assert state(exchange) == ("99", "121", ["stays", "day", "low"])
            assert filed(exchange) == ("120", "108", "132", "Mining")
            time_to_restart = datetime.now(UTC) - began
        wait_for(lambda: "oms" in exchange.pids() and exchange.meter("oms").state == State.READY)
        closing = (datetime.now(ZoneInfo(LATE)) + time_to_restart + timedelta(seconds=2)).replace(microsecond=0)
        with own_oms(exchange, time_zone=LATE, end_of_day=f"{closing:%H:%M:%S}"):
            wait_for(lambda: exchange.segment.listings()[0].lower_limit != 99, "the closing time")
            assert datetime.now(UTC) >= closing
            assert state(exchange) == ("108", "132", ["stays"])
