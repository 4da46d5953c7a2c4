"""The persister's real steps, driven by hand over a small segment."""

import random

from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.settings import Settings
from tradex_core.streams import segment as segments
from tradex_persister.opening import open_exchange
from tradex_persister.writer import Writer


def noise(stream, first, count, size):
    """Records that can be made again from their numbers, and whose words change by every length."""
    made = []
    for sequence in range(first, first + count):
        chance = random.Random(sequence * 32 + stream)
        words = [chance.getrandbits(8 * chance.randrange(9)) for _ in range(4)] + [stream]
        made.append(b"".join(word.to_bytes(8, "little") for word in words).rjust(size, b"\0"))
    return b"".join(made)


class Persister:
    def __init__(self, folder, **settings):
        small = {"groups": 1, "ring_records": 256, "journal_file_bytes": 128 << 10, "max_symbols": 4, "max_accounts": 4}
        self.settings = Settings(data=str(folder / "data"), shared_memory=str(folder), **small | settings)
        self.directory = DataDirectory(self.settings.data)
        self.directory.create()
        self.restart()

    def restart(self, keep_segment=False):
        if hasattr(self, "segment") and not keep_segment:
            segments.remove(self.segment.path)
        self.segment, self.end = open_exchange(self.settings)
        self.writer = Writer(self.segment, self.settings, self.end)
        self.writer.hold_ns = self.writer.sync_interval_ns = 0

    def publish(self, stream, count):
        ring = self.segment.streams[stream]
        assert ring.append(noise(stream, ring.marks.head + 1, count, ring.record_size))
        ring.marks.consumed = max(ring.marks.consumed, ring.marks.head)

    def settle(self):
        while self.writer.poll() + self.writer.syncer.poll():
            pass

    def fill(self, rounds):
        for _ in range(rounds):
            for stream in range(len(self.segment.streams)):
                self.publish(stream, 50)
            self.settle()

    def marks(self, name):
        return [getattr(ring.marks, name) for ring in self.segment.streams]


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def flip(path, offset):
    overwrite(path, offset, bytes([path.read_bytes()[offset] ^ 0x10]))
