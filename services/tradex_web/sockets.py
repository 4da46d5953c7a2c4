"""What the page's WebSocket and that of programs share: a limit on how many are open, and how each ends."""

import contextlib
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from prometheus_client import Gauge
from starlette.exceptions import HTTPException
from starlette.websockets import WebSocket, WebSocketDisconnect

POLICY_VIOLATION = 1008
TRY_AGAIN_LATER = 1013
MAX_REASON_BYTES = 123  # of a close frame


@dataclass
class OpenSockets:
    noun: str  # for them, in a refusal
    gauge: Gauge
    count: int = 0

    async def serve(self, socket: WebSocket, limit: int, run: Callable[[], Awaitable[None]]) -> None:
        await socket.accept()
        if self.count >= limit:
            await socket.close(TRY_AGAIN_LATER, f"The limit of {limit} {self.noun} is reached")
            return
        self.count += 1
        try:
            with self.gauge.track_inprogress():
                await run()
        except* WebSocketDisconnect:
            pass
        except* HTTPException as refusals:
            await close_for(socket, refusals)
        finally:
            self.count -= 1


async def close_for(socket: WebSocket, refusals: ExceptionGroup[HTTPException]) -> None:
    """Close a WebSocket whose tasks have ended with a refusal, and give that as the reason."""
    refusal = refusals.exceptions[0]
    assert isinstance(refusal, HTTPException)
    with contextlib.suppress(WebSocketDisconnect, RuntimeError):  # the other end has closed it first
        await socket.close(POLICY_VIOLATION, refusal.detail.encode()[:MAX_REASON_BYTES].decode(errors="ignore"))
