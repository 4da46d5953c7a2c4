import os
import signal
import time
from pathlib import Path


def wait_for(condition, what="the condition", timeout=60):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value


def freeze(pid):
    """SIGSTOP a process, and wait for it: its threads work on until one of them has taken the signal."""

    def is_stopped():
        try:
            return all("\nState:\tT" in path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/status"))
        except (FileNotFoundError, ProcessLookupError):  # a thread has just ended
            return False

    os.kill(pid, signal.SIGSTOP)
    wait_for(is_stopped, "the process to stop")
