"""A plain HTTP client that sends what curl would, and web servers with settings of their own."""

import contextlib
import http.client
import json
import socket
import threading
from typing import NamedTuple
from urllib.parse import urlsplit

from prometheus_client import CollectorRegistry

from tests.support.waiting import wait_for
from tradex_core.runtime.settings import Settings
from tradex_web.service import make_server
from tradex_web.site import Site

BOUNDARY = "between-the-parts"
MULTIPART = {"Content-Type": f"multipart/form-data; boundary={BOUNDARY}"}
HEADER = b"ClientOrderID,Instrument,Side,Quantity,Price\n"
MARKUP = "<img src=x onerror=alert(1)>"


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def refusal(self):
        return self.status, self.json["error"]


def multipart(**fields):
    """Bytes are files, and text is a plain field."""
    parts = []
    for name, value in fields.items():
        filename = f'; filename="{name}.csv"' if isinstance(value, bytes) else ""
        head = f'--{BOUNDARY}\r\nContent-Disposition: form-data; name="{name}"{filename}\r\n\r\n'
        parts += [head.encode(), value if filename else value.encode(), b"\r\n"]
    return b"".join([*parts, f"--{BOUNDARY}--\r\n".encode()])


def crossing_orders(count):
    """Each second order fills the one before it, which gives three report rows for each pair."""
    return HEADER + b"".join(b"c%d,Rose,%d,10,1.00\n" % (number, 1 + number % 2) for number in range(count))


class Visitor:
    """Keeps its cookie. Keywords are headers for every request."""

    def __init__(self, url, key=None, **headers):
        self.address = urlsplit(url).netloc
        self.headers = {name.replace("_", "-"): value for name, value in headers.items()}
        if key:
            self.headers["Authorization"] = f"Bearer {key}"

    def ask(self, method, path, body=None, headers=None):
        with contextlib.closing(http.client.HTTPConnection(self.address, timeout=60)) as connection:
            content = json.dumps(body) if isinstance(body, dict) else body
            connection.request(method, path, content, self.headers | (headers or {}))
            response = connection.getresponse()
            if cookie := response.headers["Set-Cookie"]:
                self.headers["Cookie"] = cookie.partition(";")[0]
            return Answer(response.status, response.headers, response.read())

    def get(self, path):
        return self.ask("GET", path)

    def upload(self, file, path="/api/process", **fields):
        return self.ask("POST", path, multipart(file=file, **fields), MULTIPART)

    def order(self, side, symbol, quantity, price, **terms):
        order = {"side": side, "symbol": symbol, "quantity": quantity, "price": price, **terms}
        return self.ask("POST", "/api/orders", order).json["order"]


@contextlib.contextmanager
def serving(exchange, **settings):
    """A second web server of the exchange, in this process and always on loopback. Yields its address."""
    ports = {name: exchange.address(name)[1] for name in exchange.endpoints}
    site = Site(Settings(data=str(exchange.data), ports=ports, **settings), exchange.segment, CollectorRegistry())
    server = make_server(site)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            wait_for(lambda: server.started, "the web server")
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()
