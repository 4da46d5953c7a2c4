import random
from datetime import UTC, date, datetime, timedelta, timezone

import pytest

from tradex_core import InputError
from tradex_core.times import format_time, to_time_ns

HALF_PAST_NINE = 1_767_605_400 * 10**9  # 2026-01-05, in UTC


@pytest.mark.parametrize(
    ("value", "later_ns"),
    [
        ("2026-01-05T09:30:00Z", 0),
        (" 2026-01-05t09:30z ", 0),
        ("2026-01-05 09:30:00.123456789 UTC", 123_456_789),
        ("2026-01-05 10:30:00,5+01:00", 500_000_000),
        ("2026-01-05T04:30:00-0500", 0),
        ("2026/1/5 3:00 PM +05:30", 0),
        ("20260105-09:30:00.120Z", 120_000_000),
        ("20260105T113000+02", 0),
        ("05.01.2026 09:30 GMT", 0),
        (str(HALF_PAST_NINE + 1), 1),
        (HALF_PAST_NINE + 1, 1),
        (datetime(2026, 1, 5, 4, 30, 0, 7, timezone(timedelta(hours=-5))), 7000),
    ],
)
def test_spellings_of_one_time(value, later_ns):
    assert to_time_ns("when", value) == HALF_PAST_NINE + later_ns


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (datetime(2026, 1, 5), "has no time zone"),
        ("2026-01-05T09:30:00", "has no time zone"),
        ("2026-01-05", "has no time zone"),
        *((value, "must be a time with its zone") for value in (1.7e9, True, date(2026, 1, 5), [1])),
        *(
            (text, "is no time such as")
            for text in (
                *("", "soon", "09:30Z", "2026-02-29T00:00Z", "2026-13-01T00:00Z", "2026-01-05T24:00Z", "9" * 20),
                *("2026-01-05T09:60Z", "2026-01-05T09:30:60Z", "2026-01-05T09:30:00.Z", "2026-01-05T09:30+1:0"),
                *("2026-01-05T09:30:00.1234567891Z", "1969-12-31T23:59Z", "2262-01-01T00:00Z", "01/05/2026 09:30Z"),
                *("2026-01-05 13:00 PM Z", "2026-01-05T09:30Z\0", "2026-01-05 09:30 EST", "1970-01-01T00:00+01"),
            )
        ),
    ],
)
def test_what_is_no_time_is_refused_with_its_cause(value, cause):
    with pytest.raises(InputError, match=f"^when .*{cause}"):
        to_time_ns("when", value)


def test_the_calendar_agrees_with_pythons():
    chance = random.Random(1)
    for _ in range(3000):
        moment = datetime.fromtimestamp(chance.randrange(9_214_000_000), UTC)
        time_ns = int(moment.timestamp()) * 10**9
        assert to_time_ns("when", moment.isoformat()) == time_ns
        time_ns += chance.choice([0, 10**8, chance.randrange(10**9)])
        assert to_time_ns("when", format_time(time_ns)) == time_ns
