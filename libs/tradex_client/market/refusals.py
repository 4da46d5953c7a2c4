"""Learns why a feed refused a subscriber's handshake."""

import uuid

import zmq
from zmq.utils.monitor import recv_monitor_message

from tradex_client.market.requester import is_readable
from tradex_core.wire.zeromq import Socket

CAUSES = {
    400: "it does not let this CURVE key in",
    500: "it has as many subscribers as its max_subscribers allows. Connect to a relay, or raise that setting",
}


class RefusalMonitor:
    """It takes two of the process's 1,023 ZeroMQ sockets, so it watches only a connection that is in doubt."""

    def __init__(self) -> None:
        self.sockets: tuple[Socket, Socket] | None = None  # the one that is watched, and the one with its events

    @property
    def is_watching(self) -> bool:
        return self.sockets is not None

    def watch(self, socket: Socket) -> None:
        """A refused socket dials no more, so there is one event at most. Many unread ones would stall ZeroMQ."""
        try:
            events = socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH, f"inproc://refusals-{uuid.uuid4()}")
        except zmq.ZMQError:  # no socket is left for it, which is no reason not to connect
            socket.disable_monitor()
        else:
            self.sockets = socket, events

    def descriptors(self) -> list[int]:
        return [self.sockets[1].fileno()] if self.sockets else []

    def read(self) -> str:
        """The cause of a refusal that has come, or nothing."""
        if not self.sockets or not is_readable(self.sockets[1]):
            return ""
        status = int(recv_monitor_message(self.sockets[1])["value"])
        return CAUSES.get(status, f"it refused the handshake with status {status}")

    def close(self) -> None:
        if self.sockets:
            watched, events = self.sockets
            self.sockets = None
            watched.disable_monitor()
            events.close()
