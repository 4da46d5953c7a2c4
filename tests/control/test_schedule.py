"""The schedule: when it changes the phase, and a whole day of it through the real services."""

from datetime import datetime
from decimal import Decimal
from functools import partial
from itertools import islice
from zoneinfo import ZoneInfo

import pytest

from tests.control.doors import Dealer, operator_of
from tests.support.clocks import OffsetClock
from tests.support.live import LiveExchange
from tests.support.stepped import SteppedExchange
from tests.support.waiting import freeze, wait_for
from tradex_core import MARKET, Exchange, Instrument, commands
from tradex_core.errors import InputError
from tradex_core.records import Phase
from tradex_core.runtime.settings import Settings, load_settings
from tradex_oms import days, timetable

DAY = ("09:00 auction", "9:30 open", "15:50 auction", "16:00 closed")
EVERY_DAY = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
NEW_YORK = "America/New_York"


def ns(text):
    return int(datetime.fromisoformat(text).timestamp()) * 10**9


def changes_after(text, count, **settings):
    schedule, now_ns, found = Settings(**settings).read_schedule(), ns(text), []
    for _ in range(count):
        change = schedule.next_change(now_ns)
        now_ns = change.time_ns
        assert next(schedule.changes_until(now_ns)).time_ns == now_ns > next(schedule.changes_until(now_ns - 1)).time_ns
        found.append(f"{datetime.fromtimestamp(now_ns // 10**9, ZoneInfo('UTC')):%d %H:%M} {change.phase.name.lower()}")
    return found


@pytest.mark.parametrize(
    ("friday", "expected"),
    [
        ("2027-03-12T20:55Z", ["12 21:00 closed", "15 13:00 auction", "15 13:30 open"]),
        ("2027-11-05T19:55Z", ["05 20:00 closed", "08 14:00 auction", "08 14:30 open"]),
    ],
    ids=["forward", "back"],
)
def test_local_times_follow_daylight_saving_over_a_weekend(friday, expected):
    assert changes_after(friday, 3, schedule=DAY, time_zone=NEW_YORK) == expected


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("2027-03-14T05:00Z", ["14 06:30 auction", "14 07:00 open", "14 07:15 closed", "15 05:30 auction"]),
        ("2027-11-07T04:00Z", ["07 05:30 auction", "07 07:30 open", "07 08:15 closed", "08 06:30 auction"]),
    ],
    ids=["a time that is skipped comes at the jump", "a time that repeats counts once"],
)
def test_a_change_in_the_hour_of_the_switch(start, expected):
    entries = ("01:30 auction", "02:30 open", "03:15 closed")
    assert changes_after(start, 4, schedule=entries, trading_days=EVERY_DAY, time_zone=NEW_YORK) == expected


def test_holidays_are_skipped_and_a_market_that_trades_all_night_closes_for_them():
    assert changes_after("2027-12-23T17:00Z", 1, schedule=DAY, holidays=("2027-12-24",)) == ["27 09:00 auction"]
    changes = changes_after("2027-12-23T13:00Z", 4, schedule=("12:00 auction", "12:05 open"))
    assert changes == ["24 12:00 auction", "24 12:05 open", "25 00:00 closed", "27 12:00 auction"]


def test_only_the_auction_before_the_close_is_a_closing_one():
    changes = Settings(schedule=DAY).read_schedule().changes_until(ns("2027-03-01T17:00Z"))
    assert [change.is_closing for change in islice(changes, 4)] == [False, True, False, False]
    all_night = Settings(schedule=("09:00 open", "23:50 auction")).read_schedule()
    assert [all_night.next_change(ns(f"2027-03-0{day}T12:00Z")).is_closing for day in (4, 5)] == [False, True]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('schedule = ["24:00 open"]', "'24:00 open' is not a time and a phase"),
        ('schedule = ["09:00"]', "is not a time and a phase"),
        ('schedule = ["09:00 halted"]', "is not open, auction or closed"),
        ('schedule = ["10:00 open", "09:00 closed"]', "09:00:00 follows 10:00:00"),
        ('schedule = ["09:00 open", "10:00 open"]', "repeats the phase"),
        ('schedule = "09:00 open"', "schedule must be a list"),
        ('trading_days = ["mon-fri"]', "'mon-fri' is not a day"),
        ("trading_days = []", "at least one day"),
        ('holidays = [2027-01-01, "2027-02-30"]', "'2027-02-30' is not a date"),
        ('time_zone = "New York"', "is not a name such as"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_cause(tmp_path, line, cause):
    (tmp_path / "tradex.toml").write_text(line)
    with pytest.raises(InputError, match=cause):
        load_settings(tmp_path / "tradex.toml")


def test_a_start_takes_up_the_phase_that_is_due_and_undoes_nothing_of_the_operators(tmp_path, monkeypatch):
    def phases_at(time, *operations, added=()):
        for module in (days, timetable):
            monkeypatch.setattr(module, "time_ns", lambda: ns(f"2027-03-01T{time}Z"))
        with SteppedExchange(tmp_path, schedule=DAY, instruments="flowers") as exchange:
            exchange.operator.operate(operations)
            exchange.operator.add_instruments(map(Instrument, added))
            phases = [Phase(listing.phase).name.lower() for listing in exchange.segment.listings()]
            return phases[:3] + phases[5:]

    assert phases_at("09:10", added=["NEW"]) == ["auction"] * 4
    changes = commands.set_phase(Phase.HALTED, 0), commands.set_phase(Phase.CLOSED, 1)
    assert phases_at("10:00", *changes) == ["halted", "closed", "open", "open"]
    assert phases_at("11:00") == ["halted", "closed", "open", "open"]
    assert phases_at("15:55") == ["halted", "auction", "auction", "auction"]
    assert phases_at("18:00") == ["halted", "closed", "closed", "closed"]


LONG = "ETH-25JUN27-4000-P"
LISTED = f"symbol,tick_size,ltp,volatility_percent,volatility_seconds,group\nXYZ,1,100,5,600,0\n{LONG},0.5,20,,,1\n"
TERMS = ("kind", "order_id", "status", "reason")
NUMBERS = ("quantity", "filled", "price", "stop_price", "last_quantity", "last_price")


def local(time, day="15"):
    """The Monday after the clocks go forward."""
    return ns(f"2027-03-{day}T{time}-04:00")


def before_the_open(alice, bob, _change):
    assert alice.buy("XYZ", 1, 100).reason == "Market closed"


def in_the_opening_auction(alice, bob, _change):
    alice.buy("XYZ", 30, 101), alice.buy("XYZ", 5, 99, tif="opg"), bob.sell("XYZ", 20, MARKET, tif="opg")
    alice.buy(LONG, 7, "19.5", tif="day"), bob.sell(LONG, 3, MARKET, tif="cls"), bob.sell(LONG, 1, 19)


def in_the_morning(alice, bob, change):
    alice.buy("XYZ", 4, 102, tif="gtd", expire_time=local("11:00"))
    bob.sell("XYZ", 2, MARKET, trail="2%"), bob.sell("XYZ", 1, 102), alice.buy("XYZ", 9, 90)
    bob.sell(LONG, 1, 30, tif="gtd", expire_time=local("13:00"))
    change(LONG, tick_size="0.25", lot_size="0.5")


def after_an_expiry(alice, bob, _change):
    assert bob.sell("XYZ", 12, 90).filled == 10  # and the rest interrupts trading
    bob.sell(LONG, "0.5", "19.25")


def in_the_closing_auction(alice, bob, _change):
    alice.buy("XYZ", 2, 92, tif="cls"), bob.sell("XYZ", 1, 91)


def after_the_close(alice, bob, _change):
    assert (alice.positions(), bob.open_orders()) == ({"XYZ": 36, LONG: 4.5}, [])
    assert [order.remaining for order in alice.open_orders()] == [5]


# The time, who is killed across it, the phase of XYZ afterwards, and what the traders do then.
STAGES = [
    ("08:00", None, "closed", before_the_open),
    ("09:00", "oms", "auction", in_the_opening_auction),
    ("09:30", "matcher-0", "open", in_the_morning),
    ("11:00", "oms", "open", after_an_expiry),
    ("13:00", "everything", "open", None),
    ("15:50", "matcher-1", "auction", in_the_closing_auction),
    ("16:00", "oms", "closed", after_the_close),
]


def embedded_day(path):
    exchange, heard = Exchange(path, time_ns=local("08:00")), []
    traders = [
        exchange.trader(name, on_report=lambda report, name=name: heard.append((name, report)))
        for name in ("alice", "bob")
    ]
    for time, _, phase, trade in STAGES:
        exchange.advance(local(time))
        if phase != exchange.phase("XYZ"):
            {"closed": exchange.close, "open": exchange.open, "auction": exchange.auction}[phase]()
        if time == "16:00":
            exchange.end_of_day()
        if trade:
            trade(*traders, exchange.change_instrument)
    return [comparable(name, partial(getattr, report)) for name, report in heard]


def comparable(name, read):
    return (
        name,
        read("symbol"),
        *(read(term) or None for term in TERMS),
        *(Decimal(read(each) or 0) for each in NUMBERS),
    )


def scheduled_exchange(folder, time):
    """Not yet started, and the clock that it will run on."""
    (listed := folder / "list.csv").write_text(LISTED)
    exchange = LiveExchange(folder, "--instruments", listed, schedule=",".join(DAY), time_zone=NEW_YORK)
    clock = OffsetClock(folder)
    clock.set(local(time))
    exchange.prefix = clock.prefix
    return exchange, clock


def pass_time(exchange, clock, time, victim):
    """The victim is dead, or at least stopped, from before the time until after it."""
    if victim == "everything":
        exchange.crash()
        clock.set(local(time))
        exchange.start()
    else:
        freeze(exchange.pids()[victim])
        clock.set(local(time))
        exchange.kill(victim)


def test_a_whole_day_with_kills_gives_the_reports_of_the_embedded_exchange(tmp_path):
    exchange, clock = scheduled_exchange(tmp_path, "08:00")

    def change(symbol, **terms):
        operator_of(exchange).ask("change_instrument", symbol=symbol, **terms)

    with exchange:
        assert "Schedule: closed, then auction at 2027-03-15T13:00:00+00:00" in exchange.tradex("ctl", "status")
        for time, victim, phase, trade in STAGES:
            if victim:
                pass_time(exchange, clock, time, victim)
            wait_for(lambda phase=phase: exchange.segment.market[0].phase == Phase[phase.upper()], f"{phase} at {time}")
            if trade:
                with exchange.client("alice") as alice, exchange.client("bob") as bob:
                    trade(alice, bob, change)
        schedule = operator_of(exchange).ask("status")["schedule"]
        assert schedule == {"phase": "closed", "next_phase": "auction", "next_change": "2027-03-16T13:00:00+00:00"}
        expected = embedded_day(tmp_path / "list.csv")
        for name in ("alice", "bob"):
            theirs = [row for row in expected if row[0] == name]
            assert sorted(every_report(exchange, name, len(theirs)), key=symbol_in) == sorted(theirs, key=symbol_in)
    assert {row[5] for row in expected} >= {"Expired", "Auction remainder", "End of day", "Market closed"}
    exchange.tradex("verify")


def test_an_interruption_does_not_reopen_a_market_whose_closing_auction_began_during_downtime(tmp_path):
    exchange, clock = scheduled_exchange(tmp_path, "15:41")
    with exchange:
        with exchange.client("alice") as alice:
            alice.buy("XYZ", 1, 1, tif="gtd", expire_time=local("15:45"))
            crossed = [alice.sell("XYZ", 1, 110).id, alice.buy("XYZ", 1, 110).id]
        pass_time(exchange, clock, "15:52", "everything")
        with exchange.client("alice") as alice:
            assert [order.id for order in alice.open_orders()] == crossed
    exchange.tradex("verify")


def symbol_in(row):
    """Groups answer in turn, so only the order within a symbol is that of one engine."""
    return row[1]


def every_report(exchange, name, count):
    with Dealer(exchange.endpoints["orders_zmq"]) as dealer:
        dealer.log_in(exchange.keys[name], next_seq=1)
        reports = [dealer.receive() for _ in range(count)]
        assert dealer.answer("positions")[0]["seq"] == count
    return [comparable(name, report.get) for report in reports]
