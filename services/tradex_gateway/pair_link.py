"""The SoupBinTCP connection by which the JSON door reaches the gateway in its own process."""

import socket
from collections.abc import Callable

from tradex_core.records import Report
from tradex_core.wire import soup
from tradex_core.wire.codec import Decoder, split_reports

PAIR_BYTES = 32 << 10  # small, so that the gateway sees a slow reader's progress
OTHER_SESSION = "That session is over. Log in without `session` and `next_seq`"


class PairLink:
    """The door's end of a socket pair."""

    def __init__(self, adopt: Callable[[socket.socket], None], login: bytes) -> None:
        self.socket, gateways = socket.socketpair()
        self.socket.setblocking(False)
        gateways.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, PAIR_BYTES)
        adopt(gateways)
        self.unsent = bytearray(login)
        self.decoder = Decoder()
        self.accepted: tuple[str, int] | None = None
        self.cause = ""
        self.has_ended = False
        self.events = 0

    def flush(self) -> None:
        try:
            del self.unsent[: self.socket.send(self.unsent, socket.MSG_NOSIGNAL) if self.unsent else 0]
        except BlockingIOError:
            pass
        except OSError:
            self.unsent.clear()  # the gateway has closed its end, which `read` will find

    def read(self) -> list[Report]:
        try:
            data = self.socket.recv(PAIR_BYTES)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        reports = split_reports(self.decoder.feed(data))
        self.has_ended = not data
        for kind, payload in self.decoder.notices:
            if kind == soup.ACCEPTED:
                self.accepted = soup.read_accepted(payload)
            elif kind == soup.DEBUG:
                self.cause = payload.decode(errors="replace")
            elif kind == soup.REJECTED:
                self.cause = self.cause or ("Key refused" if payload == soup.NOT_AUTHORIZED else OTHER_SESSION)
        self.decoder.notices.clear()
        return reports
