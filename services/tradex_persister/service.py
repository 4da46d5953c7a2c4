"""The persister's process."""

from tradex_core.errors import TradexError
from tradex_core.runtime.runner import LOCK_TIMEOUT_S, Runner
from tradex_core.streams import segment as segments
from tradex_core.streams.layout import MAX_ROLES
from tradex_core.telemetry.layout import State
from tradex_persister.opening import close_exchange, open_exchange
from tradex_persister.retention import remove_old_files
from tradex_persister.writer import Writer


def serve(runner: Runner) -> None:
    directory = runner.directory
    directory.create()
    directory.make_private()
    if not (lock := directory.lock("persister", LOCK_TIMEOUT_S)):
        raise TradexError(f"already running on {directory.path}")
    runner.trouble = "checking the journal"
    with lock:
        try:
            keep_journal(runner)
        except TradexError as error:
            raise TradexError(f"{error}. Nothing is acknowledged until the persister runs") from None


def keep_journal(runner: Runner) -> None:
    settings = runner.settings
    directory = runner.directory
    segment, end = open_exchange(settings)
    runner.attach(segment)
    writer = Writer(segment, settings, end)
    runner.start(writer)
    runner.start(writer.syncer, may_spin=False)
    runner.run(
        stop_intake=writer.sync_without_delay,
        drained=writer.is_drained,
        tick=lambda: remove_old_files(directory, settings.journal_keep_files, segment),
    )
    runner.stop(writer)
    if writer.sync_last():
        close_exchange(directory)
    # A service says that it has stopped a moment before its process ends.
    running = [
        role for role in range(MAX_ROLES) if segment.is_taken(role) and segment.meters[role].state != State.STOPPED
    ]
    if not running and not segment.is_replaced():
        segments.remove(segment.path)
