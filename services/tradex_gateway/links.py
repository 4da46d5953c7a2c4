"""The JSON door's connections to the gateway in its own process: a channel for orders, a socket pair for a question."""

import select
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable

from tradex_core.wire import soup
from tradex_core.wire.codec import Decoder
from tradex_gateway.transport import Channel

PAIR_BYTES = 32 << 10  # small, so that the gateway sees a slow reader's progress
HANG_UP = select.EPOLLRDHUP | select.EPOLLHUP | select.EPOLLERR
OTHER_SESSION = "That session is over. Log in without `session` and `next_seq`"


class Link(ABC):
    def __init__(self) -> None:
        self.unsent = bytearray()
        self.decoder = Decoder(format_version=soup.FORMAT_VERSION)
        self.accepted: tuple[str, int] | None = None
        self.cause = ""
        self.has_ended = False
        self.events = 0  # that the door watches for

    @abstractmethod
    def fileno(self) -> int: ...

    @abstractmethod
    def wanted_events(self, *, is_reading: bool) -> int: ...

    @abstractmethod
    def flush(self) -> None: ...

    @abstractmethod
    def receive(self) -> bytes:
        """What has come. It sets `has_ended` if that is the last."""

    @abstractmethod
    def is_closed(self) -> bool:
        """By the gateway."""

    @abstractmethod
    def is_released(self) -> bool:
        """Whether the door may close it."""

    @abstractmethod
    def close(self) -> None: ...

    def read(self) -> bytes:
        """The Report records that have come, end to end."""
        if not (data := self.receive()):
            return b""
        records = self.decoder.feed(data)
        for kind, payload in self.decoder.notices:
            if kind == soup.ACCEPTED:
                self.accepted = soup.read_accepted(payload)
            elif kind == soup.DEBUG and not payload.startswith(soup.FORMAT_WORD):
                self.cause = payload.decode(errors="replace")
            elif kind == soup.REJECTED:
                self.cause = self.cause or ("Key refused" if payload == soup.NOT_AUTHORIZED else OTHER_SESSION)
        self.decoder.notices.clear()
        return records


class ChannelLink(Link):
    def __init__(self) -> None:
        super().__init__()
        self.channel = Channel()

    def fileno(self) -> int:
        return self.channel.door_bell

    def wanted_events(self, *, is_reading: bool) -> int:
        return select.EPOLLIN | select.EPOLLET

    def flush(self) -> None:
        """Requests stay here until the login is accepted, so that `abandon` can take back all of them."""
        if self.unsent and self.accepted:
            del self.unsent[: self.channel.send(self.unsent)]

    def abandon(self) -> None:
        """End a login that has yet to be accepted."""
        self.unsent.clear()
        self.channel.send(bytearray(soup.packet(soup.LOGOUT)))

    def receive(self) -> bytes:
        self.has_ended = self.channel.is_closed()
        return self.channel.receive()

    def is_closed(self) -> bool:
        return self.channel.is_closed()

    def is_released(self) -> bool:
        return self.channel.is_released()

    def close(self) -> None:
        self.channel.close_bells()


class PairLink(Link):
    def __init__(self, adopt: Callable[[socket.socket], None], login: bytes) -> None:
        super().__init__()
        self.socket, gateways = socket.socketpair()
        self.socket.setblocking(False)
        gateways.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, PAIR_BYTES)
        adopt(gateways)
        self.unsent += soup.format_packet(soup.FORMAT_VERSION) + login

    def fileno(self) -> int:
        return self.socket.fileno()

    def wanted_events(self, *, is_reading: bool) -> int:
        return HANG_UP | select.EPOLLIN * is_reading | select.EPOLLOUT * bool(self.unsent)

    def flush(self) -> None:
        try:
            del self.unsent[: self.socket.send(self.unsent, socket.MSG_NOSIGNAL) if self.unsent else 0]
        except BlockingIOError:
            pass
        except OSError:
            self.unsent.clear()  # the gateway has closed its end, which `read` will find

    def receive(self) -> bytes:
        try:
            data = self.socket.recv(PAIR_BYTES)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        self.has_ended = not data
        return data

    def is_closed(self) -> bool:
        watch = select.poll()
        watch.register(self.socket, select.POLLRDHUP)
        return bool(watch.poll(0))

    def is_released(self) -> bool:
        return True

    def close(self) -> None:
        self.socket.close()
