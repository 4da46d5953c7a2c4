"""Connecting to one of the exchange's ZeroMQ sockets, in plain text or with CURVE."""

import os
from typing import NamedTuple

import zmq
from zmq.auth.certs import load_certificate
from zmq.utils import z85

from tradex_core.errors import InputError

KEY_CHARACTERS = 40
KEEPALIVE = {zmq.TCP_KEEPALIVE: 1, zmq.TCP_KEEPALIVE_IDLE: 9, zmq.TCP_KEEPALIVE_INTVL: 2, zmq.TCP_KEEPALIVE_CNT: 3}

Socket = zmq.Socket[bytes]
Options = dict[zmq.SocketOption, int | bytes]


class Curve(NamedTuple):
    """What a client needs for CURVE. Without `key_file` it makes itself a key pair, which no list of clients has."""

    server_key: str  # the exchange's public key
    key_file: str = ""


def connect(
    kind: int,
    address: str,
    curve: Curve | None = None,
    options: Options | None = None,
    context: zmq.Context[Socket] | None = None,
) -> Socket:
    """Returns at once: ZeroMQ connects, and connects again, in the background. Closing drops what is unsent."""
    if not address.startswith("tcp://"):
        raise InputError(f"{address[:80]!r} is not an address such as tcp://HOST:PORT")
    chosen: Options = {zmq.LINGER: 0, zmq.IPV6: "[" in address, **KEEPALIVE}
    if curve:
        public, secret = read_key_pair(curve.key_file) if curve.key_file else zmq.curve_keypair()
        server = check_key(curve.server_key, "the exchange's CURVE key")
        chosen |= {zmq.CURVE_SERVERKEY: server, zmq.CURVE_PUBLICKEY: public, zmq.CURVE_SECRETKEY: secret}
    socket = open_socket(context or zmq.Context.instance(), kind, chosen | (options or {}))
    try:
        socket.connect(address)
    except zmq.ZMQError as error:
        socket.close()
        raise InputError(f"cannot connect to {address[:80]}: {error.strerror}") from None
    return socket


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
