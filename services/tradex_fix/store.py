"""Every session's state: opening it, committing a turn's changes, and keeping memory and the files within bounds."""

import gc
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import structlog

from tradex_core.atomic_files import sync_directory
from tradex_core.errors import TradexError
from tradex_core.runtime.processes import boot_id
from tradex_fix import log
from tradex_fix.compiled import Progress, SessionStore, load_sessions
from tradex_fix.layout import Doubt
from tradex_fix.log import FILE_SHIFT, Log, using
from tradex_fix.migration import migrate

FOLDER = "fix"
INTACT_FILE = "intact"  # holds the boot ID of the host whose page cache has whatever the files lack
RESTORED = "restored"  # in its place: the store is behind its clients, but not behind the journal
SKIPPED = 100_000_000  # more than a session sends between two backups, and far below the 2**31 that engines hold
ROW_BYTES = 150  # about what an order or a ticket needs
SPARE_FILES = 2
MOVED_BYTES = 128 << 10  # in one turn
MOVED_ORDERS = 512


class Store:
    def __init__(self, data: str | Path, exchange_session: str, kept_orders: int) -> None:
        self.folder = Path(data) / FOLDER
        self.kept_orders = kept_orders
        with using(self.folder):
            self.folder.mkdir(mode=0o700, exist_ok=True)
            sync_directory(self.folder.parent)
            if migrate(self.folder, exchange_session):
                (self.folder / INTACT_FILE).write_text(boot_id())
        self.log = Log(self.folder)
        self.sessions = {session.progress.name: session for session in self.load()}
        self.compaction: Iterator[object] | None = None
        self.removable = 0  # once this position is safe, the files before `first_needed` can go
        self.recover(exchange_session)

    def load(self) -> list[SessionStore]:
        gc.disable()
        try:
            return load_sessions(self.log)
        except (ValueError, KeyError, OverflowError) as error:
            raise TradexError(f"cannot use {self.folder}: its rows do not agree: {error!r}") from None
        finally:
            gc.enable()

    def recover(self, exchange_session: str) -> None:
        intact = self.folder / INTACT_FILE
        with using(intact):
            mark = intact.read_text(errors="replace") if intact.exists() else ""
        is_intact = mark == boot_id()
        has_lost_decisions = not is_intact and self.log.session not in (b"", exchange_session.encode())
        if has_lost_decisions and self.sessions:
            structlog.get_logger().warning("the store may be behind its clients, so its MsgSeqNums skip ahead")
        for session in self.sessions.values():
            progress = session.progress
            if has_lost_decisions:
                skip_used_numbers(progress)
                progress.has_lost_requests |= mark != RESTORED
            elif not is_intact and (progress.is_open or session.waiting):
                progress.doubt = max(progress.doubt, Doubt.NUMBERS if progress.is_open else Doubt.REQUESTS)
            progress.is_open = False
        self.log.session = exchange_session.encode()
        self.log.begin_file()
        self.commit(self.sessions.values())
        self.log.sync()
        with using(intact):
            intact.touch(0o600)
            intact.write_text(boot_id())

    def session(self, name: str) -> SessionStore:
        if name not in self.sessions:
            index = max((session.progress.index for session in self.sessions.values()), default=0) + 1
            self.sessions[name] = SessionStore(self.log, Progress(index, name))
        return self.sessions[name]

    def commit(self, sessions: Iterable[SessionStore]) -> bool:
        """Write what has changed in these, as one batch. Says whether that held a decision."""
        for session in sessions:
            session.write_changes()
        self.log.commit()
        has_decided = False
        for session in sessions:
            has_decided |= session.note_commit(self.log.end)
        return has_decided

    def tidy(self, safe: int) -> None:
        """Call it now and then, between turns."""
        sessions = self.sessions.values()
        for session in sessions:
            session.forget_messages(64)
        while (excess := sum(map(count_finished, sessions)) - self.kept_orders) > 0:
            forget_oldest(max(sessions, key=count_finished), min(excess, MOVED_ORDERS))
        if self.removable and min(safe, self.log.synced) >= self.removable:
            self.log.remove_before(self.log.first_needed)
            self.removable = 0
        needed = sum(map(needed_bytes, sessions))
        stored = sum(max(size, log.FILE_BYTES // 64) for size in self.log.sizes.values())
        if not self.compaction and not self.removable and stored > 2 * needed + SPARE_FILES * log.FILE_BYTES:
            self.compaction = self.compact((min(self.log.sizes) + self.log.file + 1) // 2)

    def compact_some(self) -> None:
        if self.compaction and next(self.compaction, None) is None:
            self.compaction = None

    def compact(self, first_kept: int) -> Iterator[object]:
        """Write again what the older files hold and is still needed, a little in each turn."""
        for session in list(self.sessions.values()):
            for _ in move_from_before(session, first_kept):
                self.commit([session])
                yield session
        self.log.first_needed = first_kept
        for session in self.sessions.values():
            session.saved_progress = b""
        self.commit(self.sessions.values())
        self.removable = self.log.end


def move_from_before(session: SessionStore, file: int) -> Iterator[None]:
    orders = [*session.orders.values(), *session.finished]
    tickets = [*session.waiting, *session.in_flight, *session.orderless]
    for at in range(0, max(len(orders), len(tickets)), MOVED_ORDERS):
        session.move_from_before(file, orders[at : at + MOVED_ORDERS], tickets[at : at + MOVED_ORDERS])
        yield
    session.forget_messages(1)
    moved = 0
    for messages in (session.sent, session.held):
        for size in messages.move_from_before(file << FILE_SHIFT):
            moved += size + ROW_BYTES
            if moved >= MOVED_BYTES:
                moved = 0
                yield
    yield


def skip_used_numbers(progress: Progress) -> None:
    """Its client may have seen MsgSeqNums and ExecIDs that the store knows nothing of.

    A client that is sent too low a number logs out, and its reset then discards the restatement of its orders. One
    that is sent too high a number asks for the gap, and goes on.
    """
    progress.next_out += SKIPPED
    progress.executions = max(progress.executions, time.time_ns() // 1000)
    progress.doubt = min(progress.doubt, Doubt.REQUESTS)


def count_finished(session: SessionStore) -> int:
    return len(session.finished) + len(session.orderless)


def forget_oldest(session: SessionStore, count: int) -> None:
    for _ in range(min(count, count_finished(session))):
        if len(session.finished) > len(session.orderless):
            session.forget_order()
        else:
            session.forget_orderless()


def needed_bytes(session: SessionStore) -> int:
    rows = 1 + session.open_count + len(session.finished) + len(session.answered)
    return rows * ROW_BYTES + session.sent.stored_bytes + session.held.stored_bytes
