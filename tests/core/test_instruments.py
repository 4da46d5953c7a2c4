from decimal import localcontext

import pytest

from tradex_core.engine.checks import for_next_day
from tradex_core.errors import InputError
from tradex_core.instruments import Instrument, from_listing, to_listing
from tradex_core.records import INT64_MAX, MAX_LOTS, MAX_TICKS, NO_PROTECTION, WHOLE, Listing

FULL = {"min_quantity": "0.01", "max_quantity": 5, "ltp": "100.05", "lower_limit": 90, "upper_limit": 110.1}
FULL |= {"band_percent": "12.345", "protection_ticks": "0", "allocation": "PRO_RATA", "group": 1}


def test_the_defaults():
    listing = to_listing(Instrument("A"), 1)
    assert (listing.tick_digits, listing.tick_places, listing.lot_digits, listing.lot_places) == (1, 2, 1, 0)
    assert (listing.min_lots, listing.max_lots, listing.max_ticks) == (1, MAX_LOTS, MAX_TICKS)
    assert (listing.band, listing.protection_ticks) == (WHOLE // 10, NO_PROTECTION)


def test_every_rule_survives_the_record_whatever_the_decimal_context():
    with localcontext(prec=2):
        instrument = Instrument("BTC/USD", "0.05", "0.002", **FULL)
        listing = to_listing(instrument, 2)
        assert from_listing(listing) == instrument
    assert (listing.min_lots, listing.max_lots, listing.last_price, listing.upper_limit) == (5, 2500, 2001, 2202)


def test_a_coarse_tick_or_lot_lowers_the_maximum_so_that_reports_cannot_overflow():
    listing = to_listing(Instrument("A", 10**6, 10**9), 1)
    assert (listing.max_ticks, listing.max_lots) == (INT64_MAX // 10**6, INT64_MAX // 10**9)


def test_a_symbol_s_group_is_the_same_in_every_process():
    assert [to_listing(Instrument(symbol), 4).group for symbol in ("A", "B", "C", "D")] == [3, 1, 3, 0]
    with pytest.raises(InputError, match="names group 2, but groups run from 0 to 1"):
        to_listing(Instrument("A", group=2), 2)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        *(({"symbol": symbol}, "is not 1 to 32") for symbol in ("", "A B", "A,B", "A:B", "A\n", "x" * 33, "É", 7)),
        ({"tick_size": 0}, "must be above 0"),
        ({"lot_size": -1}, "must be above 0"),
        ({"tick_size": "nan"}, "tick_size must be a number"),
        ({"lot_size": ""}, "lot_size must be a number"),
        ({"ltp": 0.1 + 0.2}, "ltp 0.30000000000000004 is not a multiple of 0.01"),
        ({"ltp": 0}, "ltp must be from 0.01"),
        ({"max_quantity": MAX_LOTS + 1}, "max_quantity must be from 1 to"),
        ({"min_quantity": 3, "max_quantity": 2}, "min_quantity is above max_quantity"),
        ({"lower_limit": 3, "upper_limit": 2}, "lower_limit is above upper_limit"),
        ({"band_percent": -1}, "band_percent must be from"),
        ({"protection_ticks": "1.5"}, "protection_ticks 1.5 is not a multiple of 1"),
        ({"allocation": "random"}, "allocation must be fifo or pro_rata"),
        ({"group": 16}, "group must be from 0 to 15"),
    ],
)
def test_rules_that_make_no_sense_are_named(rules, message):
    with pytest.raises(InputError, match=message):
        Instrument(**{"symbol": "A"} | rules)


@pytest.mark.parametrize(
    ("rules", "limits"),
    [
        ({"ltp": 109, "lower_limit": 90, "upper_limit": 110}, (99, 119)),
        ({"ltp": 109, "lower_limit": 90}, (90, 0)),
        ({"lower_limit": 90, "upper_limit": 110}, (90, 110)),
        ({"ltp": MAX_TICKS, "lower_limit": 2, "upper_limit": 3, "band_percent": 1000}, (1, MAX_TICKS)),
    ],
)
def test_the_next_day_s_limits(rules, limits):
    listing = Listing.from_buffer(for_next_day(bytes(to_listing(Instrument("A", 1, **rules), 1))))
    assert (listing.lower_limit, listing.upper_limit) == limits
