"""The web service's process."""

import asyncio
import logging
import socket

import structlog
import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from tradex_core.runtime import addresses
from tradex_core.runtime.runner import DRAIN_TIMEOUT_S, Runner
from tradex_web.messages import MAX_JSON_BYTES
from tradex_web.site import Site

MAX_CONNECTIONS = 1024
REQUEST_TIMEOUT_S = 10
UNREAD_TIMEOUT_MS = 60_000  # a close waits for the output to be read, and meanwhile holds a connection's place


class IdleClosingProtocol(H11Protocol):
    """uvicorn waits for ever for a request's headers, so silent connections would come to hold every place."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        # An answer is written in two pieces, and the second would wait 40 ms for the first to be acknowledged.
        tcp = transport.get_extra_info("socket")
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, UNREAD_TIMEOUT_MS)
        self.loop.call_later(REQUEST_TIMEOUT_S, self.close_if_idle, None)

    def close_if_idle(self, earlier_cycle: object) -> None:
        if self.transport.is_closing() or self.transport.get_protocol() is not self:  # or it has become a WebSocket
            return
        if self.cycle is earlier_cycle and (not self.cycle or self.cycle.response_complete):
            self.transport.close()
        else:
            self.loop.call_later(REQUEST_TIMEOUT_S, self.close_if_idle, self.cycle)


class LogForwarder(logging.Handler):
    """Passes the libraries' errors to the service's log. Their warnings quote what visitors sent, and are left out."""

    def emit(self, record: logging.LogRecord) -> None:
        structlog.get_logger().error(record.getMessage().strip(), exc_info=record.exc_info)


def make_server(site: Site) -> uvicorn.Server:
    config = uvicorn.Config(
        site.app,
        loop="asyncio",
        http=IdleClosingProtocol,
        ws="websockets-sansio",
        ws_max_size=MAX_JSON_BYTES,
        ws_per_message_deflate=False,
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,  # anyone can write those, and `is_local` wants the true peer
        server_header=False,
        limit_concurrency=MAX_CONNECTIONS,
        timeout_graceful_shutdown=DRAIN_TIMEOUT_S - 1,
    )
    return uvicorn.Server(config)


def serve(runner: Runner) -> None:
    listener = addresses.listen(runner.settings, "web")
    segment = runner.attach()
    runner.wait_until(lambda: segment.header.accounts >= 0)  # or a page that reconnects early would be signed out
    site = Site(runner.settings, segment, runner.registry)
    logging.getLogger().addHandler(LogForwarder(logging.ERROR))
    server = make_server(site)
    thread = runner.spawn("http", lambda: server.run([listener]))
    runner.wait_until(lambda: server.started)

    def drained() -> bool:
        server.should_exit = True
        return not thread.is_alive() or not (server.server_state.tasks or server.server_state.connections)

    runner.run(drained=drained, tick=site.health.recent.tick)
