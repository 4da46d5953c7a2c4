"""Asking an exchange's control socket something, for `tradex ctl` and the operator's page."""

import contextlib
import json
import socket
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from operator import itemgetter
from typing import Any

import msgspec
import zmq

from tradex_client.connection_file import read_connection_file
from tradex_core.errors import InputError, TradexError
from tradex_core.runtime import addresses
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.status import read_status
from tradex_core.runtime.zeromq import MAX_FRAME_BYTES
from tradex_core.streams.layout import Role
from tradex_core.telemetry.layout import State
from tradex_core.wire.pairs import split_pair
from tradex_core.wire.zeromq import Curve, Dialer, Socket

CONNECT_TIMEOUT_S = 10.0
ANSWER_TIMEOUT_S = 150  # longer than the exchange takes to give up on any action
DIAGNOSIS_TIMEOUT_S = 1.0
# They change no order, so they are safe to repeat.
QUERIES = ("status", "instruments", "accounts", "snapshot", "orders", "positions", "balances", "pnl", "fees")
TRANSFERS = ("deposit", "withdraw")  # their reference is in the journal, so it is surer than a request ID
DECISIONS = ("promote", "detach_standby", "handover")  # the replication service makes them, and keeps no request ID
PEEK_S = 1.0  # for each of two addresses, to learn its role
TAKEOVER_S = 120
OWNERS = {"control": "the OMS", "replication": "the replication service"}


class Unanswered(TradexError):
    """No connection was made, or it was lost."""


@dataclass(frozen=True)
class Controller:
    address: str
    key: str = field(repr=False)
    curve: Curve | None = None
    timeout_s: float = CONNECT_TIMEOUT_S
    settings: Settings | None = None  # of a local exchange
    request_id: str = ""  # sent with a change, which the exchange then carries out only once
    port: str = "control"
    replication: tuple[str, Curve | None] | None = None  # of a local exchange, which may have no OMS that is ready

    def ask(self, kind: str, **fields: object) -> dict[str, Any]:
        """Sends the request once. Raises TradexError with the exchange's refusal."""
        if "," in self.address:
            return self.choose("standby" if kind == "promote" else "primary").ask(kind, **fields)
        if kind in DECISIONS and self.replication:
            return self.of_replication(*self.replication).ask(kind, **fields)
        if self.request_id and kind not in (*QUERIES, *DECISIONS):
            fields = {"reference" if kind in TRANSFERS else "request_id": self.request_id, **fields}
        request = json.dumps({"type": kind, "key": self.key, **fields}, ensure_ascii=False).encode(errors="replace")
        if len(request) > MAX_FRAME_BYTES // 2:
            raise InputError(f"the request is longer than {MAX_FRAME_BYTES // 2} bytes")
        dialer = Dialer(self.address, self.curve)
        if not (dealer := dialer.reach(self.timeout_s)):
            raise Unanswered(f"nothing answers at {self.address}: {self.diagnose(dialer.host)}")
        with dealer:
            dealer.send(request)
            answer = self.await_answer(dealer, kind)
        if "error" in answer:
            raise TradexError(answer["error"])
        return answer

    def rows(self, kind: str, **filters: object) -> Iterator[dict[str, Any]]:
        """Those of a query whose answer comes in pages."""
        page = self.ask(kind, **filters)
        yield from page[kind]
        while page["next"] is not None:
            page = self.ask(kind, after=page["next"], **filters)
            yield from page[kind]

    def sorted_rows(self, kind: str, by: str, limit: int | None = None, **filters: object) -> list[dict[str, Any]]:
        """The accounts stay in the order in which they were added, and each one's rows are sorted."""
        accounts = groupby(islice(self.rows(kind, **filters), limit), itemgetter("account"))
        return [row for _, rows in accounts for row in sorted(rows, key=itemgetter(by))]

    def of_replication(self, address: str, curve: Curve | None) -> "Controller":
        return replace(self, address=address, curve=curve, port="replication", replication=None, settings=None)

    def choose(self, role: str) -> "Controller":
        """Of a primary and its standby, the one with this role. If only the other answers, it says why not."""
        both = [replace(self, address=address) for address in split_pair(self.address)]
        deadline = time.monotonic() + self.timeout_s
        while True:
            statuses: dict[Controller, dict[str, Any]] = {}
            causes = []
            for each in both:
                try:
                    statuses[each] = replace(each, timeout_s=PEEK_S).ask("status")
                except Unanswered as error:
                    causes.append(str(error))
            if statuses:  # of two primaries, the earlier has been deposed and has yet to learn it
                return max(statuses, key=lambda each: rank(statuses[each], role))
            if time.monotonic() > deadline:
                raise Unanswered(", and ".join(causes))

    def promote(self, *, accepts_loss: bool) -> dict[str, Any]:
        """Returns once the new primary has recovered, and takes orders."""
        chosen = self.choose("standby") if "," in self.address else self
        answer = chosen.ask("promote", lose_acknowledged_orders=accepts_loss)
        asked = chosen.of_replication(*chosen.replication) if chosen.replication else chosen
        deadline = time.monotonic() + TAKEOVER_S
        while "warning" not in answer:
            with contextlib.suppress(Unanswered):
                status = asked.ask("status")
                if any(each["name"] == "gateway" and each["ready"] for each in status["services"]):
                    return {name: status[name] for name in ("session", *answer)}
            if time.monotonic() > deadline:
                return answer | {"warning": "it leads, but takes no orders yet. The services' logs say why"}
            time.sleep(0.05)
        return answer

    def diagnose(self, host: str) -> str:
        """ZeroMQ does not say why it has no connection, so a plain one is tried."""
        try:
            socket.create_connection((host, int(self.address.rpartition(":")[2])), DIAGNOSIS_TIMEOUT_S).close()
        except (socket.gaierror, ValueError):
            return f"the name {host} has no address"
        except ConnectionRefusedError:
            owner = OWNERS[self.port]
            return f"the host refuses the connection, so {owner} is not running there, or listens on another address"
        except TimeoutError:
            return "the host does not reply. It is down, or a firewall is in the way"
        except OSError as error:
            return f"the host cannot be reached ({error.strerror})"
        doubt = "refuses this CURVE key" if self.curve else "needs CURVE"
        return f"the port is open, but it is not the {self.port} port, or {OWNERS[self.port]} is stuck, or it {doubt}"

    def doubt_about(self, kind: str) -> str:
        if kind in QUERIES:
            return f"Is it the {self.port} port?"
        if kind in DECISIONS:
            return "`tradex ctl status` shows whether it was carried out"
        advice = f". Run it again with --request-id {self.request_id}, and it is carried out at most once"
        return "The action may or may not have been carried out" + advice * bool(self.request_id)

    def await_answer(self, dealer: Socket, kind: str) -> dict[str, Any]:
        deadline = time.monotonic() + ANSWER_TIMEOUT_S
        while not dealer.poll(50):
            if not dealer.poll(0, zmq.POLLOUT) or time.monotonic() > deadline:
                raise Unanswered(f"{self.address} did not answer. {self.doubt_about(kind)}")
        try:
            return msgspec.json.decode(dealer.recv(), type=dict[str, Any])
        except msgspec.DecodeError:
            raise TradexError(f"{self.address} is not a control socket") from None

    def status(self) -> dict[str, Any]:
        """While a local exchange has no OMS that answers, its segment is read directly."""
        settings = self.settings
        if not settings or not (segment := (directory := DataDirectory(settings.data)).find_segment(settings)):
            if settings and self.replication and DataDirectory(settings.data).standing_file.exists():
                return self.of_replication(*self.replication).ask("status")
            return self.ask("status")
        if segment.is_taken(Role.OMS) and segment.meters[Role.OMS].state == State.READY:
            with contextlib.suppress(Unanswered):
                return self.ask("status")
        if directory.connection_file.exists():
            return read_status(segment, read_connection_file(directory.connection_file).metrics)
        return read_status(segment, addresses.metrics_urls(settings, segment.groups))


def rank(status: dict[str, Any], role: str) -> tuple[bool, int]:
    return status.get("role", "primary") == role, status.get("replication", {}).get("epoch", 0)
