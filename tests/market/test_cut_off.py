import select
import socket
from contextlib import suppress

import pytest

from tradex_core.runtime.accepted import cut_off


def test_a_peer_whose_writes_are_blocked_learns_that_it_was_cut_off():
    with socket.create_server(("127.0.0.1", 0)) as server, socket.create_connection(server.getsockname()) as peer:
        with server.accept()[0] as accepted:
            with suppress(BlockingIOError):
                for _ in range(10_000):
                    peer.send(bytes(65_536), socket.MSG_DONTWAIT)
            cut_off(accepted)
            with suppress(ConnectionError):
                while accepted.recv(1 << 20):  # as libzmq does, so that the close finds nothing unread
                    pass
        assert select.select([], [peer], [], 10)[1]
        with pytest.raises(ConnectionError):
            peer.send(b"more")
