"""Recordings in each format."""

import gzip
import importlib.util
import io
from itertools import islice

from examples.make_recording import NAME, make_up
from tests.fuzz.mutations import spoil_bytes
from tests.fuzz.outcomes import read_table
from tests.recordings.files import databento_text, dbn_bytes
from tests.recordings.flows import meddle, random_records
from tradex_core import Backtest, InputError, Recording
from tradex_core.files.source import Source
from tradex_core.recordings.matching import match_recording

WORDS = [bytes([byte]) for byte in b'",;\t\r\n\0 .-+e\xff'] + b"A B C F M N R T 0 1 2 3 4 5 6 7 -1 32 128 160".split()
WORDS += b"9223372036854775807 -9223372036854775808 1e18 1e-10 100000000000 0.000000001 2261-12-31T00:00:00Z".split()
HAS_DBN = importlib.util.find_spec("databento_dbn") is not None


def spoil_cells(chance, content):
    """Mostly with another row's value, so that the file stays readable and only stops making sense."""
    rows = [line.split(b",") for line in content.splitlines()]
    for _ in range(chance.randint(1, 12)):
        row = chance.choice(rows[1:])
        column = chance.randrange(chance.random() < 0.95, len(row))
        row[column] = chance.choice(WORDS) if chance.random() < 0.1 else chance.choice(rows[1:])[column]
    return b"".join(b",".join(row) + b"\n" for row in rows)


def spoiled_file(chance):
    """Its content and its name."""
    form = chance.choice(["lobster", "csv", *["dbn"] * HAS_DBN])
    if form == "dbn":
        content = spoil_bytes(chance, dbn_bytes(random_records(chance, 60)), keep_size=chance.random() < 0.8)
    else:
        lines = (
            islice(make_up(seed=chance.random()), 100)
            if form == "lobster"
            else databento_text(random_records(chance, 60))
        )
        content = spoil_cells(chance, "".join(lines).encode())
    if chance.random() < 0.1:
        content = gzip.compress(content, mtime=0)
    content = spoil_bytes(chance, content, WORDS) if chance.random() < 0.3 else content
    return content, NAME.replace("_50.", chance.choice(["_50.", "_1."])) if form == "lobster" else "recording"


def fuzz_recordings(chance, _folder, tally, _machine):
    """A file is refused with an InputError, or else it plays to its end, with traders too, and the books stay sound."""
    for _ in range(12):
        try:
            recording = Recording(Source(*spoiled_file(chance)))
        except InputError:
            tally["refused"] += 1
            continue
        outputs = [io.BytesIO() for _ in range(3)]
        outcome = match_recording(recording, recording.instruments, *outputs, is_wide=True)
        _, trades, book = (read_table(output.getvalue()) for output in outputs)
        assert (len(trades), len(book)) == (outcome.trades + 1, outcome.resting + 1)
        tally["trades"] += outcome.trades
        test = Backtest(recording, latency_ns=chance.choice([0, 10**8]))
        period_s = (recording.end_ns - recording.start_ns) / 30e9
        reports = meddle(chance, test, min(max(period_s, 0.001), 300 * 86_400))
        test.run()
        tally["fills"] += sum(report.kind == "fill" for report in reports)
