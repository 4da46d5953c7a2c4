"""Where the services listen."""

import errno
import socket

from tradex_core.errors import TradexError
from tradex_core.records import MAX_GROUPS
from tradex_core.runtime.settings import Settings

ENDPOINTS = ("orders", "orders_zmq", "market_data", "retransmit", "control", "fix", "web", "replication")
SINGLE_SERVICES = ("gateway", "oms", "persister", "feed", "retransmitter", "fix", "web")
RELAY_OFFSETS = {"metrics-relay": 17}  # a relay is no part of an exchange
# From `base_port`. The ports named `retransmit_udp-G` take the MoldUDP64 requests of group G.
OFFSETS = {
    **{name: offset for offset, name in enumerate(ENDPOINTS)},
    **{f"metrics-{name}": offset for offset, name in enumerate(SINGLE_SERVICES, 10)},
    **RELAY_OFFSETS,
    "metrics-replication": 18,
    **{f"metrics-matcher-{group}": 20 + group for group in range(MAX_GROUPS)},
    **{f"retransmit_udp-{group}": 40 + group for group in range(MAX_GROUPS)},
}


def port_names(groups: int) -> list[str]:
    """The ports that an exchange with this many groups uses."""
    names = [name for name in OFFSETS if name not in RELAY_OFFSETS]
    return [name for name in names if not name[-1].isdigit() or int(name.rpartition("-")[2]) < groups]


def check_port_names(settings: Settings) -> None:
    if unknown := settings.ports.keys() - OFFSETS.keys():
        raise TradexError(f"ports: {min(unknown)!r} is not the name of a port, such as {ENDPOINTS[0]} or metrics-oms")


def port_of(settings: Settings, name: str) -> int:
    check_port_names(settings)
    if name not in settings.ports and not settings.base_port:
        raise TradexError("a base port of 0 works only with `tradex up`, which picks the ports for its services")
    return settings.ports.get(name, settings.base_port + OFFSETS[name])


def local_address(settings: Settings, name: str) -> str:
    """How a program on this machine reaches a port. `::` takes IPv4 too, and a container may have no ::1."""
    host = "127.0.0.1" if settings.host in ("", "0.0.0.0", "::") else settings.host
    scheme = "http" if name == "web" or name.startswith("metrics") else "udp" if "_udp" in name else "tcp"
    return url(scheme, host, port_of(settings, name))


def metrics_urls(settings: Settings, groups: int) -> dict[str, str]:
    """By the name of the service."""
    names = [name for name in port_names(groups) if name.startswith("metrics-")]
    return {name.removeprefix("metrics-"): f"{local_address(settings, name)}/metrics" for name in names}


def url(scheme: str, host: str, port: int) -> str:
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def bind(settings: Settings, name: str, port: int | None = None) -> socket.socket:
    """A TCP socket that is bound and not yet listening."""
    port = port_of(settings, name) if port is None else port
    bound, host = open_socket(settings.host, socket.SOCK_STREAM)
    bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        bound.bind((host, port))
    except OSError as error:
        bound.close()
        if error.errno == errno.EADDRNOTAVAIL:
            raise TradexError(f"cannot listen on {settings.host}: it is not an address of this machine") from None
        raise cannot_listen(settings, name, port, error.strerror) from None
    return bound


def open_socket(host: str, kind: socket.SocketKind) -> tuple[socket.socket, str]:
    """A socket of the host's family, and the address to bind it to. `::` is every address of both families."""
    address = resolve(host)
    if ":" not in address:
        return socket.socket(socket.AF_INET, kind), address
    try:
        opened = socket.socket(socket.AF_INET6, kind)
    except OSError as error:
        if address == "::" and error.errno == errno.EAFNOSUPPORT:  # a kernel without IPv6
            return socket.socket(socket.AF_INET, kind), "0.0.0.0"
        raise TradexError(f"cannot listen on {host}: {error.strerror}") from None
    opened.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)  # whatever net.ipv6.bindv6only says
    return opened, address


def resolve(host: str) -> str:
    """A name's IPv4 address, or its IPv6 address if it has no other."""
    try:
        found = socket.getaddrinfo(host or "0.0.0.0", None)
    except (OSError, UnicodeError):
        raise TradexError(f"host {host[:80]!r} is neither an address nor a name that resolves") from None
    *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    return host if ":" in host else str(address[0])


def listen(settings: Settings, name: str) -> socket.socket:
    listener = bind(settings, name)
    try:
        listener.listen(socket.SOMAXCONN)
    except OSError as error:
        listener.close()
        raise cannot_listen(settings, name, port_of(settings, name), error.strerror) from None
    return listener


def cannot_listen(settings: Settings, name: str, port: int, cause: str | None) -> TradexError:
    advice = "--base-port chooses other ports, and 0 picks free ones"
    return TradexError(f"cannot listen on {settings.host} port {port} ({name}): {cause}. {advice}")
