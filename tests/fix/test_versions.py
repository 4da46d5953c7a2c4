"""FIX 4.2 and 5.0 SP2, where they differ from 4.4."""

import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.fix.initiator import VERSIONS, timestamp
from tests.support.outside import missing
from tradex_fix import versions
from tradex_fix.dictionary import GROUPS, HEADER, LAYOUTS, REPEATABLE
from tradex_fix.layout import text_of


class Standard:
    def __init__(self, *names):
        paths = [Path(sys.prefix) / f"share/quickfix/{name}.xml" for name in names]
        if not paths[0].exists():
            missing("the Python package quickfix-ssl is not installed")
        roots = [ElementTree.parse(path).getroot() for path in paths]
        self.numbers = {each.get("name"): int(each.get("number")) for root in roots for each in root.find("fields")}
        self.components = {each.get("name"): each for root in roots for each in root.iterfind("components/*")}
        self.messages = {each.get("msgtype"): each for root in roots for each in root.find("messages")}
        self.header = roots[-1].find("header")

    def walk(self, node, repeats=False):
        """Each tag, whether it is in a group, and for a group's count the tag that begins an entry."""
        for child in node:
            if child.tag == "component":
                yield from self.walk(self.components[child.get("name")], repeats)
            else:
                yield self.numbers[child.get("name")], repeats, next(self.walk(child), [None])[0]
                yield from self.walk(child, True)


@pytest.mark.parametrize(
    ("version", "names"),
    [(versions.FIX_4_2, ["FIX42"]), (versions.FIX_4_4, ["FIX44"]), (versions.FIX_5_0_SP2, ["FIX50SP2", "FIXT11"])],
    ids=VERSIONS,
)
def test_the_tables_allow_all_that_the_standard_dictionary_does(version, names):
    standard = Standard(*names)
    assert {tag for tag, _, _ in standard.walk(standard.header)} <= HEADER | version.header
    for kind, layout in LAYOUTS.items():
        fields = list(standard.walk(standard.messages.get(text_of(kind), ())))
        assert {tag for tag, _, _ in fields} <= layout.optional.union(layout.required, version.bodies.get(kind, ()))
        if text_of(kind) != "c":
            assert all(GROUPS[tag] == first for tag, _, first in fields if first)
            assert layout.lists_symbols or {tag for tag, repeats, _ in fields if repeats} <= REPEATABLE


def test_fix_4_2_has_its_own_words(venue, other, symbol):
    with venue.initiator(symbol, version="FIX.4.2") as firm:
        firm.log_on()
        firm.order("11=a|21=1|47=A|109=desk|76=broker|204=0|439=clearer|440=7")
        firm.expect("20=0|150=0|39=0")
        firm.replace("11=b|41=a|38=20")
        firm.expect("20=0|150=5|39=5")
        other.sell(symbol, 4, "10")
        firm.expect("20=0|150=1|39=1|32=4|31=10|527=|851=")
        firm.replace("11=c|41=b|38=10")
        firm.expect("150=5|39=1")
        firm.status("11=c")
        firm.expect("20=3|150=1|39=1")
        other.sell(symbol, 6, "10")
        firm.expect("150=2|39=2")
        firm.order("11=d|205=15")
        firm.expect("150=8|103=0|58=Tag 205 is not supported")
        firm.cancel("11=e|41=c")
        firm.expect("35=9|102=0")
        assert firm.wire.version == "FIX.4.2"


def test_fix_5_has_display_quantity_and_no_other_application(venue, symbol):
    with venue.initiator(symbol, version="FIXT.1.1") as firm:
        assert firm.log_on()[1137] == "9"
        firm.send("D", "1128=9|" + firm.terms("11=a|1138=2|1028=N|1091=Y"))
        firm.expect("150=0|111=2")
        for fields in ("1138=0", "1138=2|111=3", "1089=5", "1100=4", "1031=AON"):
            firm.order(f"11=b|{fields}")
            assert firm.expect("150=8|103=11")[58].startswith(f"Tag {fields[:4]} ")
        firm.send("D", "1128=6|" + firm.terms("11=b"))
        firm.expect("35=3|371=1128|373=5")
        firm.send("q", f"11=m|530=7|60={timestamp()}")
        firm.expect("150=4")
        report = firm.expect("35=r|533=1")
        assert report[1369] == report[37]


def test_a_resend_is_in_the_version_of_the_connection(firm, other, symbol):
    other.sell(symbol, 10, "10")
    firm.order("11=a")
    firm.expect("150=0|20=")
    fill = firm.expect("34=3|150=F")
    firm.log_out()
    firm.version = "FIX.4.2"
    firm.log_on()
    firm.send("2", "7=3|16=3")
    firm.expect(f"34=3|43=Y|20=0|150=2|17={fill[17]}")
