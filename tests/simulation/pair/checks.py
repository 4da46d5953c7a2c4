"""The standby's promise: nothing acknowledged is lost, and no two epochs acknowledge different things."""

import hashlib
from collections import defaultdict

from tests.simulation.checks import DETERMINISTIC, KEPT, Broken
from tradex_cli.audit.verification import Verification
from tradex_core.journal.layout import Stream
from tradex_core.streams.reader import Reader

ONE_HISTORY, WHOLE_AGAIN = "one history", "whole again"


class Checks:
    def __init__(self, world):
        self.world = world
        self.streams = defaultdict(bytearray)  # by session and stream: what has been acknowledged
        self.lines = defaultdict(set)  # by session: what a door has let out
        self.readers = {}  # by host
        self.session, self.epoch = "", -1  # the newest that has opened
        self.may_lose = False  # since both machines may have lost writes, or the only one that had them all

    def opened(self, host, segment):
        """Services attach to a segment. A deposed primary's may be the last to do so."""
        session, epoch = segment.session, segment.replication.epoch
        if epoch > self.epoch or (epoch == self.epoch and session != self.session):  # with no standby yet, it stays 0
            if self.session not in ("", session):
                if not self.may_lose:
                    raise Broken(KEPT, f"epoch {epoch} has a new session, though one machine had lost nothing")
                self.world.count("new sessions")
            for stream, ring in enumerate(segment.streams):
                if ring.marks.base < (told := len(self.streams[session, stream]) // ring.record_size):
                    raise Broken(KEPT, f"epoch {epoch} has {ring.marks.base} of stream {stream}'s {told} records")
            if lost := self.lines[session] - host.logged_lines():
                raise Broken(KEPT, f"epoch {epoch} lacks the door's {min(lost)}")
            self.session, self.epoch = session, epoch
            self.world.count("epochs")
        self.readers[host] = []
        for stream, ring in enumerate(segment.streams):
            cursor = host.directory.cursor(stream)
            self.readers[host].append(Reader(ring, cursor, cursor.first_held() - 1, released=True))
        self.watch(host, segment)

    def watch(self, host, segment=None):
        """Whatever is released counts as acknowledged."""
        segment = segment or host.segment
        for stream, reader in enumerate(self.readers[host]):
            at = reader.position * reader.ring.record_size
            if not (records := reader.read(1 << 20)):
                continue
            told = self.streams[segment.session, stream]
            told += bytes(max(at - len(told), 0))  # what retention took before this session began
            if not records.startswith(told[at : at + len(records)]) and any(told[at : at + 8]):
                epoch = segment.replication.epoch
                raise Broken(ONE_HISTORY, f"epoch {epoch} and another have acknowledged different records")
            if segment.replication.epoch < self.epoch and at + len(records) > len(told):
                self.world.tally["records acknowledged late"] += 1
            self.world.tally["records acknowledged"] += max(at + len(records) - len(told), 0) // reader.ring.record_size
            told[at : at + len(records)] = records

    def line_sent(self, session, line):
        self.lines[session].add(line)

    def conclude(self, primary, standby):
        """Returns a digest of the journal."""
        for host in (primary, standby):
            if faults := Verification(host.directory).run().faults:
                raise Broken(DETERMINISTIC, f"on {host.name}: {faults[0]}")
            if lost := self.lines[self.session] - host.logged_lines():
                raise Broken(KEPT, f"{host.name} lacks the door's {min(lost)}")
            for stream, ring in enumerate(primary.segment.streams):
                cursor = host.directory.cursor(stream)
                first = cursor.first_held()
                held = b"".join(cursor.chunks(first, ring.record_size))
                told = self.streams[self.session, stream]
                start = (first - 1) * ring.record_size
                skip = max(len(told) - len(told.lstrip(b"\0")) - start, 0)
                if held[skip:] != told[start + skip :]:
                    raise Broken(KEPT, f"stream {stream} on {host.name} is not what was acknowledged")
        streams = [bytes(self.streams[self.session, stream]) for stream in (Stream.COMMANDS, Stream.REPORTS)]
        is_whole = all(any(records[:256]) for records in streams)  # or retention came before this session
        self.world.treasurer.conclude(primary.processes["oms"].loop.store, streams if is_whole else None)
        if primary.directory.keys_file.read_bytes() != standby.directory.keys_file.read_bytes():
            raise Broken(KEPT, "the standby has other keys")
        return hashlib.sha256(b"".join(self.streams.values())).hexdigest()[:16]
