"""No tag that could change a trade is passed over, and harmless ones do no harm."""

import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.fix.initiator import frame, timestamp
from tests.support.outside import missing
from tradex_fix.codec import decode
from tradex_fix.dictionary import HEADER, LAYOUTS, TRAILER
from tradex_fix.layout import code_of
from tradex_fix.listings import Listings
from tradex_fix.tag_rules import CONDITIONS, HARMLESS, REFUSED, USED, Subject, is_supported

REQUESTS = "DFGHq"

# The first tag of each is the one that the refusal names.
OTHER_INSTRUMENTS = ["167=OPT|200=202701|201=1|202=200", "200=202701", "201=0", "202=200", "65=WI", "461=OCXXXX"]
OTHER_INSTRUMENTS += ["48=US5949181045|22=4", "460=2", "231=100", "541=20270115"]
OTHER_TERMS = ["15=JPY", "120=JPY", "423=9", "854=1", "63=6", "64=20270101", "236=4.5", "218=10", "775=1", "114=Y"]
OTHER_TERMS += ["121=Y", "192=5", "849=10", "469=100", "75=20200101", "110=x", "210=0", "916=20270101"]


def allowed_tags(kind):
    return LAYOUTS[code_of(kind)].optional | set(LAYOUTS[code_of(kind)].required)


def test_each_tag_of_a_request_is_in_exactly_one_table():
    every = HEADER.union(TRAILER, *map(allowed_tags, REQUESTS))
    tabled = [*USED, *HARMLESS, *CONDITIONS, *REFUSED]
    assert len(set(tabled)) == len(tabled)
    assert every <= set(tabled)


def test_the_requests_have_the_tags_of_the_standard_dictionary():
    path = Path(sys.prefix) / "share/quickfix/FIX44.xml"
    if not path.exists():
        missing("the Python package quickfix-ssl is not installed")
    root = ElementTree.parse(path).getroot()
    numbers = {field.get("name"): int(field.get("number")) for field in root.find("fields")}
    components = {component.get("name"): component for component in root.find("components")}

    def tags_in(node):
        for child in node:
            if child.tag == "component":
                yield from tags_in(components[child.get("name")])
            else:
                yield from (numbers[child.get("name")], *tags_in(child))

    standard = {message.get("msgtype"): set(tags_in(message)) for message in root.find("messages")}
    assert {kind: allowed_tags(kind) for kind in REQUESTS} == {kind: standard[kind] for kind in REQUESTS}
    assert set(tags_in(root.find("header"))) == HEADER


def test_an_order_for_another_instrument_currency_or_unit_does_not_trade(firm, other, symbol):
    other.sell(symbol, 10, "10")
    for fields in OTHER_INSTRUMENTS + OTHER_TERMS:
        firm.order(f"11=a|{fields}")
        assert firm.expect("150=8|39=8|103=11")[58].startswith(f"Tag {fields.partition('=')[0]} ")
    firm.order("11=a")
    firm.expect("150=0")
    firm.expect("150=F|32=10")


def test_every_entry_of_a_group_is_judged(firm, symbol):
    groups = {
        f"454=2|455={symbol}|456=8|455=US5949181045|456=4": "Tag 455 must be the Symbol (55)",
        "711=1|311=MSFT": "Tag 311 is not supported",
        "386=1|336=AFTER-HOURS": "Tag 336 is not supported",
        "232=1|233=MINQTY|234=5": "Tag 233 is not supported",
        "864=1|865=1": "Tag 865 is not supported",
    }
    for fields, text in groups.items():
        firm.send("D", firm.terms("11=a") + fields)
        firm.expect(f"150=8|103=11|58={text}")


def test_a_user_defined_tag_and_hidden_terms_are_refused(firm):
    firm.order("11=a|7928=CN")
    firm.expect("35=3|371=7928")
    firm.send("D", "212=4|213=<a/>|" + firm.terms("11=a"))
    firm.expect("150=8|58=Tag 213 is not supported")


def test_no_other_request_touches_the_stock_for_another_instrument(firm, symbol):
    firm.order("11=a")
    firm.expect("150=0")
    for fields in OTHER_INSTRUMENTS:
        firm.replace(f"11=b|41=a|38=20|{fields}")
        firm.expect("35=9|434=2|102=2|39=0")
        firm.cancel(f"11=b|41=a|{fields}")
        firm.expect("35=9|434=1|102=2|39=0")
        for scope in "17":
            firm.send("q", f"11=m|530={scope}|55={symbol}|60={timestamp()}|{fields}")
            firm.expect("35=r|531=0|532=0")
    firm.status("11=a|167=OPT")
    firm.expect("150=I|39=0|38=10")


def test_harmless_tags_and_values_that_mean_what_the_exchange_does_are_accepted(firm, symbol):
    instrument = f"167=CS|460=5|461=ESVUFR|48={symbol}|22=8|207=XNAS|107=A share|231=1.0|202=0|454=0"
    terms = f"15=USD|423=2|854=0|63=0|114=N|21=1|100=XNAS|528=A|77=O|58=note|75={timestamp()[:8]}|386=0"
    firm.order(f"11=a|{instrument}|{terms}|78=1|79=fund|80=10")
    firm.expect("150=0")
    firm.replace(f"11=b|41=a|1=desk|38=20|{instrument}|{terms}")
    firm.expect("150=5|38=20|1=desk")
    firm.cancel(f"11=c|41=b|152=200|{instrument}")
    firm.expect("150=4")


@pytest.mark.parametrize(
    ("fields", "tag"), [("55=BTC-EUR|15=EUR", 0), ("55=BTC-EUR|15=USD", 15), ("55=BRK-B|15=USD", 0)]
)
def test_a_pair_is_priced_in_its_second_currency(venue, fields, tag):
    message = decode(frame(f"35=D|{fields}|"))
    assert is_supported(15, message.get(15), Subject(message, message.get(55), Listings(venue.segment, "UTC"))) == (
        tag == 0
    )


def test_a_min_qty_or_max_floor_of_zero_means_none(firm, other, symbol):
    firm.order("11=a|110=0|111=0")
    firm.expect("150=0|111=")
    firm.replace("11=b|41=a|110=0.0|111=0|38=20")
    firm.expect("150=5|111=")
    other.sell(symbol, 20, "10")
    firm.expect("150=F|32=20")
    firm.order("11=iceberg|111=2")
    firm.expect("150=0|111=2")
    firm.replace("11=whole|41=iceberg|111=0")
    firm.expect("35=9|102=2")


def test_orig_ord_mod_time_guards_against_a_change_that_the_client_has_not_seen(firm, other, symbol):
    firm.order("11=a")
    firm.expect("150=0")
    other.sell(symbol, 1, "10")
    changed = firm.expect("150=F")[60]
    firm.cancel(f"11=b|41=a|586={timestamp(-600)}")
    firm.expect("35=9|102=5|39=1")
    firm.replace(f"11=b|41=a|38=20|586={changed}")
    changed = firm.expect("150=5")[60]
    firm.cancel(f"11=c|41=b|586={changed[:-4]}")
    firm.expect("150=4")
