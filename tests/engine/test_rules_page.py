import re

from tests.support.outside import ROOT
from tradex_core.reasons import REASON_TEXT
from tradex_core.records import Reason


def test_the_rules_page_gives_every_reason_with_its_code_name_and_words():
    page = (ROOT / "docs" / "rules.md").read_text()
    rows = re.findall(r"^\| (\d+) \| `(\w+)` \| `([^`]+)` \|", page, re.MULTILINE)
    assert set(rows) == {(str(reason.value), reason.name, REASON_TEXT[reason]) for reason in Reason if reason}
