"""Runs the callbacks of an `AsyncClient`, plain or async: one at a time, in order, in a task of their own."""

import asyncio
import inspect
from collections import deque
from collections.abc import Callable
from typing import Any

from tradex_core.trading.callbacks import log

STOP_S = 1.0  # how long `close` waits for each callback


class AsyncCallbacks:
    def __init__(self) -> None:
        self.due: deque[tuple[Callable[[Any], object], object]] = deque()
        self._runner: asyncio.Task[None] | None = None

    def start(self) -> None:
        if self.due and (self._runner is None or self._runner.done()):
            self._runner = asyncio.create_task(self._run(), name="tradex-callbacks")

    async def close(self) -> None:
        """Wait for what is due, unless a callback is itself closing the client."""
        runner = self._runner
        if runner is None or runner is asyncio.current_task():
            return
        try:
            left = -1
            while not runner.done() and len(self.due) != left:
                left = len(self.due)
                await asyncio.wait([runner], timeout=STOP_S)
        finally:
            if runner.cancel():
                log.warning("on_report was still running at the close, and misses %d later reports", len(self.due))
                self.due.clear()

    async def _run(self) -> None:
        while self.due:
            callback, report = self.due.popleft()
            try:
                result = callback(report)
                if result is not None and inspect.isawaitable(result):
                    await result
            except (Exception, asyncio.CancelledError):
                if self._runner and self._runner.cancelling():  # otherwise it only awaited something cancelled
                    raise
                log.exception("the callback %r failed on %r", callback, report)
