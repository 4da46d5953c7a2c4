"""Users' text in a CSV cell."""

import re

# A spreadsheet runs a cell that begins with one of these, unless it is a plain number. A leading apostrophe stops that.
FORMULA = re.compile(r"'*(?![-+]\d+(\.\d+)?\Z)[-+=@\t\r\n]", re.ASCII)
NEEDS_QUOTES = re.compile(r'[,";\t\r\n#]')  # spreadsheets in many countries split at semicolons


def as_text(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would run it. For use with the csv module."""
    return "'" + text if FORMULA.match(text) else text


def from_text(text: str) -> str:
    """The inverse of `as_text`."""
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def text_cell(text: str) -> str:
    """`as_text`, in quotes where CSV needs them."""
    text = as_text(text)
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text
