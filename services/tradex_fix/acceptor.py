"""The service's loop. A turn takes input, commits all that follows from it in one transaction, and only then sends.

Whenever the process dies, the store therefore knows at least as much as any client or the gateway was told.
"""

import select
import socket
import time
from collections.abc import Callable

import structlog

from tradex_core.runtime.day_ends import DayEnds
from tradex_core.runtime.settings import Settings
from tradex_fix.codec import Message
from tradex_fix.lobby import Lobby, explain
from tradex_fix.metrics import Cause, Metrics
from tradex_fix.peer import Peer
from tradex_fix.seat import Seat
from tradex_fix.session import key_of
from tradex_fix.store import Shelf, Store
from tradex_fix.tags import Tag

TICK_S = 0.1  # how often every session's clocks are looked at
IDLE_S = 0.25


class Acceptor:
    def __init__(
        self,
        settings: Settings,
        listener: socket.socket,
        gateway: str,
        metrics: Metrics,
        find_account: Callable[[str], str],
    ) -> None:
        listener.setblocking(False)
        self.settings, self.listener, self.gateway, self.metrics = settings, listener, gateway, metrics
        self.store = Store(settings)
        self.day_ends = DayEnds(settings.data)
        self.lobby = Lobby(settings, metrics, find_account)
        self.seats: dict[str, Seat] = {}
        self.tick_s = self.accept_from_s = 0.0
        self.is_stopping = self.has_stopped = False  # another thread sets the first and reads the second

    def turn(self) -> None:
        ready, readable = self.wait()
        now_s = time.monotonic()
        if is_tick := now_s >= self.tick_s:
            self.tick_s = now_s + TICK_S
        due = [seat for seat in self.seats.values() if is_tick or is_due(seat, ready)]
        for seat in due:
            self.attend(seat, readable, now_s)
        # After the seats, so that a client which has just hung up can log on again.
        for peer, logon in self.lobby.logons(readable, now_s):
            if admitted := self.admit(peer, logon, now_s):
                self.attend(admitted, set(), now_s)
                due.append(admitted)
        self.store.commit()
        for seat in due:
            self.send(seat, now_s)
        self.lobby.clear_out(readable, now_s)
        if self.listener.fileno() in readable and not self.lobby.accept(self.listener, now_s):
            self.accept_from_s = now_s + TICK_S
        if is_tick:
            self.metrics.sessions.set(self.count_sessions())
            self.metrics.unanswered.set(sum(seat.flow.unanswered for seat in self.seats.values()))
        if self.is_stopping and not self.seats and not self.has_stopped:
            self.store.sync()
            self.has_stopped = True

    def wait(self) -> tuple[set[int], set[int]]:
        """The descriptors that are ready for anything, and those of them that should be read."""
        poller, now_s = select.poll(), time.monotonic()
        is_idle = not (self.seats or self.lobby.throttled or self.store.unsynced_since_s)
        wait_s = IDLE_S if is_idle else self.tick_s - now_s
        if now_s >= self.accept_from_s and not self.is_stopping:
            poller.register(self.listener, select.POLLIN)
        for peer in (*self.lobby.arriving, *self.lobby.leaving):
            poller.register(peer.descriptor, events(True, bool(peer.output)))
        for seat in self.seats.values():
            if seat.client:
                poller.register(seat.client[0].descriptor, events(seat.wants_input, bool(seat.client[0].output)))
            if seat.uplink and not seat.outbound.is_congested:
                descriptor, writing, longest_s = seat.uplink.interest()
                seat.is_stirred |= longest_s <= 0
                if descriptor >= 0:
                    poller.register(descriptor, events(True, writing))
            wait_s = 0 if seat.is_stirred else wait_s
        happened = poller.poll(max(wait_s, 0) * 1000)
        return {fd for fd, _ in happened}, {fd for fd, mask in happened if mask != select.POLLOUT}

    def attend(self, seat: Seat, readable: set[int], now_s: float) -> None:
        if seat.client and self.is_stopping:
            seat.client[1].leave("The FIX service is stopping")
        seat.step(now_s, seat.client is not None and seat.client[0].descriptor in readable)
        if not seat.client:
            return
        peer, session = seat.client
        if not session.ended and peer.stalled_s > self.settings.stall_timeout_s:
            session.farewell = Cause.SLOW, "It stopped reading"
            session.end()
        if session.ended:
            cause, text = session.farewell
            log = structlog.get_logger()
            say = log.info if cause in (Cause.LOGOUT, Cause.HUNG_UP) else log.warning
            say("session ended", account=session.account, cause=str(cause), text=text)
            seat.release_client()
            self.lobby.see_off(peer, cause, now_s)

    def admit(self, peer: Peer, logon: Message, now_s: float) -> Seat | None:
        account = logon.get(Tag.SENDER_COMP_ID)
        seat = self.seats.get(account)
        if seat and seat.client:
            self.lobby.refuse(peer, Cause.BAD_LOGON, f"{account} is already logged on", now_s)
        elif self.count_sessions() >= self.settings.max_connections:
            explain(peer, logon, "Too many connections")
            self.lobby.refuse(peer, Cause.CROWDED, "Too many connections", now_s)
        else:
            seat = seat or Seat(Shelf(self.store, account), self.metrics, self.gateway, self.day_ends)
            self.seats[account] = seat
            structlog.get_logger().info("logon", account=account, address=peer.address)
            seat.admit(peer, logon, key_of(logon))
            return seat
        return None

    def send(self, seat: Seat, now_s: float) -> None:
        if seat.uplink:
            seat.uplink.submit()
        if seat.client:
            peer = seat.client[0]
            was_congested = seat.outbound.is_congested
            peer.write(now_s)
            seat.is_stirred |= was_congested and not peer.output
        elif seat.is_vacant:
            seat.close()
            self.seats.pop(seat.shelf.account, None)

    def count_sessions(self) -> int:
        return sum(seat.client is not None for seat in self.seats.values())

    def stop(self) -> bool:
        """From any thread: log every client out. Says whether that is done."""
        self.is_stopping = True
        return self.has_stopped


def events(reading: bool, writing: bool) -> int:
    return select.POLLIN * reading | select.POLLOUT * writing


def is_due(seat: Seat, ready: set[int]) -> bool:
    if seat.is_stirred or (seat.client and seat.client[0].descriptor in ready):
        return True
    return seat.uplink is not None and seat.uplink.interest()[0] in ready
