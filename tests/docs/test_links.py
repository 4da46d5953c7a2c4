"""The manual points only at pages, headings, files and names that exist."""

import re

import pytest

from tests.support.outside import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
LINK = re.compile(r"\[([^\]]*)\]\((?!https?:)([^)#]*)#?([^)]*)\)")
PATH = re.compile(r"(?<![\w./-])(?:\.ci|bench|deploy|docker|docs|examples|libs|services|stubs|tests|tools)/[\w./*-]*")
PLACEHOLDER = re.compile(r"/(NAME|mine)\b")  # for the reader to fill in, or to make
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def links(page):
    """Each one's text, file and anchor."""
    return [(text, page.parent / path if path else page, anchor) for text, path, anchor in LINK.findall(prose(page))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def defines(source, name):
    return re.search(rf"\b(?:class|def|function) {name}\b|^{name}\b.*=", source.read_text(), re.MULTILINE)


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    assert [file for _, file, _ in links(page) if not file.exists()] == []
    assert [(file.name, anchor) for _, file, anchor in links(page) if anchor and anchor not in anchors(file)] == []


@each_page
def test_a_name_that_links_to_source_is_defined_there(page):
    named = [(text.strip("`"), file) for text, file, _ in links(page) if file.suffix in (".py", ".js") and "`" in text]
    names = [(part, file) for name, file in named if not name.endswith(file.name) for part in name.split(".")]
    assert [(name, file.name) for name, file in names if not defines(file, name)] == []


@each_page
def test_paths_exist(page):
    paths = [path.rstrip("./") for path in PATH.findall(page.read_text()) if not PLACEHOLDER.search(path)]
    assert [path for path in paths if not any(ROOT.glob(path))] == []


def test_the_readme_lists_every_page():
    listed = {file for _, file, _ in links(ROOT / "README.md")}
    assert [page.name for page in PAGES if page not in listed] == ["README.md"]


def test_the_architecture_names_every_part_of_the_core():
    core = (ROOT / "libs" / "tradex_core").iterdir()
    parts = {path.stem for path in core if path.suffix == ".py" or (path / "__init__.py").exists()} - {"__init__"}
    rows = re.findall(r"^\| (?:\d+ )?\| (`.*?`) \|", (ROOT / "docs" / "architecture.md").read_text(), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(rows))) == parts
