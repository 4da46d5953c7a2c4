"""The downstream half of `zmq_proxy`. Its other half would pass on whatever any subscriber sends."""

from __future__ import annotations

import cython
import zmq
from cython.cimports.tradex_core.linux import EINTR, errno

from tradex_feed.libzmq import address_of_function

zmq_msg_init = cython.cast("Inspect", cython.cast("size_t", address_of_function("zmq_msg_init")))
zmq_msg_more = cython.cast("Inspect", cython.cast("size_t", address_of_function("zmq_msg_more")))
zmq_msg_close = cython.cast("Inspect", cython.cast("size_t", address_of_function("zmq_msg_close")))
zmq_msg_recv = cython.cast("Move", cython.cast("size_t", address_of_function("zmq_msg_recv")))
zmq_msg_send = cython.cast("Move", cython.cast("size_t", address_of_function("zmq_msg_send")))
NO_WAIT = zmq.NOBLOCK
SEND_MORE = zmq.SNDMORE


def forward(source: int, sink: int, most: int) -> int:
    """Move whole messages between two `underlying` sockets without copying them, and return how many."""
    frame: cython.Address = cython.declare(cython.longlong[8])  # a zmq_msg_t
    messages = 0
    with cython.nogil:
        zmq_msg_init(frame)
        while messages < most:
            if zmq_msg_recv(frame, cython.cast("void*", source), NO_WAIT) < 0:
                if errno == EINTR:
                    continue
                break
            more = zmq_msg_more(frame)
            while zmq_msg_send(frame, cython.cast("void*", sink), more * SEND_MORE) < 0 and errno == EINTR:
                pass
            messages += not more
        zmq_msg_close(frame)
    return messages
