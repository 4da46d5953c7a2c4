"""Writes a snapshot without stopping the service: a forked child keeps the state as it was, and takes its time."""

import gc
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable

import structlog

from tradex_core.journal.snapshots import Snapshots
from tradex_core.runtime.processes import end_with_parent, give_way
from tradex_core.streams.segment import Segment
from tradex_core.telemetry.layout import Count, Meter

DURABLE_TIMEOUT_S = 120
# The child takes no lock that another thread could have held.
warnings.filterwarnings("ignore", ".*use of fork.*", DeprecationWarning)


class Checkpoints:
    def __init__(self, snapshots: Snapshots, segment: Segment, meter: Meter) -> None:
        self.snapshots = snapshots
        self.segment = segment
        self.meter = meter
        self.watcher = threading.Thread()

    def take(self, positions: dict[int, int], save: Callable[[], dict[str, bytes]]) -> None:
        """Does nothing while the snapshot before is still being written."""
        if self.watcher.is_alive():
            return
        parent = os.getpid()
        try:
            child = os.fork()
        except OSError as error:
            self.report_failure(str(error))
            return
        if not child:
            self.write(parent, positions, save)
        self.watcher = threading.Thread(target=self.watch, args=(child,), name="snapshot", daemon=True)
        self.watcher.start()

    def write(self, parent: int, positions: dict[int, int], save: Callable[[], dict[str, bytes]]) -> None:
        try:
            gc.disable()  # a finalizer could close a descriptor number that now means the snapshot
            os.closerange(3, os.sysconf("SC_OPEN_MAX"))  # the parent's sockets and its lock end with the parent
            end_with_parent(parent, signal.SIGKILL)
            os.sched_setaffinity(0, os.sched_getaffinity(parent))  # off the loop's own CPU
            give_way()
            state = save()
            deadline = time.monotonic() + DURABLE_TIMEOUT_S
            while any(self.segment.streams[stream].marks.durable < at for stream, at in positions.items()):
                if time.monotonic() > deadline:
                    raise TimeoutError("the journal did not become durable")
                time.sleep(0.005)
            self.snapshots.save(positions, state)
            os._exit(0)
        except BaseException as error:
            os.write(2, f"tradex: {self.snapshots.owner}: {error}\n".encode())
        finally:
            os._exit(1)

    def watch(self, child: int) -> None:
        if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
            self.report_failure(f"its process ended with status {status}")

    def report_failure(self, cause: str) -> None:
        self.meter.counts[Count.SNAPSHOTS_FAILED] += 1
        structlog.get_logger().warning("snapshot not written, so the next restart replays more", cause=cause)
