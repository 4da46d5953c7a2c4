"""The web service's process."""

import logging

import structlog
import uvicorn

from tradex_core.runtime import addresses
from tradex_core.runtime.runner import DRAIN_TIMEOUT_S, Runner
from tradex_web.messages import MAX_JSON_BYTES
from tradex_web.site import Site

MAX_CONNECTIONS = 1024


class Relay(logging.Handler):
    """Passes the libraries' errors to the service's log. Their warnings quote what visitors sent, and are left out."""

    def emit(self, record: logging.LogRecord) -> None:
        structlog.get_logger().error(record.getMessage().strip(), exc_info=record.exc_info)


def serve(runner: Runner) -> None:
    listener = addresses.listen(runner.settings, "web")
    site = Site(runner.settings, runner.attach(), runner.registry)
    logging.getLogger().addHandler(Relay(logging.ERROR))
    config = uvicorn.Config(
        site.app,
        loop="asyncio",
        http="h11",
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
    server = uvicorn.Server(config)
    thread = runner.spawn("http", lambda: server.run([listener]))
    runner.wait_until(lambda: server.started)

    def drained() -> bool:
        server.should_exit = True
        return not thread.is_alive() or not (server.server_state.tasks or server.server_state.connections)

    runner.run(drained=drained, tick=site.health.tick)
