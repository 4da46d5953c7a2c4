"""The JSON order door's thread, which moves messages between the ZeroMQ socket and each peer's links to the gateway.

A peer that does not read is not read for either. The gateway then sees a client that has stalled, and applies its rule,
but only once the client has had the time to read what it took before. A peer whose requests the
gateway is not taking is held, which blocks its `send` and no other's.
"""

import select
import time

import zmq

from tradex_core.runtime.router import TICK_S, Connection, Router
from tradex_core.wire import soup
from tradex_gateway.json_peer import Peer, Shared
from tradex_gateway.links import Link
from tradex_gateway.lobby import Lobby

# libzmq gives each connection the limit that the listener had at its start, so a peer keeps strangers to a smaller one.
MAX_MESSAGE_BYTES = 1 << 20
MESSAGES_AT_ONCE = 256
HELD_BYTES = 256 << 10  # of a peer's requests that the gateway has yet to take
MAX_OUTBOX = 4096  # messages. Reports never fill it, but the refusals of a peer that only writes can
RETRY_S = 0.005  # ZeroMQ does not say when one peer's queue has room again
SETTLE_S = 0.05
REQ_REFUSAL = b'{"error":"Use a DEALER socket, not REQ: reports come unasked","logged_in":false}'


class JsonDoor:
    def __init__(self, router: Router, lobby: Lobby) -> None:
        self.router = router
        self.shared = Shared(lobby.adopt, lobby.adopt_channel)
        router.refusal_fields = {"logged_in": False}
        self.peers: dict[Connection, Peer] = {}
        self.links: dict[int, Connection] = {}  # by descriptor
        self.ended: list[Link] = []  # which the gateway may still be using
        self.epoll = select.epoll()
        router.poller.register(self.epoll.fileno(), zmq.POLLIN)
        self.blocked: set[Connection] = set()  # ZeroMQ's queue is full
        self.departed: set[Connection] = set()  # kept until their last requests are carried out
        self.ticked_at = self.kept_alive_at = self.forwarded_at = self.draining_since = 0.0

    def run(self) -> None:
        while True:
            self.router.wait(RETRY_S if self.blocked else TICK_S if self.peers or self.ended else 60)
            self.step()

    def step(self) -> None:
        touched = set(self.blocked)
        for connection, messages in self.router.receive_runs(MESSAGES_AT_ONCE):
            if connection not in self.peers:
                self.peers[connection] = Peer(self.shared, connection.address)
            self.peers[connection].take(messages)
            touched.add(connection)
        for connection in self.router.departures():
            if connection in self.peers:
                self.peers[connection].log_out({"type": "logout"})
                self.departed.add(connection)
                touched.add(connection)
        for descriptor, _ in self.epoll.poll(0):
            touched.add(self.links[descriptor])
            self.forwarded_at = self.router.now
        if self.router.now - self.ticked_at >= TICK_S:
            touched.update(self.tick())
        for connection in touched:
            self.serve(connection, self.peers[connection])

    def serve(self, connection: Connection, peer: Peer) -> None:
        peer.flush()
        self.deliver(connection, peer)
        peer.read()
        self.deliver(connection, peer)
        peer.flush()  # what it read may have let a request or a question go
        self.deliver(connection, peer)
        self.watch(connection, peer)
        self.apply_limits(connection, peer)
        if connection in self.departed and not peer.orders:
            self.departed.remove(connection)
            self.blocked.discard(connection)
            del self.peers[connection]

    def deliver(self, connection: Connection, peer: Peer) -> None:
        while peer.req_count:
            peer.req_count -= 1
            self.router.send(connection, b"", REQ_REFUSAL)  # REQ drops an answer without its envelope
        if peer.outbox and (count := self.router.send_many(connection, peer.outbox)):
            del peer.outbox[:count]
            peer.sent_at = self.router.now

    def watch(self, connection: Connection, peer: Peer) -> None:
        while peer.ended:
            link = peer.ended.pop()
            if self.links.pop(link.fileno(), None):
                self.epoll.unregister(link)
            self.ended.append(link)
            self.close_ended()
        for link in peer.links():
            events = link.wanted_events(is_reading=not peer.outbox)
            if events != link.events:
                (self.epoll.modify if link.events else self.epoll.register)(link, events)
                link.events = events
                self.links[link.fileno()] = connection

    def close_ended(self) -> None:
        released = [link for link in self.ended if link.is_released()]
        for link in released:
            self.ended.remove(link)
            link.close()

    def apply_limits(self, connection: Connection, peer: Peer) -> None:
        if peer.is_unwelcome or len(peer.outbox) > MAX_OUTBOX:
            peer.outbox.clear()
            self.router.close(connection)
        (self.blocked.add if peer.outbox or peer.is_behind else self.blocked.discard)(connection)
        # While a login is with the gateway, the gateway's limits apply.
        (self.router.trust if peer.orders else self.router.distrust)(connection)
        is_ahead = peer.orders and peer.orders.accepted and len(peer.orders.unsent) > HELD_BYTES
        (self.router.hold if is_ahead else self.router.release)(connection)

    def tick(self) -> list[Connection]:
        """Returns the connections whose peers now have something to send."""
        now = self.ticked_at = self.router.now
        self.close_ended()
        peers = {connection: peer for connection, peer in self.peers.items() if peer.is_logged_in}
        for connection, peer in peers.items():
            if peer.login.heartbeats:
                self.beat(connection, peer)
            if connection in self.blocked and now < connection.reading_until:
                peer.note_still_reading()
        if now - self.kept_alive_at < soup.SILENCE_S / 5:
            return [connection for connection, peer in peers.items() if peer.login.heartbeats or peer.first_number]
        self.kept_alive_at = now
        for peer in peers.values():
            peer.keep_alive()
        return list(peers)

    def beat(self, connection: Connection, peer: Peer) -> None:
        now = self.router.now
        if now - max(connection.heard_at, connection.held_at) > soup.SILENCE_S:
            peer.log_out({"error": f"Nothing was heard from you for {soup.SILENCE_S:g} seconds", "logged_in": False})
        elif now - peer.sent_at > soup.HEARTBEAT_S - TICK_S and not peer.outbox:
            peer.say({"type": "heartbeat"})

    def begin_draining(self) -> None:
        """Once the gateway is drained. For any thread, and only the first call counts."""
        self.draining_since = self.draining_since or time.monotonic()

    def is_drained(self) -> bool:
        """Whether the gateway's last reports have had time to leave. For any thread."""
        return not self.peers or time.monotonic() - max(self.draining_since, self.forwarded_at) > SETTLE_S
