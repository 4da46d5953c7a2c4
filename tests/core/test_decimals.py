"""Decimal text against Python's own exact arithmetic."""

from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.desks import probe
from tradex_core.decimals import join_decimal, split_decimal
from tradex_core.records import INT64_MAX, INVALID, MAX_PLACES, NOT_A_NUMBER, NOT_GIVEN

seeded = settings(max_examples=200, derandomize=True, deadline=None, database=None)
digit_runs = st.text("0000123456789", max_size=21)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", (0, NOT_GIVEN)),
        ("12.30", (123, 1)),
        ("100.0", (100, 0)),
        ("+.5", (5, 1)),
        ("-5.", (-5, 0)),
        ("-0e999", (0, 0)),
        ("1E-18", (1, 18)),
        ("0" * 500 + "1." + "0" * 500, (1, 0)),
        (repr(0.1 + 0.2), (30000000000000004, 17)),
        (str(INT64_MAX), (INT64_MAX, 0)),
    ],
)
def test_numbers(text, expected):
    assert split_decimal(text) == expected


@pytest.mark.parametrize(
    "text",
    [*".-+e ", "1e", "e1", "1e+", "1e1.0", "1e1000", "1..2", "--1", "1,5", "1_0", " 1", "1\0", "nan", "inf", "0x1"],
)
def test_what_is_no_number(text):
    assert split_decimal(text) == (0, NOT_A_NUMBER)


@pytest.mark.parametrize("text", [str(INT64_MAX + 1), "1e19", "1e-19", "9" * 40, "\N{ARABIC-INDIC DIGIT THREE}"])
def test_what_does_not_fit_is_refused_and_not_rounded(text):
    assert split_decimal(text) == (0, NOT_A_NUMBER)


@seeded
@given(st.sampled_from(["", "-", "+"]), digit_runs, digit_runs, st.none() | st.integers(-25, 25))
def test_any_number_is_read_exactly_or_refused(sign, whole, fraction, exponent):
    text = f"{sign}{whole or 0}.{fraction}" + ("" if exponent is None else f"e{exponent}")
    value = Fraction(Decimal(text))
    places = next(places for places in range(99) if (value * 10**places).denominator == 1)
    fits = places <= MAX_PLACES and abs(value) * 10**places <= INT64_MAX
    assert split_decimal(text) == ((value * 10**places, places) if fits else (0, NOT_A_NUMBER))


@seeded
@given(st.integers(-2, 10**6), st.integers(0, 12), st.integers(0, 18), st.integers(1, 25), st.integers(0, 18))
def test_ticks_are_counted_exactly_or_not_at_all(number, zeros, places, step_digits, step_places):
    value = Fraction(number * 10**zeros, 10**places)
    count = value / Fraction(step_digits, 10**step_places)
    valid = count > 0 and count.denominator == 1 and count * step_digits <= INT64_MAX
    assert probe().steps(number * 10**zeros, places, step_digits, step_places) == (count if valid else INVALID)


def test_joining_ignores_the_decimal_context():
    with localcontext(prec=2):
        assert str(join_decimal(INT64_MAX, 18)) == "9.223372036854775807"
