"""A service's HTTP port: /metrics, /healthz and /livez."""

import socket
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest

MAX_CONNECTIONS = 16
TIMEOUT_S = 5


class ProbeServer(ThreadingHTTPServer):
    """`checks` gives for each path a function that says what is wrong, or returns an empty string."""

    def __init__(
        self, listener: socket.socket, registry: CollectorRegistry, checks: dict[str, Callable[[], str]]
    ) -> None:
        super().__init__(("", 0), Handler, bind_and_activate=False)
        self.socket.close()
        self.socket = listener
        self.registry = registry
        self.checks = checks
        self.free_connections = threading.Semaphore(MAX_CONNECTIONS)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self.free_connections.acquire(blocking=False)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        super().process_request_thread(request, client_address)
        self.free_connections.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A scraper that hangs up is not worth a traceback."""


class Handler(BaseHTTPRequestHandler):
    server: ProbeServer
    timeout = TIMEOUT_S

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if path == "/metrics":
            self.answer(HTTPStatus.OK, generate_latest(self.server.registry), CONTENT_TYPE_PLAIN_0_0_4)
        elif path not in self.server.checks:
            self.answer(HTTPStatus.NOT_FOUND, b"try /metrics, /healthz or /livez\n")
        elif trouble := self.server.checks[path]():
            self.answer(HTTPStatus.SERVICE_UNAVAILABLE, f"{trouble}\n".encode())
        else:
            self.answer(HTTPStatus.OK, b"ok\n")

    def answer(self, status: HTTPStatus, body: bytes, content_type: str = "text/plain") -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Scrapes and probes are not logged."""
