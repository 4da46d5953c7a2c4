import doctest

from tests.support.outside import ROOT


def test_the_sessions_in_the_docs_give_what_they_show():
    failed, attempted = doctest.testfile(str(ROOT / "docs" / "python.md"), module_relative=False)
    assert (failed, attempted > 10) == (0, True)
