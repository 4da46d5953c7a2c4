"""Promises 1 to 4 of docs/architecture.md, checked against what people were told and what the journal holds."""

import ctypes
import hashlib
import os
from collections import defaultdict

from tradex_cli.audit.verification import Verification
from tradex_core.desk.desk import save_store
from tradex_core.desk.layout import LiveOrder
from tradex_core.journal.files import journal_files
from tradex_core.journal.layout import Stream
from tradex_core.journal.scan import Scan
from tradex_core.records import (
    EXTENSION_BYTES,
    REPORT_WIRE_OFFSET,
    REQUEST_WIRE_OFFSET,
    Command,
    CommandKind,
    Extension,
    ExtensionCommand,
    Option,
    Reason,
    Report,
    ReportExtension,
    ReportFlag,
    ReportKind,
    RequestKind,
)
from tradex_core.runtime.directory import DataDirectory

DETERMINISTIC, KEPT, ONCE, BOUNDED = "deterministic", "acknowledged means kept", "exactly once", "bounded"
NEWER_CANCELS = (Reason.EXPIRED, Reason.AUCTION_REMAINDER, Reason.TERMS_CHANGED)
REQUEST_KINDS = (CommandKind.NEW, CommandKind.CANCEL, CommandKind.AMEND, CommandKind.ANSWER)


class Broken(Exception):
    def __init__(self, promise, how):
        super().__init__(f"{promise}: {how}")


def table(layout, records):
    return (layout * (len(records) // ctypes.sizeof(layout))).from_buffer_copy(records)


def with_extensions(records):
    """Each report with the fields of the extension before it, if it has one."""
    for index, record in enumerate(records):
        if record.kind != ReportKind.EXTENSION:
            yield record, bytes(ReportExtension.from_buffer_copy(records[index - 1]).fields) if record.extended else b""


def as_sent(report, extension):
    """Its bytes on the wire, and its extension with its figures, wherever those were."""
    fields = Extension.from_buffer_copy(extension.ljust(EXTENSION_BYTES, b"\0"))
    fields.average_price[0] |= report.average_price
    if report.fee:
        fields.fee[:] = [report.fee, report.fee >> 63, report.fee >> 63]
    return bytes(report)[REPORT_WIRE_OFFSET : Report.average_price.offset], bytes(fields) * any(bytes(fields))


class Checks:
    def __init__(self, world):
        self.world = world
        self.archive = DataDirectory(world.folder / "archive")  # has a link to every journal file that there ever was
        self.archive.create()
        self.segment = None
        self.may_lose = self.has_lost = False  # whether `async` has run since the last sync, and then the host failed
        self.requests, self.extensions = {}, {}  # by sender and number
        self.reports, self.events, self.refusals = [], [], []  # what people were told, until it is compared
        self.next_seqs, self.answers = {}, {}  # by sender

    def journal_opened(self, segment, end):
        is_new_session = self.segment and segment.session != self.segment.session
        if is_new_session and not self.has_lost:
            raise Broken(KEPT, "the session changed though nothing could be lost")
        for stream, ring in enumerate(self.segment.streams if self.segment else []):
            promised = ring.marks.durable if is_new_session else max(ring.marks.released, ring.marks.durable)
            if end.positions[stream] < promised:
                raise Broken(KEPT, f"stream {stream} ends at {end.positions[stream]}, but {promised} was promised")
        self.world.tally["new sessions"] += bool(is_new_session)
        self.world.tally["torn tails"] += bool(end.torn_bytes)
        self.segment, self.may_lose, self.has_lost = segment, self.world.settings.durability == "async", False

    def host_failing(self):
        if self.may_lose and not self.has_lost:
            self.compare_with_told(self.read_journal())
            self.has_lost = True

    def submitted(self, trader, number, request, extension):
        request.sender, request.number = trader.session.sender, number
        request.options |= trader.options
        self.requests[request.sender, number] = trader.account, bytes(request)[REQUEST_WIRE_OFFSET:]
        self.extensions[request.sender, number] = extension.ljust(EXTENSION_BYTES, b"\0")

    def received(self, trader, records):
        sender = trader.session.sender
        for report, extension in with_extensions(table(Report, records)):
            if report.seq != self.next_seqs.get(sender, report.seq):
                raise Broken(ONCE, f"report {report.seq} came in place of {self.next_seqs[sender]}")
            self.next_seqs[sender] = report.seq + 1
            if report.sender == sender and report.flags & ReportFlag.LAST:
                if report.number != self.answers.get(sender, 0) + 1:
                    raise Broken(ONCE, f"request {report.number} was answered after {self.answers.get(sender, 0)}")
                self.answers[sender] = report.number
            if not self.has_lost and trader.session.name == self.segment.session:  # else it was left in a socket
                content, fields = as_sent(report, extension)
                self.reports.append((trader.account, report.seq, content, trader.format_version, fields))
                self.world.tally["extended reports"] += bool(extension)

    def published(self, stream, offset, events):
        self.events.append((stream, offset, events))

    def refused(self, trader):
        """That is right in a new session, or if retention has removed the report that is wanted next."""
        if trader.session.name == self.segment.session and not self.has_lost:
            first_held = self.world.directory.cursor(Stream.REPORTS).first_held()
            self.refusals.append((trader.account, trader.session.next_seq, first_held))
            self.world.tally["resumptions too old"] += 1

    def watch_rings(self):
        for ring in [*self.segment.streams, self.segment.requests] if self.segment else []:
            marks = ring.marks
            if marks.head - min(marks.written, marks.consumed) > ring.capacity:
                raise Broken(BOUNDED, "a ring has overwritten records that were still needed")

    def keep_journal(self):
        for path in journal_files(self.world.directory.journal):
            if not (self.archive.journal / path.name).exists():
                os.link(path, self.archive.journal / path.name)

    def read_journal(self):
        """Each stream's records."""
        self.keep_journal()
        identity = self.world.directory.identity()
        with Scan(self.archive.journal, identity.id, identity.groups) as scan:
            stretches = [stretch.records for stretch in scan.stretches(range(len(scan.start)))]
        return [b"".join(records[stream] for records in stretches) for stream in range(len(scan.start))]

    def compare_with_told(self, streams):
        """Returns each account's reports, with their places in the stream."""
        kept = defaultdict(list)
        place = 0
        for report, extension in with_extensions(table(Report, streams[Stream.REPORTS])):
            place += 1 + bool(extension)
            if not report.flags & ReportFlag.PRIVATE:
                kept[report.account].append((place - bool(extension), *as_sent(report, extension)))
        for account, seq, content, format_version, extension in self.reports:
            if seq > len(kept[account]) or kept[account][seq - 1][1] != content:
                raise Broken(KEPT, f"account {account} was sent a report {seq} that the journal does not hold")
            if extension != (kept[account][seq - 1][2] if format_version > 1 else b""):
                raise Broken(KEPT, f"account {account} was sent report {seq} with another extension than its own")
        for stream, offset, events in self.events:
            if streams[stream][offset : offset + len(events)] != events:
                raise Broken(KEPT, f"events were published that stream {stream} does not hold")
        for account, seq, first_held in self.refusals:
            if seq > len(kept[account]) or kept[account][seq - 1][0] >= first_held:
                raise Broken(ONCE, f"account {account} could not resume at report {seq}, which was not removed")
        self.world.tally["reports"] += len(self.reports)
        self.reports, self.events, self.refusals = [], [], []
        return kept

    def conclude(self):
        """Once everything has settled. Returns a digest of the journal."""
        streams = self.read_journal()
        kept = self.compare_with_told(streams)
        self.check_requests(table(Command, streams[Stream.COMMANDS]))
        for trader in self.world.traders:
            if trader.is_reading and trader.session.next_seq != len(kept[trader.account]) + 1:
                raise Broken(ONCE, f"account {trader.account} never got report {trader.session.next_seq}")
        for ring in self.segment.streams:
            if ring.marks.durable != ring.marks.head:
                raise Broken(KEPT, "an idle exchange has left records off the disk")
        self.check_expiries(table(Report, streams[Stream.REPORTS]))
        self.world.treasurer.conclude(self.world.processes["oms"].loop.store, streams[: Stream.EVENTS])
        self.check_replay()
        return hashlib.sha256(b"".join(streams)).hexdigest()[:16]

    def check_requests(self, commands):
        applied, unnumbered = {}, set()
        for index, command in enumerate(commands):
            request = command.request
            if command.kind not in REQUEST_KINDS:
                continue
            if not request.number:
                if (request.sender or request.kind == RequestKind.LOGIN) and not command.partial:
                    if (request.connection, request.sender) in unnumbered:
                        raise Broken(ONCE, "a request was taken from the ring twice")
                    unnumbered.add((request.connection, request.sender))
                continue
            if request.number != (last := applied.get(request.sender, 0)) + 1:
                raise Broken(ONCE, f"request {request.number} was applied after request {last}")
            if self.requests[request.sender, request.number] != (request.account, bytes(request)[REQUEST_WIRE_OFFSET:]):
                raise Broken(ONCE, f"request {request.number} is not what its sender sent")
            before = ExtensionCommand.from_buffer_copy(commands[index - 1]) if request.extended else ExtensionCommand()
            if bytes(before.fields) != self.extensions[request.sender, request.number]:
                raise Broken(ONCE, f"request {request.number} has another extension than its sender sent")
            applied[request.sender] = request.number - command.partial
        self.world.tally["requests"] += len(unnumbered) + sum(applied.values())

    def check_expiries(self, reports):
        """An order is cancelled as expired no sooner than its time, and trades no later."""
        for report, extension in with_extensions(reports):
            if report.reason in NEWER_CANCELS and report.kind == ReportKind.CANCELLED:
                self.world.tally[f"cancels as {Reason(report.reason).name.lower()}"] += 1
            if extension and (expire_time := Extension.from_buffer_copy(extension).expire_time):
                is_late = report.time_ns >= expire_time
                if (report.kind == ReportKind.FILL and is_late) or (report.reason == Reason.EXPIRED and not is_late):
                    raise Broken(DETERMINISTIC, f"order {report.order_id} did not keep to its expiry")

    def check_replay(self):
        """From the first command, and again from wherever retention has left the real directory."""
        directory = self.world.directory
        self.world.remove_damaged_snapshots()
        for path in [directory.identity_file, *directory.snapshots.glob("*.snapshot")]:
            os.link(path, self.archive.path / path.relative_to(directory.path))
        is_cut = len(journal_files(directory.journal)) < len(journal_files(self.archive.journal))
        for each in [self.archive, directory] if is_cut else [self.archive]:
            findings = Verification(each).run()
            if faults := findings.faults + [note for note in findings.notes if "not fully answered" in note]:
                raise Broken(DETERMINISTIC, faults[0])
        self.world.tally["journals cut by retention"] += is_cut

    def check_disconnects(self):
        """Once every trader has gone."""
        orders = table(LiveOrder, save_store(self.world.processes["oms"].loop.store)["orders"])
        if any(order.options & Option.CANCEL_ON_DISCONNECT for order in orders):
            raise Broken(ONCE, "an order has outlived the connection that it was to be cancelled with")
