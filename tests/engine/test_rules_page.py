from tests.support.outside import ROOT
from tradex_core.reasons import REASON_TEXT
from tradex_core.records import Reason


def test_every_reason_has_words_and_the_rules_page_explains_them():
    page = (ROOT / "docs" / "rules.md").read_text()
    assert [reason for reason in Reason if reason and f"`{REASON_TEXT[reason]}`" not in page] == []
