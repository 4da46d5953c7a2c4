"""Changing a data directory's files so that their checksums still hold. It follows docs/storage.md, not our code."""

import struct
import zlib
from typing import NamedTuple

from tradex_core.journal.files import journal_files, read_header
from tradex_core.journal.layout import HEADER_BYTES, BatchHeader
from tradex_core.journal.snapshots import decode_snapshot, encode_snapshot

BATCH_HEADER_BYTES = 32


class Batch(NamedTuple):
    offset: int
    stream: int
    first: int
    records: list[bytearray]


def batches_of(path):
    content, offset = path.read_bytes(), HEADER_BYTES
    while (header := BatchHeader.from_buffer_copy(content, offset)).size:
        words, at, records = [0] * (32 if header.stream < 2 else 16), offset + BATCH_HEADER_BYTES, []
        for _ in range(header.count):
            changed, at = int.from_bytes(content[at : at + 4], "little"), at + 4
            for word in (word for word in range(32) if changed >> word & 1):
                words[word] ^= int.from_bytes(content[at + 1 : at + 1 + content[at]], "little")
                at += 1 + content[at]
            records.append(bytearray(struct.pack(f"<{len(words)}Q", *words)))
        yield Batch(offset, header.stream, header.first, records)
        offset += header.size


def pack(records):
    packed, before = bytearray(), [0] * 32
    for record in records:
        words = struct.unpack(f"<{len(record) // 8}Q", record)
        differences = [new ^ old for new, old in zip(words, before, strict=False)]
        packed += sum(1 << word for word, difference in enumerate(differences) if difference).to_bytes(4, "little")
        for difference in filter(None, differences):
            length = (difference.bit_length() + 7) // 8
            packed += bytes([length]) + difference.to_bytes(length, "little")
        before = words
    return packed


def write_batches(path, batches, tamper=lambda batch, raw: raw, header=None):
    """Replace a file's batches. `tamper` may change a packed batch, header included, before it gets its checksum."""
    header, body = header or read_header(path), bytearray()
    for batch in batches:
        packed = pack(batch.records)
        packed += bytes(-len(packed) % 8)
        size = BATCH_HEADER_BYTES + len(packed)
        fields = BatchHeader(0, 0x48435442, size, batch.stream, len(batch.records), batch.first, HEADER_BYTES)
        raw = tamper(batch, bytes(fields) + packed)
        seed = header.checksum + HEADER_BYTES + len(body) & 0xFFFFFFFF
        body += zlib.crc32(raw[4:], seed).to_bytes(4, "little") + raw[4:]
    header.synced = header.written = HEADER_BYTES + len(body)
    path.write_bytes((bytes(header).ljust(HEADER_BYTES, b"\0") + body).ljust(path.stat().st_size, b"\0"))


def change_record(journal, stream, sequence, layout, **fields):
    for path in journal_files(journal):
        batches = list(batches_of(path))
        for batch in batches:
            if batch.stream == stream and 0 <= sequence - batch.first < len(batch.records):
                record = layout.from_buffer(batch.records[sequence - batch.first])
                for name, value in fields.items():
                    setattr(record, name, value)
                write_batches(path, batches)
                return path
    raise LookupError(f"stream {stream} has no record {sequence}")


def change_snapshot(path, change):
    snapshot = decode_snapshot(path.read_bytes())
    change(snapshot)
    path.write_bytes(b"".join(encode_snapshot(snapshot)))


def flip_byte(path, offset):
    with path.open("r+b") as file:
        file.seek(offset)
        value = file.read(1)[0]
        file.seek(offset)
        file.write(bytes([value ^ 0x5A]))
