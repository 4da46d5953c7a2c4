"""Order and instruments files."""

import gzip
import io
import lzma
from functools import partial
from pathlib import Path

from tests.fuzz.mutations import spoil_bytes
from tests.fuzz.outcomes import read_table
from tradex_core.errors import InputError
from tradex_core.files.instruments import load_instruments, read_instruments
from tradex_core.files.matching import match_orders
from tradex_core.files.orders import read_orders
from tradex_core.files.preview import preview
from tradex_core.files.source import Source

EXAMPLES = Path(__file__).parents[2] / "examples" / "files"
INSTRUMENTS = (EXAMPLES / "instruments.csv").read_bytes()
ORDERS = [
    (EXAMPLES / name).read_bytes() for name in ("orders.csv", "order_types.csv", "mistakes.csv", "trading_day.csv")
]
WORDS = [bytes([byte]) for byte in b"\",;\t\r\n\0 .-+=@#'|\xff\xc3"] + [b'""', b"\r\n", b"\xef\xbb\xbf", b"sep=;\n"]
WORDS += [
    b"1e999",
    b"1e-18",
    b"9223372036854775807",
    b"0.000000000000000001",
    b"1,000.5",
    b"1.000,5",
    b"NaN",
    b"x" * 65,
]
WORDS += (
    b"market cancel amend halt auction open end_of_day stop_limit FOK pro_rata Price Account Rose Type Note".split()
)
WORDS += b"gtd opg cls close trailing_stop 2% 0% % 23:59:60 1/2/2026 2261-12-31 9e18 ETH-25JUN27-4000-P".split()
WORDS += ["é".encode(), "１".encode(), "\u00a0".encode()]  # noqa: RUF001


def spoil_cells(chance, content):
    rows = [line.split(b",") for line in content.splitlines()]
    for _ in range(chance.randint(1, 8)):
        row = chance.choice(rows)
        row[chance.randrange(len(row))] = chance.choice([*WORDS, *chance.choice(rows)])
    return b"\n".join(map(chance.choice([b",", b",", b",", b";", b"\t", b" "]).join, rows))


def spoil_file(chance, content):
    if chance.random() < 0.6:
        content = spoil_cells(chance, content)
    if chance.random() < 0.1:
        content = content.decode(errors="replace").encode(chance.choice(["utf-16", "utf-16-be", "utf-32", "utf-8-sig"]))
    if chance.random() < 0.1:
        content = chance.choice([partial(gzip.compress, mtime=0), partial(lzma.compress, preset=0)])(content)
    return spoil_bytes(chance, content, WORDS) if chance.random() < 0.7 else content


def fuzz_files(chance, _folder, tally, _machine):
    """A file is refused with an InputError, or else every row is read and every output is well formed."""
    listed = [read_instruments(Source(INSTRUMENTS, "instruments.csv")), load_instruments("flowers"), None]
    for _ in range(30):
        original = chance.choice(ORDERS)
        content, outputs = spoil_file(chance, original), [io.BytesIO() for _ in range(3)]
        clock = "Time" if original is ORDERS[-1] and chance.random() < 0.7 else None
        try:
            instruments = chance.choice(listed)
            if chance.random() < 0.2:
                instruments = read_instruments(Source(spoil_file(chance, INSTRUMENTS), "instruments.csv"))
            summary = match_orders(Source(content, "orders.csv", clock=clock), instruments, *outputs)
        except InputError:
            tally["refused"] += 1
            continue
        tally["matched"] += 1
        tally["trades"] += summary.trades
        report, trades, book = (read_table(output.getvalue()) for output in outputs)
        assert (len(report), len(trades), len(book) - 1 <= summary.resting) == (
            sum(summary.statuses.values()) + 1,
            summary.trades + 1,
            True,
        )
        rows = sum(1 for _ in read_orders(Source(content, "orders.csv", clock=clock)))
        assert rows == preview(Source(content, "orders.csv", clock=clock)).total == summary.requests
