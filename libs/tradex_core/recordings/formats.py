"""The formats of recordings, and how each is recognised. Another needs a row here, and a module with a `read`."""

import re
from pathlib import PurePath
from typing import NamedTuple

from tradex_core.files.source import Source

CELL_END = rb'"? *[,;\t|] *"?'


class Format(NamedTuple):
    name: str
    module: str  # imported only when it is needed, since NumPy is slow to import
    content: bytes  # a pattern for the file's start, unpacked
    file_name: str = r"(?!)"  # a pattern that settles it, unless the content is another format's


FORMATS = [
    Format("Databento DBN", "tradex_core.recordings.dbn", rb"\ADBN[\x01-\x08]"),
    Format(
        "Databento CSV",
        "tradex_core.recordings.databento",
        # An order file may have some of these names among the columns that it does not use.
        rb"(?im)^(?=.*\bts.?event\b)(.*\brtype\b|(?=.*\bts.?recv\b)(?=.*\binstrument.?id\b)(?=.*\baction\b).*\bflags\b)",
    ),
    Format(
        "LOBSTER",
        "tradex_core.recordings.lobster",
        rb'(?i)\A(.*\bdirection\b.*)?\s*"?\d{4,5}([.,]\d+)?'
        + CELL_END.join([b"", rb"[1-7]", rb"-?\d+", rb"\d+", rb"-?\d+", rb"-?1\b(?![.,]\d+[,;])"]),
        r"(?i)_\d{4}-\d\d-\d\d_\d+_\d+_(message|orderbook)_\d+",
    ),
]


def recognise(source: Source) -> Format | None:
    """Call it before anything else reads the source."""
    start = source.peek()
    text = start.translate(None, b"\0\xef\xbb\xbf\xfe\xff")  # a byte-order mark, and the rest of UTF-16
    by_content = (each for each in FORMATS if re.search(each.content, text))
    by_name = (each for each in FORMATS if re.search(each.file_name, PurePath(source.name).name))
    return next(by_content, None) or next(by_name, None)
