"""Connecting to one of the exchange's ZeroMQ sockets, in plain text or with CURVE."""

import os
import re
from collections import deque
from collections.abc import Callable
from socket import AF_INET, AF_INET6, SOCK_STREAM, getaddrinfo
from time import monotonic
from typing import NamedTuple

import zmq
from zmq.auth.certs import load_certificate
from zmq.utils import z85

from tradex_core.errors import InputError
from tradex_core.wire.pairs import split_pair

KEY_CHARACTERS = 40
KEEPALIVE = {zmq.TCP_KEEPALIVE: 1, zmq.TCP_KEEPALIVE_IDLE: 9, zmq.TCP_KEEPALIVE_INTVL: 2, zmq.TCP_KEEPALIVE_CNT: 3}
# Left to the kernel, a dial to an address that has vanished lasts two minutes. libzmq looks the name up for each dial.
DIAL_TIMEOUT_MS = 1000
REDIAL_MS = 50
HANDSHAKE_S = 3.0  # libzmq's own 30 s would be spent on a relay that accepts a connection and passes nothing
ADDRESS = re.compile(r"tcp://(?:.*;)?\[?(?P<host>.+?)]?:(?P<port>[0-9]{1,5})")  # a source address may come first

Socket = zmq.Socket[bytes]
Options = dict[zmq.SocketOption, int | bytes]


class Curve(NamedTuple):
    """What a client needs for CURVE. Without `key_file` it makes itself a key pair, which no list of clients has."""

    server_key: str  # the exchange's public key
    key_file: str = ""


class Dialer:
    """Opens sockets to one address, or to both of a pair: only the primary of the two accepts a connection.

    Only the constructor blocks, while it asks which IP versions the host has.

    libzmq dials one address of a name: an IPv4 one, or with its option IPV6 an IPv6 one if there is any. The exchange
    may listen on only one of them, so for a name with both, each is tried in turn until one has answered.

    ZeroMQ's own heartbeats stay off, since they can abort a process whose queue is full (libzmq issue 3937).
    Whoever owns a socket notices silence, and dials anew.
    """

    def __init__(self, address: str, curve: Curve | None = None) -> None:
        hosts = {each: host_of(each) for each in split_pair(address)}
        self.address = address
        self.host = " or ".join(hosts.values())
        self.options: Options = {
            zmq.LINGER: 0,
            zmq.CONNECT_TIMEOUT: DIAL_TIMEOUT_MS,
            zmq.RECONNECT_IVL: REDIAL_MS,
            zmq.HANDSHAKE_IVL: int(HANDSHAKE_S * 1000),
            **KEEPALIVE,
            **(curve_options(curve) if curve else {}),
        }
        self.families_by_address = {each: families_of(host) for each, host in hosts.items()}
        found = sorted({family for families in self.families_by_address.values() for family in families})
        self.is_host_known = bool(found)
        self.families = deque(found or [AF_INET6, AF_INET])
        self.has_answered = False

    def dial(
        self,
        kind: int,
        options: Options | None = None,
        context: zmq.Context[Socket] | None = None,
        prepare: Callable[[Socket], object] | None = None,
    ) -> Socket:
        """Returns at once: ZeroMQ connects, and connects again, in the background. Closing drops what is unsent."""
        socket = open_socket(context or zmq.Context.instance(), kind, self.options | (options or {}))
        try:
            if prepare:
                prepare(socket)
            for address, families in self.families_by_address.items():
                socket.set(zmq.IPV6, (families if len(families) == 1 else self.families)[0] == AF_INET6)
                socket.connect(address)
        except zmq.ZMQError as error:
            socket.close()
            raise InputError(f"cannot connect to {self.address[:80]}: {error.strerror}") from None
        return socket

    def redial(
        self, kind: int, options: Options | None = None, prepare: Callable[[Socket], object] | None = None
    ) -> Socket:
        """A socket to take the place of one that stayed silent. `prepare` is given it before it connects."""
        if not self.has_answered:
            self.families.rotate(-1)
        return self.dial(kind, options, prepare=prepare)

    def reach(self, timeout_s: float) -> Socket | None:
        """A DEALER whose handshake is done, or None once the time has passed."""
        deadline = monotonic() + timeout_s
        turn_s = min(timeout_s / len(self.families), HANDSHAKE_S)
        socket = self.dial(zmq.DEALER, {zmq.IMMEDIATE: 1})
        while not socket.poll(max(int(min(turn_s, deadline - monotonic()) * 1000), 1), zmq.POLLOUT):
            socket.close()
            if monotonic() >= deadline:
                return None
            socket = self.redial(zmq.DEALER, {zmq.IMMEDIATE: 1})
        return socket


def connect(
    kind: int,
    address: str,
    curve: Curve | None = None,
    options: Options | None = None,
    context: zmq.Context[Socket] | None = None,
) -> Socket:
    """One socket, which connects in the background. For a name that has both IP versions it uses IPv4."""
    return Dialer(address, curve).dial(kind, options, context)


def host_of(address: str) -> str:
    if not address.startswith("tcp://"):
        raise InputError(f"{address[:80]!r} is not an address such as tcp://HOST:PORT")
    parts = ADDRESS.fullmatch(address)
    if not parts or not 0 < int(parts["port"]) < 65_536:  # libzmq would take a larger port modulo that
        raise InputError(f"cannot connect to {address[:80]}: it needs a host, and a port from 1 to 65535")
    return parts["host"]


def families_of(host: str) -> list[int]:
    """IPv4 first."""
    try:
        return sorted({found[0] for found in getaddrinfo(host, None, type=SOCK_STREAM)})
    except (OSError, ValueError):
        return []


def curve_options(curve: Curve) -> Options:
    public, secret = read_key_pair(curve.key_file) if curve.key_file else zmq.curve_keypair()
    server = check_key(curve.server_key, "the exchange's CURVE key")
    return {zmq.CURVE_SERVERKEY: server, zmq.CURVE_PUBLICKEY: public, zmq.CURVE_SECRETKEY: secret}


def open_socket(context: zmq.Context[Socket], kind: int, options: Options) -> Socket:
    socket = context.socket(kind)
    for option, value in options.items():
        socket.set(option, value)
    return socket


def check_key(key: str, what: str) -> bytes:
    """The error never repeats the text, which may be a secret key given in the wrong place."""
    text = key.encode(errors="replace")
    groups = [text[at : at + 5] for at in range(0, len(text), 5)]
    is_z85 = len(text) == KEY_CHARACTERS and all(character in z85.Z85MAP for character in text)
    if not is_z85 or any([z85.Z85MAP[character] for character in group] > [82, 23, 54, 12, 0] for group in groups):
        raise InputError(f"{what} is not {KEY_CHARACTERS} characters of Z85")  # that list is 2**32 - 1 in base 85
    return text


def read_key_pair(path: str | os.PathLike[str]) -> tuple[bytes, bytes]:
    """The public and the secret key of a ZeroMQ certificate."""
    try:
        secret = load_certificate(path)[1]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or 'No such file'}") from None
    except (ValueError, IndexError):
        secret = None
    if not secret:
        raise InputError(f"{path} holds no CURVE key pair. `tradex keygen --curve FILE` makes one")
    check_key(secret.decode(errors="replace"), f"the secret key in {path}")
    return zmq.curve_public(secret), secret


def write_key_pair(path: str | os.PathLike[str]) -> str:
    """Make a key pair in a new file that only its owner can read, and return the public key."""
    public, secret = (key.decode() for key in zmq.curve_keypair())
    try:
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(f'metadata\ncurve\n    public-key = "{public}"\n    secret-key = "{secret}"\n')
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return public
