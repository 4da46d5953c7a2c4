"""An account's order session, which outlives its connections: pipelined, and exactly once in both directions."""

from __future__ import annotations

import ctypes
import math
import secrets
from bisect import bisect_left
from collections import deque
from operator import itemgetter
from typing import TYPE_CHECKING, Self

import cython

from tradex_client.dialler import LookUp, find_routes
from tradex_client.link import Interest, SessionError, SoupLink, retry_pause_s, split_address
from tradex_core.errors import TradexError
from tradex_core.records import EXTENSION_BYTES, Extension, Report, Request
from tradex_core.wire import soup
from tradex_core.wire.extended import extension_of

if not cython.compiled:
    from tradex_client.link import now_s, wait
    from tradex_core.wire.codec import encode_requests

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

REQUEST_BYTES = ctypes.sizeof(Request)
REPORT_BYTES = ctypes.sizeof(Report)
LAST_NUMBER = itemgetter(1)


class Session:
    """Sends Request records and receives Report records. It has no thread of its own, and is not safe for threads.

    After a lost connection it logs in again, asks for the reports from where they stopped, and resends each request
    that has no answer yet. The exchange drops those that it has seen, by `sender` and number.

    `next_seq` is the first report wanted, or 0 for those from now on. `name` is the exchange's session, or empty for
    the current one. `options` are added to every request. `timeout` is how many seconds it may go without a login.
    With `format_version` 2 a request may have an extension, and a report that has one follows a ReportExtension record.
    `look_up` finds the addresses of a host, for a caller that must not wait for a name server.
    """

    def __init__(
        self,
        address: str,
        key: str,
        *,
        sender: int | None = None,
        next_number: int = 1,
        next_seq: int = 0,
        name: str = "",
        options: int = 0,
        max_in_flight: int = 8192,
        timeout: float | None = 60.0,
        format_version: int = 1,
        look_up: LookUp = find_routes,
    ) -> None:
        split_address(address)
        soup.login_packet(key, name, next_seq)
        if sender == 0 or next_number < 1 or max_in_flight < 1:
            raise ValueError("sender, next_number and max_in_flight must be above 0")
        if not 1 <= format_version <= soup.FORMAT_VERSION:
            raise ValueError(f"format_version must be from 1 to {soup.FORMAT_VERSION}, not {format_version}")
        self.address = address
        self.format_version = format_version
        self._key = key
        self._look_up = look_up
        self.sender = sender or secrets.randbelow(2**64 - 1) + 1
        self.next_number = next_number
        self.answered = next_number - 1
        self.next_seq, self.name = next_seq, name
        self.options = options
        self.max_in_flight = max_in_flight
        self.timeout = timeout
        self.connected = False
        self.trouble = f"{address} has not answered the login"  # why it is not connected
        self._unanswered: deque[tuple[int, int, bytes]] = deque()  # the first and last number of a run of packets
        self._early = b""  # reports that came along with the answer to `connect`
        self._link: SoupLink | None = None
        self._failure: Exception | None = None
        self._has_logged_in = self._unreachable = False
        self._failures = 0
        self._retry_s = self._lost_s = now_s()

    @property
    def in_flight(self) -> int:
        return self.next_number - max(self._unanswered[0][0], self.answered + 1) if self._unanswered else 0

    @property
    def room(self) -> int:
        """How many more requests may be submitted now."""
        return max(self.max_in_flight - self.in_flight, 0)

    @property
    def is_writing(self) -> bool:
        """Whether the socket has yet to take some of what was submitted."""
        return self.connected and self._link is not None and self._link.interest()[1]

    def connect(self, timeout: float | None = None) -> None:
        """Wait for the login, but fail at once if nothing listens. No report is lost: the next `step` returns them."""
        timeout_s = math.inf if timeout is None else timeout
        began_s = now_s()
        while not self.connected:
            wait(self.interest(), began_s + timeout_s - now_s())
            self.step_login(began_s, timeout_s)

    def step_login(self, began_s: float, timeout_s: float) -> None:
        """One step of `connect`, for a caller that does its own waiting."""
        self._unreachable = False
        self._early += self._advance()
        if self._unreachable:
            raise ConnectionError(self.trouble)
        if not self.connected and now_s() >= began_s + timeout_s:
            raise TimeoutError(f"no login within {timeout_s:g} s: {self.trouble}")

    def submit(self, request: Request | bytes, extension: Extension | bytes = b"") -> int:
        """Send a request, or keep it for the next connection. Returns its number."""
        record = bytes(request)
        if len(record) != REQUEST_BYTES:
            raise ValueError(f"a request takes {REQUEST_BYTES} bytes, not {len(record)}")
        if self.in_flight >= self.max_in_flight:
            raise BufferError(f"{self.max_in_flight:,} requests are waiting for their answers")
        fields = bytes(extension) if extension or record is request else extension_of(request)
        if len(fields) > EXTENSION_BYTES:
            raise ValueError(f"an extension takes at most {EXTENSION_BYTES} bytes, not {len(fields)}")
        self._write(self._enqueue(record, fields and fields.ljust(EXTENSION_BYTES, b"\0")))
        return self.next_number - 1

    def submit_many(self, requests: ReadableBuffer, extensions: bytes = b"") -> int:
        """Submit as many of these Request records as there is room for. Returns how many that was.

        `extensions` is empty, or has an Extension for each request.
        """
        view = memoryview(requests)
        if view.nbytes % REQUEST_BYTES:
            raise ValueError(f"{view.nbytes} bytes are not whole requests of {REQUEST_BYTES} bytes")
        count = min(view.nbytes // REQUEST_BYTES, self.room)
        if count:
            taken = bytes(view.cast("B")[: count * REQUEST_BYTES])
            self._write(self._enqueue(taken, extensions[: count * EXTENSION_BYTES]))
        return count

    def submit_runs(self, runs: list[bytes], extensions: dict[int, bytes] | None = None) -> None:
        """Send runs of Request records in one write. Each run can be withdrawn by itself.

        `extensions` has those of a run, as for `submit_many`, under the run's index.
        """
        sizes = [len(run) for run in runs]
        if not all(sizes) or any(size % REQUEST_BYTES for size in sizes):
            raise ValueError(f"a run is one or more whole requests of {REQUEST_BYTES} bytes")
        if sum(sizes) > self.room * REQUEST_BYTES:
            raise BufferError(f"there is room for only {self.room:,} more requests")
        packets = [self._enqueue(run, extensions.get(at, b"") if extensions else b"") for at, run in enumerate(runs)]
        self._write(b"".join(packets))

    def withdraw(self, number: int) -> None:
        """Never send again a request that came from `submit`. If it has been sent, it may still be carried out."""
        self.withdraw_run(number, number)

    def withdraw_run(self, first: int, last: int) -> None:
        """`withdraw` for the requests of one `submit_many`, or for one run of `submit_runs`."""
        at = bisect_left(self._unanswered, last, key=LAST_NUMBER)
        if at < len(self._unanswered) and self._unanswered[at][:2] == (first, last):
            del self._unanswered[at]

    def step(self) -> bytes:
        """Do what can be done without waiting. Returns the Report records that came, end to end."""
        if self._early:
            reports, self._early = self._early, b""
            return reports
        return self._advance()

    def poll(self, timeout: float) -> bytes:
        """Wait at most `timeout` seconds for something to do, then `step`."""
        wait(self.interest(), timeout)
        return self.step()

    async def receive(self) -> bytes:
        """Step until there is a report, in an asyncio task. Other tasks may submit meanwhile."""
        from tradex_client.awaiting import until_ready  # asyncio is slow to import, and most programs do without

        while True:
            await until_ready(self.interest())
            if reports := self.step():
                return reports

    def interest(self) -> Interest:
        """What to wait for before the next `step`."""
        if self._early or self._failure:
            return -1, False, 0
        return self._link.interest() if self._link else (-1, False, self._retry_s - now_s())

    def keep_alive(self) -> None:
        """Send a heartbeat if one is due, for a caller that is not ready for more reports."""
        if self._link:
            self._link.keep_alive()

    def check(self) -> None:
        """Raise the error that ended the session, if one has."""
        if self._failure is not None:
            raise self._failure.with_traceback(None)

    def close(self) -> None:
        self._failure = ConnectionError(f"the session with {self.address} is closed")
        self._hang_up()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _enqueue(self, requests: bytes, extensions: bytes) -> bytes:
        """Number the requests, and keep their packets until they are answered. Returns the packets."""
        self.check()
        if extensions and self.format_version == 1:
            raise ValueError("an extension needs a session with format_version 2")
        count = len(requests) // REQUEST_BYTES
        first = self.next_number
        packets = encode_requests(requests, self.sender, first, self.options, extensions)
        self.next_number += count
        self._unanswered.append((first, first + count - 1, packets))
        return packets

    def _write(self, packets: bytes) -> None:
        if self.connected and self._link is not None:
            self._link.write(packets)

    def _advance(self) -> bytes:
        self.check()
        reports = b""
        try:
            if self._link is None and now_s() >= self._retry_s:
                login = soup.login_packet(self._key, self.name, self.next_seq)
                self._link = SoupLink(self.address, login, self.sender, self.format_version, self._look_up)
            if self._link is not None:
                reports = self._read(self._link)
        except ConnectionError as error:
            self._lose(error)
        except (PermissionError, TradexError) as error:
            self._failure = error
            self._hang_up()
            raise
        if not self.connected and self.timeout is not None and now_s() - self._lost_s > self.timeout:
            raise TimeoutError(f"no login within {self.timeout:g} s: {self.trouble}")
        return reports

    def _read(self, link: SoupLink) -> bytes:
        count_before = link.decoder.report_count
        reports = link.step()
        if link.decoder.answered > self.answered:
            # An earlier life of this sender may have got further, and those answers are not to our requests.
            self.answered = min(link.decoder.answered, self.next_number - 1)
            while self._unanswered and self._unanswered[0][1] <= self.answered:
                self._unanswered.popleft()
        if not self.connected and link.accepted:
            self._resume(link, link.accepted[0], link.accepted[1])
        self.next_seq += link.decoder.report_count - count_before
        return reports

    def _resume(self, link: SoupLink, name: str, next_seq: int) -> None:
        # A first login may ask for a report that is still to come. Otherwise any difference means lost reports.
        misplaced = next_seq != self.next_seq if self._has_logged_in else 0 < self.next_seq < next_seq
        if misplaced or self.name not in ("", name):
            raise SessionError(
                f"{self.address} offers report {next_seq} of session {name}, "
                f"not report {self.next_seq} of session {self.name or name}"
            )
        self.name, self.next_seq = name, next_seq
        self.connected = self._has_logged_in = True
        wanted = self.answered + 1
        link.write(b"".join(soup.skip_packets(packets, wanted - first) for first, _, packets in self._unanswered))

    def _lose(self, error: ConnectionError) -> None:
        if self.connected:
            self._failures = 0
            self._lost_s = now_s()
        self.trouble = str(error)
        self._unreachable = not (self._link and self._link.reached)
        self._retry_s = now_s() + retry_pause_s(self._failures)
        self._failures += 1
        self._hang_up()

    def _hang_up(self) -> None:
        if self._link:
            self._link.close()
        self._link = None
        self.connected = False
