import select
import socket
import struct
from contextlib import suppress

import pytest

from tests.support.waiting import wait_for
from tradex_core.runtime.accepted import cut_off

SEND_WINDOW = struct.Struct("228xI")  # tcpi_snd_wnd in Linux's struct tcp_info


def fills_the_window(peer):
    with suppress(BlockingIOError):
        for _ in range(10_000):
            peer.send(bytes(65_536), socket.MSG_DONTWAIT)
    return SEND_WINDOW.unpack(peer.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, SEND_WINDOW.size)) == (0,)


def test_a_peer_whose_writes_are_blocked_learns_that_it_was_cut_off():
    with socket.create_server(("127.0.0.1", 0)) as server, socket.create_connection(server.getsockname()) as peer:
        with server.accept()[0] as accepted:
            wait_for(lambda: fills_the_window(peer))
            cut_off(accepted)
            with suppress(ConnectionError):
                while accepted.recv(8192):  # as libzmq does, so that the close finds nothing unread
                    pass
        assert select.select([], [peer], [], 10)[1]
        with pytest.raises(ConnectionError):
            peer.send(b"more")
