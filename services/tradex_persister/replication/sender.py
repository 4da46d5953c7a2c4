"""The primary's end of one link: what to send next, and what each confirmation stands for."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass

from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.standing import Record
from tradex_core.streams.layout import Role
from tradex_core.streams.segment import Segment
from tradex_core.telemetry.histogram import observe_one
from tradex_core.telemetry.layout import Timing
from tradex_persister.replication.file_source import FilePiece, FileSource, whole
from tradex_persister.replication.files import FOLDER_OF
from tradex_persister.replication.journal_source import JournalSource, find_fork
from tradex_persister.replication.messages import (
    PIECE_BYTES,
    BadCopy,
    Batches,
    Beat,
    Confirm,
    Hello,
    Listing,
    Message,
    Piece,
    Update,
    Welcome,
)

BEAT_S = 0.125
NEAR_S = 0.5  # a standby that confirms the journal's end this soon is worth waiting for
MAX_UNCONFIRMED = 64  # messages
MAX_UNCONFIRMED_BYTES = 4 << 20
ROLES = [int(role) for role in FOLDER_OF]

Round = Iterator[FilePiece | None]  # None while it waits


@dataclass(slots=True)
class Sent:
    """An Update, and what holds once it is confirmed."""

    sequence: int
    time: float
    file: int  # of the journal, which was being read
    size: int = 0
    has_batches: bool = False
    is_journal_end: bool = False
    tickets: list[int] | None = None  # in the order of ROLES
    files_round: int = 0  # the round that it ends
    snapshots_round: int = 0
    beat: Beat | None = None


class Sender:
    def __init__(
        self, settings: Settings, segment: Segment, hello: Hello, send: Callable[[Message], object], now: float
    ) -> None:
        self.settings = settings
        self.segment = segment
        self.name = hello.name
        self.send = send
        self.directory = DataDirectory(settings.data)
        self.marks = [ring.marks for ring in segment.streams]
        self.asked = segment.replication.asked
        self.latency = segment.meters[Role.REPLICATION].timings[Timing.REPLICATION]
        self.fork = find_fork(self.directory.journal, hello.journal)
        self.journal = JournalSource(self.directory.journal, self.fork)
        self.files = FileSource(settings, hello)
        self.sequence = 0
        self.unconfirmed: deque[Sent] = deque()
        self.unconfirmed_bytes = 0
        self.beat_at = now
        self.told: Beat | None = None

        self.rounds = 0  # begun, of either kind
        self.files_round: tuple[int, list[int], Round] | None = None
        self.snapshots_round: tuple[int, Round] | None = None
        self.is_files_round_due = self.is_snapshots_round_due = True
        self.last_tickets = [0] * len(ROLES)
        self.goal: tuple[list[int], int] | None = None  # positions, and how many rounds were begun too early

        # What the standby has confirmed.
        self.positions = [0] * len(self.marks)
        self.tickets = [0] * len(ROLES)
        self.needed_file = self.journal.number
        self.files_copied = self.snapshots_copied = 0  # rounds
        self.is_near = False
        self.known: Beat | None = None

    def welcome(self, record: Record) -> None:
        identity = self.directory.identity()
        welcome = Welcome(
            exchange=identity.id,
            record=record,
            version=identity.version,
            groups=identity.groups,
            session=identity.session,
            is_sync=self.settings.durability == "sync",
            first_file=self.journal.first_file,
            fork=self.fork,
            fork_checksum=self.journal.checksum(),
        )
        self.send(welcome)

    def demand_all(self) -> None:
        """Call it once releases wait for this standby. Whatever left before that is within what is here now."""
        self.goal = [marks.kept for marks in self.marks], self.rounds
        self.is_files_round_due = self.is_snapshots_round_due = True

    def has_reached_goal(self) -> bool:
        if not self.goal:
            return False
        positions, rounds = self.goal
        return self.has_confirmed(positions) and min(self.files_copied, self.snapshots_copied) > rounds

    def has_all(self) -> bool:
        """And knows that it has."""
        return bool(self.known and self.known.has_all and self.has_reached_goal())

    def has_confirmed(self, positions: list[int]) -> bool:
        return all(ours <= theirs for ours, theirs in zip(positions, self.positions, strict=True))

    def lag_records(self) -> int:
        return max(sum(marks.written for marks in self.marks) - sum(self.positions), 0)

    def step(self, now: float, record: Record) -> None:
        is_beat_due = now >= self.beat_at
        if is_beat_due:
            self.beat_at = now + BEAT_S
            self.is_files_round_due = self.is_snapshots_round_due = True
            self.journal.look_for_next()
        while len(self.unconfirmed) < MAX_UNCONFIRMED and self.unconfirmed_bytes < MAX_UNCONFIRMED_BYTES:
            sent = Sent(self.sequence + 1, now, self.journal.number)
            pieces: list[Piece] = []
            self.add_journal(sent, pieces)
            self.add_files(sent, pieces)
            if self.snapshots_round or self.is_snapshots_round_due:
                self.add_snapshots(sent, pieces)
            told = self.told
            if is_beat_due or not told or told.record is not record or (not told.has_all and self.has_reached_goal()):
                is_beat_due = False
                self.told = sent.beat = Beat(record, sum(each.written for each in self.marks), self.has_reached_goal())
                pieces.append(sent.beat)
            if not (pieces or sent.files_round or sent.snapshots_round):
                return
            self.sequence += 1
            self.unconfirmed.append(sent)
            self.unconfirmed_bytes += sent.size
            self.send(Update(self.sequence, pieces))
            if sent.size < PIECE_BYTES:
                return

    def add_journal(self, sent: Sent, pieces: list[Piece]) -> None:
        while sent.size < PIECE_BYTES:
            if not (piece := self.journal.read()):
                sent.is_journal_end = True
                return
            pieces.append(piece)
            sent.has_batches = True
            sent.size += len(piece.data) if isinstance(piece, Batches) else PIECE_BYTES // 4

    def add_files(self, sent: Sent, pieces: list[Piece]) -> None:
        """A ticket is read before the files that it is for."""
        if not self.files_round:
            tickets = [self.asked[role] for role in ROLES]
            if not self.is_files_round_due and tickets == self.last_tickets:
                return
            asks = zip(FOLDER_OF.values(), tickets, self.last_tickets, strict=True)
            folders = [folder for folder, new, old in asks if self.is_files_round_due or new != old]
            self.rounds += 1
            self.files_round = self.rounds, tickets, (piece for each in folders for piece in self.files.folder(each))
            self.last_tickets = tickets
            self.is_files_round_due = False
        number, tickets, round_ = self.files_round
        if take(round_, sent, pieces):
            sent.files_round = number
            sent.tickets = tickets
            self.files_round = None

    def add_snapshots(self, sent: Sent, pieces: list[Piece]) -> None:
        if not self.snapshots_round:
            self.rounds += 1
            self.snapshots_round = self.rounds, self.snapshots()
            self.is_snapshots_round_due = False
        number, round_ = self.snapshots_round
        if take(round_, sent, pieces):
            sent.snapshots_round = number
            self.snapshots_round = None

    def snapshots(self) -> Round:
        """A snapshot goes only once the standby's journal reaches it."""
        with ExitStack() as held:
            files = self.files.open_snapshots(held)
            written = [marks.written for marks in self.marks]
            while files and not self.has_confirmed(written):
                yield None
            for name, file in files.items():
                yield from whole(name, file)

    def take_confirmation(self, confirm: Confirm, now: float) -> bool:
        """Whether it says anything new."""
        if confirm.sequence > self.sequence or len(confirm.positions) != len(self.marks):
            raise BadCopy("the standby has confirmed what it was not sent")
        is_new = False
        while self.unconfirmed and self.unconfirmed[0].sequence <= confirm.sequence:
            sent = self.unconfirmed.popleft()
            is_new = True
            self.unconfirmed_bytes -= sent.size
            self.needed_file = sent.file
            self.tickets = sent.tickets or self.tickets
            self.files_copied = sent.files_round or self.files_copied
            self.snapshots_copied = sent.snapshots_round or self.snapshots_copied
            self.known = sent.beat or self.known
            is_prompt = sent.is_journal_end and now - sent.time < NEAR_S
            self.is_near = is_prompt and bool(self.files_copied and self.snapshots_copied)
            if sent.has_batches:
                observe_one(self.latency, int((now - sent.time) * 1e9))
        if is_new:
            self.positions = confirm.positions
        return is_new

    def close(self) -> None:
        self.journal.close()
        self.files_round = self.snapshots_round = None


def take(round_: Round, sent: Sent, pieces: list[Piece]) -> bool:
    """Add about PIECE_BYTES of a round to a message, and say whether that ends the round."""
    most = sent.size + PIECE_BYTES
    for piece in round_:
        if piece is None:
            return False
        pieces.append(piece)
        sent.size += 0 if isinstance(piece, Listing) else len(piece.data)
        if sent.size >= most:
            return False
    return True
