"""One SoupBinTCP connection, from dialling to its end. Nothing here blocks, apart from `wait` and a name lookup."""

from __future__ import annotations

import contextlib
import os
import socket
from typing import TypeAlias
from urllib.parse import urlsplit

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.tradex_client.posix import EAGAIN, MSG_NOSIGNAL, POLLIN, POLLOUT, errno, poll, pollfd, recv, send
from cython.cimports.tradex_core.native import steady_ns

from tradex_client.dialler import LookUp, Target, TcpDialer, find_routes, is_unacknowledged
from tradex_core.errors import InputError, TradexError
from tradex_core.wire import soup
from tradex_core.wire.codec import Decoder
from tradex_core.wire.pairs import split_pair

READ_BYTES = 1 << 16
RETRY_S = (0.01, 0.02, 0.05, 0.1, 0.25, 0.5)  # the pauses between attempts to connect. The last one repeats
LOST_HOST_S = 3.0  # three heartbeats: the silence after which a standby may be serving instead
# By a pair's address, the one of the two to dial last. Every connection of the program learns from the others.
AVOIDED: dict[str, Target] = {}

Interest: TypeAlias = tuple[int, bool, float]  # a socket to read or -1, whether to write too, and seconds to wait


class SessionError(TradexError):
    """The exchange cannot continue the account's reports where they stopped, so what a client knows may be wrong."""


class SoupLink:
    """Raises ConnectionError when the connection is lost, and another error when trying again would not help."""

    def __init__(
        self, address: str, login: bytes, sender: int = 0, format_version: int = 1, look_up: LookUp = find_routes
    ) -> None:
        self.address = address
        self.decoder = Decoder(sender, format_version)
        self.accepted: tuple[str, int] | None = None  # the session and the next sequence number
        self.reached = False
        self._socket: socket.socket | None = None
        self._outgoing = bytearray(soup.format_packet(format_version) + login if format_version > 1 else login)
        self._incoming = bytearray(READ_BYTES)
        self._explanation = ""
        self._spoke_s = self._heard_s = now_s()
        self._targets = sorted(split_address(address), key=AVOIDED.get(address, ()).__eq__)
        try:
            self._dialler = TcpDialer(self._targets, look_up)
        except OSError as error:
            raise self._lost(error.strerror) from None
        self._descriptor = self._dialler.fileno()

    def write(self, packets: bytes) -> None:
        """Send what the socket will take, and keep the rest."""
        if self._outgoing:
            self._outgoing += packets
            del self._outgoing[: self._offer(self._outgoing, len(self._outgoing))]
        elif (sent := self._offer(packets, len(packets))) < len(packets):
            self._outgoing += packets[sent:]

    def _offer(self, data: cython.Address, size: int) -> int:
        sent = send(self._descriptor, data, size, MSG_NOSIGNAL)
        if sent <= 0:
            return 0  # a broken connection shows when it is next read, after whatever it still holds
        self._spoke_s = now_s()
        return sent

    def keep_alive(self) -> None:
        if self._outgoing and self.reached:
            self.write(b"")
        elif self.accepted and now_s() - self._spoke_s >= soup.HEARTBEAT_S:
            self.write(soup.packet(soup.CLIENT_HEARTBEAT))

    def step(self) -> bytes:
        """Write, then read. Returns the Report records that came."""
        if not self.reached:
            self._finish_dialling()
        self.keep_alive()
        data = self._read() if self.reached else b""
        if not data:
            if now_s() - self._heard_s > min(LOST_HOST_S, soup.SILENCE_S):
                self._judge_silence()
            return b""
        self._heard_s = now_s()
        reports = self.decoder.feed(data)
        while self.decoder.notices:
            self._take_notice(*self.decoder.notices.pop(0))
        if reports and not self.accepted:
            raise soup.ProtocolError(f"{self.address} sent reports before it accepted the login")
        return reports

    def interest(self) -> Interest:
        """What to wait for before the next `step`."""
        return self._descriptor, bool(self._outgoing), soup.HEARTBEAT_S / 4

    def close(self) -> None:
        if self.accepted:
            self.write(soup.packet(soup.LOGOUT))
        if self._socket:
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)  # unlike a close, this wakes a thread that waits on the socket
            self._socket.close()
        self._dialler.close()
        self._descriptor = -1

    def _finish_dialling(self) -> None:
        try:
            self._socket = self._dialler.step()
        except OSError as error:
            raise self._lost(error.strerror) from None
        self.reached = self._socket is not None
        self._descriptor = (self._socket or self._dialler).fileno()
        if self.reached and len(self._targets) > 1:
            self._heard_s = now_s()
            AVOIDED[self.address] = self._dialler.reached  # until it accepts the login

    def _judge_silence(self) -> None:
        """A lost machine closes nothing. A Service in front of it may lead to the standby by now."""
        if now_s() - self._heard_s > soup.SILENCE_S:
            raise self._lost(f"silent for {soup.SILENCE_S:g} s")
        if self._socket and (len(self._targets) > 1 or is_unacknowledged(self._socket)):
            if len(self._targets) > 1:
                AVOIDED[self.address] = self._dialler.reached
            raise self._lost(f"silent for {LOST_HOST_S:g} s")

    def _read(self) -> bytes:
        size = recv(self._descriptor, cython.cast("char*", self._incoming), READ_BYTES, 0)
        failure = errno if size < 0 else 0
        if failure == EAGAIN:
            return b""
        if size <= 0:
            raise self._lost(os.strerror(failure) if failure else "the exchange closed the connection")
        data: bytes = cython.cast("char*", self._incoming)[:size]
        return data

    def _take_notice(self, kind: bytes, payload: bytes) -> None:
        if kind == soup.ACCEPTED:
            self.accepted = soup.read_accepted(payload)
            for target in self._targets:
                if target != self._dialler.reached:
                    AVOIDED[self.address] = target
        elif kind == soup.DEBUG and not payload.startswith(soup.FORMAT_WORD):
            self._explanation = "".join(filter(str.isprintable, payload[:200].decode("ascii", "replace")))
        elif kind == soup.REJECTED and payload == soup.NOT_AUTHORIZED:
            raise PermissionError(f"{self.address} refused the login: {self._explanation or 'the key is not valid'}")
        elif kind == soup.REJECTED:
            cause = self._explanation or "it has another, or no longer holds the reports"
            raise SessionError(
                f"{self.address} cannot resume the session ({cause}). "
                "Recent orders may be lost: connect afresh, and check the open orders and positions"
            )

    def _lost(self, cause: str | None) -> ConnectionError:
        return ConnectionError(f"no connection to {self.address}: {self._explanation or cause}")


def split_address(address: str) -> list[Target]:
    """One, or those of a primary and its standby."""
    return [split_one(each) for each in split_pair(address)]


def split_one(address: str) -> Target:
    with contextlib.suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if parts.scheme == "tcp" and parts.hostname and parts.port:
            return parts.hostname, parts.port
    raise InputError(f"{address!r} is not an address such as tcp://127.0.0.1:7001")


def wait(interest: Interest, timeout_s: float) -> bool:
    """Sleep until the socket is ready, and say so, or until either time has passed."""
    descriptor, writing, longest_s = interest
    watched = cython.declare(pollfd)
    watched.fd = descriptor
    watched.events = POLLIN | POLLOUT if writing else POLLIN
    timeout_ms = cython.cast("int", max(min(longest_s, timeout_s), 0.0) * 1000 + 0.999)
    with cython.nogil:
        ready = poll(cython.address(watched), 1, timeout_ms)
    PyErr_CheckSignals()
    return ready > 0


def now_s() -> float:
    """The clock of every deadline."""
    return steady_ns() / 1e9


def retry_pause_s(failures: int) -> float:
    return RETRY_S[min(failures, len(RETRY_S) - 1)]
