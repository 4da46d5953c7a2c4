"""Databento's binary format. Its maker's decoder reads the metadata, and any file that has several kinds of record."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from types import ModuleType
from typing import Any

import numpy as np

from tradex_core.recordings.compiled import MboReader
from tradex_core.recordings.databento import ACTS, DAY_NS, FLAGS, SIDES, Converter, other_schema
from tradex_core.recordings.layout import MBO, Act, Flag, MboRecord
from tradex_core.recordings.reading import MESSAGE, Batch, Reading
from tradex_core.records import Phase

PRELUDE_BYTES = 8  # DBN, the version, and the length of the rest of the metadata
MAX_METADATA_BYTES = 1 << 28
EPOCH_DAY = date(1970, 1, 1).toordinal()
FIELDS: dict[str, Any] = dict(np.dtype(MboRecord).fields or {})  # each one's type and offset
NO_ORDER = "the record is no order's, so the file is damaged or several were joined"
PHASES = {
    **dict.fromkeys(("PRE_OPEN", "PRE_CROSS", "QUOTING", "CROSS", "ROTATION"), Phase.AUCTION),
    **dict.fromkeys(("HALT", "PAUSE", "SUSPEND", "NOT_AVAILABLE_FOR_TRADING"), Phase.HALTED),
    **dict.fromkeys(("CLOSE", "POST_CLOSE"), Phase.CLOSED),
    "TRADING": Phase.OPEN,
}


def read(reading: Reading) -> Iterator[Batch]:
    try:
        import databento_dbn
    except ImportError:
        raise reading.source.error("DBN needs Databento's decoder: pip install databento-dbn") from None
    reading.unit = "record"
    try:
        yield from File(reading, databento_dbn).batches()
    except databento_dbn.DBNError as error:
        raise reading.source.error(f"the DBN data is damaged: {error}") from None


class File:
    def __init__(self, reading: Reading, library: ModuleType) -> None:
        self.reading = reading
        self.library = library
        self.converter = Converter(reading)
        self.blocks = reading.source.open_content()[0]
        self.rest = b""
        self.count = 0  # of the records so far
        self.head = self.take(PRELUDE_BYTES)
        if (length := int.from_bytes(self.head[4:], "little")) > MAX_METADATA_BYTES:
            raise reading.source.error(f"its metadata is longer than the limit of {MAX_METADATA_BYTES:,} bytes")
        self.head += self.take(length)
        self.metadata = library.Metadata.decode(self.head)
        self.names: dict[str, list[tuple[range, str]]] = {}  # by an instrument's ID: its days, and its symbol
        for symbol, intervals in self.metadata.mappings.items():
            for each in intervals:
                days = range(each["start_date"].toordinal() - EPOCH_DAY, each["end_date"].toordinal() - EPOCH_DAY)
                instrument_id, name = (
                    (each["symbol"], symbol) if each["symbol"].isdecimal() else (symbol, each["symbol"])
                )
                self.names.setdefault(instrument_id, []).append((days, name))
        size = library.MBOMsg.size_hint + 8 * self.metadata.ts_out
        formats, offsets = zip(*FIELDS.values(), strict=True)
        self.record = np.dtype({"names": list(FIELDS), "formats": formats, "offsets": offsets, "itemsize": size})
        self.reader = MboReader(size, ACTS.tobytes(), SIDES.tobytes(), FLAGS.tobytes())

    def take(self, size: int) -> bytes:
        taken = bytearray(self.rest)
        while len(taken) < size:
            if (block := next(self.blocks, None)) is None:
                raise self.reading.source.error("the file is cut short, within its metadata")
            taken += block
        self.rest = bytes(taken[size:])
        return bytes(taken[:size])

    def batches(self) -> Iterator[Batch]:
        if self.metadata.schema is None:
            yield from self.mixed_batches()
        elif self.metadata.schema == self.library.Schema.MBO:
            yield from self.plain_batches()
        else:
            raise self.reading.source.error(other_schema(str(self.metadata.schema)))
        if self.rest:
            raise self.reading.error("the file is cut short, in the middle of this record", self.count + 1)

    def plain_batches(self) -> Iterator[Batch]:
        """Records of one size need no decoding: they are an array as they stand."""
        block: bytes | None = b""
        while block is not None:
            content = self.rest + block
            whole = len(content) - len(content) % self.record.itemsize
            self.rest = content[whole:]
            if whole:
                yield self.convert(memoryview(content)[:whole])
            block = next(self.blocks, None)

    def convert(self, content: bytes | memoryview) -> Batch:
        records = np.frombuffer(content, self.record)
        places = range(self.count + 1, self.count + 1 + len(records))
        self.count += len(records)
        columns = {name: records[name] for name in FIELDS}

        def name_at(row: int) -> str:
            return self.name_of(int(records["instrument_id"][row]), int(records["ts_recv"][row]))

        messages = np.empty(len(records), MESSAGE)
        if not self.reader.read(content, messages):
            is_other = (records["length"] != self.record.itemsize // 4) | (records["rtype"] != MBO)
            self.reading.check(is_other, places, NO_ORDER)
            return self.converter.convert(columns, places, name_at)  # which names the fault
        messages["symbol"] = self.converter.find_symbols(columns, name_at)
        return Batch(messages, places)

    def name_of(self, instrument_id: int, time_ns: int) -> str:
        """Its symbol on that day, or else its latest."""
        names = self.names.get(str(instrument_id), [(range(0), "")])
        return next((name for days, name in names if time_ns // DAY_NS in days), names[-1][1])

    def mixed_batches(self) -> Iterator[Batch]:
        """As a live session gives them: with the symbols among the records, and perhaps the trading status."""
        decoder = self.library.DBNDecoder()
        decoder.write(self.head)
        decoder.decode()
        block: bytes | None = self.rest
        while block is not None:
            decoder.write(block)
            for kind, records in groupby(decoder.decode(), type):
                if kind is self.library.MBOMsg:
                    size = self.record.itemsize
                    yield self.convert(b"".join([bytes(record).ljust(size) for record in records]))
                else:
                    yield from filter(None, map(self.read_other, records))
            block = next(self.blocks, None)
        self.rest = decoder.buffer()

    def read_other(self, record: Any) -> Batch | None:
        self.count += 1
        if isinstance(record, self.library.SymbolMappingMsg):
            self.names[str(record.instrument_id)] = [(range(0), record.stype_out_symbol)]
        elif not isinstance(record, self.library.StatusMsg):
            self.reading.source.warn(f"its records of the kind {type(record).__name__} are passed over")
        elif (phase := PHASES.get(getattr(record.action, "name", ""))) is not None:
            name = self.name_of(record.instrument_id, record.ts_recv)
            message = np.zeros(1, MESSAGE)
            message["symbol"] = self.converter.index_of(name, record.publisher_id, record.instrument_id)
            message["time_ns"] = record.ts_recv if record.ts_recv < 2**63 else 0
            message["action"], message["phase"] = Act.SET_PHASE, phase
            message["flags"] = Flag.LAST | Flag.UNTIMED
            return Batch(message, range(self.count, self.count + 1))
        return None
