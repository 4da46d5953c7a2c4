"""Numbers as a file writes them: with a decimal point or a decimal comma, and perhaps with grouped digits."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

GROUPING = r"[ '\u2019\u00a0\u202f{other}]"
FORM = r"[-+]?(?:(?:\d*|[1-9]\d{{0,2}}(?:{grouping}\d{{3}})+)(?:[{mark}]\d*)?)(?:[eE][-+]?\d+)?"
FORMS = {
    mark: re.compile(FORM.format(mark=mark, grouping=GROUPING.format(other=other)), re.ASCII)
    for mark, other in (".,", ",.")
}
REMEDY = "Write it another way, or give --decimal point or --decimal comma"


def readings(text: str) -> dict[str, str]:
    """For each decimal mark under which the text is a number, that number written plainly."""
    if not re.search("[0-9]", text):
        return {}
    marks = [mark for mark, form in FORMS.items() if form.fullmatch(text)]
    return {mark: re.sub(f"[^-+0-9eE{mark}]", "", text).replace(",", ".") for mark in marks}


class Notation:
    """A file has one decimal mark. The first number that can be read in only one way settles it."""

    def __init__(self, mark: str | None, fallback: str | None, nearby: Callable[[], Iterable[str]]) -> None:
        """`nearby` gives the file's next numbers. `fallback` is the mark to assume if none of them settles it."""
        self.mark = mark
        self.fallback = fallback
        self.nearby = nearby
        self.given = mark is not None
        self.doubtful = ""  # the first number that only the file's mark could decide
        self.contrary = ""  # the first that has the other mark

    def plain(self, text: str) -> str:
        """The number with a decimal point and no grouping, or `?`. Raises ValueError if it could be either of two."""
        options = readings(text)
        if not self.mark and len(options) == 1:
            (self.mark,) = options
        elif not self.mark and len(set(options.values())) == 2:
            self.mark = self.settle(text, options)
        if not self.given:
            self.check_agreement(text, options)
        return options.get(self.mark or ".", "?")

    def check_agreement(self, text: str, options: dict[str, str]) -> None:
        """A file that mixes the marks cannot vouch for a number such as 1.000."""
        is_usual = self.mark and self.mark == self.fallback and self.mark in text
        if len(set(options.values())) == 2 and not is_usual:
            self.doubtful = self.doubtful or text
        elif len(options) == 1 and self.mark not in options:
            self.contrary = self.contrary or text
        if self.doubtful and self.contrary:
            raise ValueError(
                f"the number {self.doubtful} is ambiguous, because {self.contrary} has another decimal mark than the "
                f"file's other numbers. {REMEDY}"
            )

    @property
    def checks_grouping(self) -> bool:
        """Whether `plain` must see a number such as 1.000, even though the mark is settled."""
        return not (self.given or self.doubtful or self.mark == self.fallback)

    def settle(self, text: str, options: dict[str, str]) -> str:
        for other in map(readings, self.nearby()):
            if len(other) == 1:
                return next(iter(other))
        if self.fallback and self.fallback in text:
            return self.fallback
        raise ValueError(
            f"the number {text} is ambiguous: it is {options['.']} with a decimal point and {options[',']} with a "
            f"decimal comma. {REMEDY}"
        )
