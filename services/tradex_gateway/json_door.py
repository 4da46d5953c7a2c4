"""The JSON order door's thread, which moves messages between the ZeroMQ socket and each peer's socket pairs.

A peer that does not read is not read for either. The gateway then sees a client that has stalled, and applies its rule,
but only once the client has had the time to read what it took before.
"""

import select
import time
from functools import partial

import zmq

from tradex_core.runtime.router import TICK_S, Connection, Router
from tradex_core.wire import soup
from tradex_gateway.json_peer import Peer
from tradex_gateway.lobby import Lobby
from tradex_gateway.pair_link import PairLink

MAX_UNSENT_BYTES = 64 << 10  # of a peer's requests. Past it the gateway must be waiting for the OMS, so the door waits
MAX_OUTBOX = 4096  # messages. Reports never fill it, but the refusals of a peer that only writes can
RETRY_S = 0.005  # ZeroMQ does not say when one peer's queue has room again
SETTLE_S = 0.05
HANG_UP = select.EPOLLRDHUP | select.EPOLLHUP | select.EPOLLERR
REQ_REFUSAL = b'{"error":"Use a DEALER socket, not REQ: reports come unasked","logged_in":false}'


class JsonDoor:
    def __init__(self, router: Router, lobby: Lobby) -> None:
        self.router = router
        self.lobby = lobby
        router.refusal_fields = {"logged_in": False}
        self.peers: dict[Connection, Peer] = {}
        self.links: dict[int, tuple[Peer, PairLink]] = {}  # by descriptor
        self.epoll = select.epoll()
        router.poller.register(self.epoll.fileno(), zmq.POLLIN)
        self.blocked: set[Peer] = set()  # ZeroMQ's queue is full
        self.congested: set[Peer] = set()  # the gateway's is
        self.ticked_at = self.kept_alive_at = self.paused_at = self.forwarded_at = self.draining_since = 0.0

    def run(self) -> None:
        while True:
            self.router.wait(RETRY_S if self.blocked else TICK_S if self.peers else 60, reading=not self.congested)
            self.step()

    def step(self) -> None:
        touched = set(self.blocked)
        if self.congested:
            self.paused_at = self.router.now
        else:
            for connection, frames in self.router.receive():
                peer = self.peers.get(connection) or self.add_peer(connection)
                if len(frames) == 2 and not frames[0] and not peer.orders:
                    self.router.send(connection, b"", REQ_REFUSAL)  # REQ drops an answer without its envelope
                else:
                    peer.take(frames)
                touched.add(peer)
        for connection in self.router.departures():
            if gone := self.peers.pop(connection, None):
                gone.log_out({"type": "logout"})
                touched.add(gone)
        for descriptor, events in self.epoll.poll(0):
            peer, link = self.links[descriptor]
            if events & (select.EPOLLIN | HANG_UP):
                peer.read(link)
                self.forwarded_at = self.router.now
            touched.add(peer)
        if self.router.now - self.ticked_at >= TICK_S:
            touched.update(self.tick())
        for peer in touched:
            peer.flush()
            self.deliver(peer)
            self.watch(peer)

    def add_peer(self, connection: Connection) -> Peer:
        peer = self.peers[connection] = Peer(connection, partial(self.lobby.adopt, address=connection.address))
        return peer

    def deliver(self, peer: Peer) -> None:
        while peer.outbox and self.router.send(peer.connection, peer.outbox[0]):
            peer.outbox.popleft()
            peer.sent_at = self.router.now
        if len(peer.outbox) > MAX_OUTBOX:
            peer.outbox.clear()
            self.router.close(peer.connection)
        (self.blocked.add if peer.outbox else self.blocked.discard)(peer)
        # While a login is with the gateway, the gateway's limits apply.
        (self.router.trust if peer.orders else self.router.distrust)(peer.connection)

    def watch(self, peer: Peer) -> None:
        while peer.ended:
            link = peer.ended.pop()
            if self.links.pop(link.socket.fileno(), None):
                self.epoll.unregister(link.socket)
            link.socket.close()
        for link in peer.links():
            events = HANG_UP | select.EPOLLIN * (not peer.outbox) | select.EPOLLOUT * bool(link.unsent)
            if events != link.events:
                (self.epoll.modify if link.events else self.epoll.register)(link.socket, events)
                link.events = events
                self.links[link.socket.fileno()] = (peer, link)
        is_congested = peer.orders and peer.orders.accepted and len(peer.orders.unsent) > MAX_UNSENT_BYTES
        (self.congested.add if is_congested else self.congested.discard)(peer)

    def tick(self) -> list[Peer]:
        """Returns the peers that now have something to send."""
        now = self.ticked_at = self.router.now
        peers = [peer for peer in self.peers.values() if peer.is_logged_in]
        beating = [peer for peer in peers if peer.login.heartbeats]
        for peer in beating:
            if now - max(peer.connection.heard_at, self.paused_at) > soup.SILENCE_S:
                peer.log_out(
                    {"error": f"Nothing was heard from you for {soup.SILENCE_S:g} seconds", "logged_in": False}
                )
            elif now - peer.sent_at > soup.HEARTBEAT_S - TICK_S and not peer.outbox:
                peer.say({"type": "heartbeat"})
        for peer in self.blocked:
            if now < peer.connection.reading_until:
                peer.note_still_reading()
        if now - self.kept_alive_at < soup.SILENCE_S / 5:
            return beating + [peer for peer in peers if peer.first_number]
        self.kept_alive_at = now
        for peer in peers:
            peer.keep_alive()
        return peers

    def begin_draining(self) -> None:
        """Once the gateway is drained. For any thread, and only the first call counts."""
        self.draining_since = self.draining_since or time.monotonic()

    def is_drained(self) -> bool:
        """Whether the gateway's last reports have had time to leave. For any thread."""
        return not self.peers or time.monotonic() - max(self.draining_since, self.forwarded_at) > SETTLE_S
