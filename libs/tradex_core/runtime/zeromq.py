"""The exchange's own ZeroMQ sockets: how each is bound, and who may complete its handshake."""

import threading
from pathlib import Path

import structlog
import zmq
from zmq.utils import z85

from tradex_core.runtime import addresses
from tradex_core.runtime.settings import Settings
from tradex_core.wire.zeromq import KEEPALIVE, Curve, Options, Socket, check_key, open_socket, read_key_pair

MAX_FRAME_BYTES = 4096  # from a client. ZeroMQ closes the connection of one that sends more
CURVE_BYTES = 33  # that encryption adds to a frame. libzmq applies its limit before it decrypts
BACKLOG = 1024


def uses_curve(settings: Settings, name: str) -> bool:
    return bool(settings.curve_key_file) and name in settings.curve_sockets


def local_curve(settings: Settings, name: str) -> Curve | None:
    """For a program that has the exchange's settings. The exchange's own key pair is always an allowed client."""
    if not uses_curve(settings, name):
        return None
    return Curve(read_key_pair(settings.curve_key_file)[0].decode(), str(Path(settings.curve_key_file).absolute()))


def allowed_clients(settings: Settings) -> set[bytes]:
    """Empty if any client is allowed."""
    keys = enumerate(settings.curve_clients, 1)
    listed = {check_key(key.strip(), f"key {place} of curve_clients") for place, key in keys}
    return listed and listed | {read_key_pair(settings.curve_key_file)[0]}


class Authenticator:
    """Answers libzmq's question about each handshake (ZAP, RFC 27), and numbers the connections that it admits."""

    def __init__(self, context: zmq.Context[Socket], settings: Settings) -> None:
        self.allowed = allowed_clients(settings)
        self.admitted = self.refused = 0
        self.socket = open_socket(context, zmq.REP, {zmq.LINGER: 0})
        self.socket.bind("inproc://zeromq.zap.01")

    def answer(self) -> None:
        version, question, _domain, address, _identity, mechanism, *credentials = self.socket.recv_multipart()
        if mechanism == b"CURVE" and self.allowed and z85.encode(credentials[0]) not in self.allowed:
            self.refused += 1
            if not self.refused & self.refused - 1:  # ever more rarely, so that strangers cannot fill the log
                structlog.get_logger().warning("not in curve_clients", address=address.decode(), refused=self.refused)
            self.socket.send_multipart([version, question, b"400", b"Not an allowed client", b"", b""])
        else:
            self.admitted += 1
            self.socket.send_multipart([version, question, b"200", b"OK", b"%d" % self.admitted, b""])

    def run(self) -> None:
        while True:
            self.answer()


def prepare(
    settings: Settings, name: str, kind: int, options: Options | None = None, frame_bytes: int = MAX_FRAME_BYTES
) -> Socket:
    """A socket that has yet to listen. It has a context to itself, since a context has only one authenticator."""
    chosen: Options = {
        zmq.LINGER: 0,
        zmq.BACKLOG: BACKLOG,
        zmq.MAXMSGSIZE: frame_bytes,
        zmq.HANDSHAKE_IVL: max(int(settings.login_timeout_s * 1000), 1),
        **KEEPALIVE,
    }
    if kind == zmq.ROUTER:
        chosen[zmq.ROUTER_MANDATORY] = 1
    if uses_curve(settings, name):
        chosen |= {zmq.CURVE_SERVER: 1, zmq.CURVE_SECRETKEY: read_key_pair(settings.curve_key_file)[1]}
        chosen[zmq.MAXMSGSIZE] = frame_bytes + CURVE_BYTES
    return open_socket(zmq.Context(), kind, chosen | (options or {}))


def listen(socket: Socket, settings: Settings, name: str) -> None:
    with addresses.bind(settings, name) as trial:  # it names the cause of a failure, and resolves a host name
        host, port = trial.getsockname()[:2]
    socket.set(zmq.IPV6, ":" in host)
    try:
        socket.bind(addresses.url("tcp", host, port))
    except zmq.ZMQError as error:
        raise addresses.cannot_listen(settings, name, port, zmq.strerror(error.errno or 0)) from None


def bind(settings: Settings, name: str, kind: int, options: Options | None = None) -> Socket:
    """Listen on the port of this name for as long as the process runs. For a ROUTER, `Router` adds more limits.

    Each frame that comes has its connection's number as `User-Id`.
    """
    socket = prepare(settings, name, kind, {zmq.ZAP_DOMAIN: name.encode(), **(options or {})})
    threading.Thread(target=Authenticator(socket.context, settings).run, name="zap", daemon=True).start()
    listen(socket, settings, name)
    return socket
