"""How the gateway's loop reaches a connection's client: by a socket, or by a channel in memory from the JSON door.

A channel is two queues between two threads. Each thread has a bell, an eventfd that its epoll watches for edges. A
writer rings the reader's bell after each write, and the reader rings back if a write has found the queue full.
"""

from __future__ import annotations

import os

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.linux import EAGAIN, MSG_NOSIGNAL, close, errno, recv, send, write
from cython.cimports.tradex_core.native import load_acquire, store_release
from cython.cimports.tradex_gateway.layout import QUEUE_BYTES, Arrival, ByteQueue, ChannelState

from tradex_core.memory import Slab


def receive_from(client: Arrival, target: cython.Address, size: int) -> int:
    """Like `recv`, but an error comes as its negative number."""
    if client.channel:
        channel: ChannelState = cython.cast("ChannelState*", client.channel)
        return take(cython.address(channel.requests), target, size) or -EAGAIN
    received = recv(client.fd, target, size, 0)
    return received if received >= 0 else -errno


def send_to(client: Arrival, source: cython.Address, size: int) -> int:
    """Like `send`, but an error comes as its negative number."""
    if client.channel:
        channel: ChannelState = cython.cast("ChannelState*", client.channel)
        return put(cython.address(channel.reports), source, size) or -EAGAIN
    sent = send(client.fd, source, size, MSG_NOSIGNAL)
    return sent if sent >= 0 else -errno


def hang_up(client: Arrival) -> None:
    if client.channel:
        close_channel(cython.cast("ChannelState*", client.channel))
    else:
        close(client.fd)


class Channel:
    """The door's end. Only the gateway's end closes a channel, so the door must keep it until `is_released`."""

    def __init__(self) -> None:
        self.slab = Slab(cython.sizeof(ChannelState), sparse=True)
        self.state: ChannelState = cython.cast("ChannelState*", self.slab.start)
        self.address = cython.cast("int64_t", self.slab.start)
        self.gateway_bell = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        try:
            self.door_bell = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        except OSError:
            os.close(self.gateway_bell)
            raise
        self.state.requests.reader_bell = self.state.reports.writer_bell = self.gateway_bell
        self.state.requests.writer_bell = self.state.reports.reader_bell = self.door_bell

    def send(self, packets: bytearray) -> int:
        """Returns how many bytes there was room for."""
        return put(cython.address(self.state.requests), packets, len(packets))

    def receive(self) -> bytes:
        queue: ByteQueue = cython.address(self.state.reports)
        data = bytes(load_acquire(cython.address(queue.written)) - queue.taken)
        take(queue, cython.cast("char*", data), len(data))
        return data

    def is_closed(self) -> bool:
        """If so, the next `receive` has all that is left."""
        return load_acquire(cython.address(self.state.is_closed)) != 0

    def is_released(self) -> bool:
        return load_acquire(cython.address(self.state.is_released)) != 0

    def close_bells(self) -> None:
        os.close(self.gateway_bell)
        os.close(self.door_bell)

    def refuse(self, packets: bytes) -> None:
        """For the lobby, which has the gateway's end until it lets the login in."""
        put(cython.address(self.state.reports), packets, len(packets))
        close_channel(self.state)


def put(queue: ByteQueue, source: cython.Address, size: int) -> int:
    count = min(size, QUEUE_BYTES - queue.written + load_acquire(cython.address(queue.taken)))
    if not count and queue.short_writes != load_acquire(cython.address(queue.answered_short_writes)):
        return 0  # the reader knows. With both queues full, the two threads would wake each other for ever
    start = queue.written % QUEUE_BYTES
    straight = min(count, QUEUE_BYTES - start)
    memcpy(cython.address(queue.data[start]), source, straight)
    memcpy(queue.data, source + straight, count - straight)
    store_release(cython.address(queue.written), queue.written + count)
    if count < size:
        store_release(cython.address(queue.short_writes), queue.short_writes + 1)
    ring(queue.reader_bell)
    return count


def take(queue: ByteQueue, target: cython.Address, size: int) -> int:
    count = min(size, load_acquire(cython.address(queue.written)) - queue.taken)
    start = queue.taken % QUEUE_BYTES
    straight = min(count, QUEUE_BYTES - start)
    memcpy(target, cython.address(queue.data[start]), straight)
    memcpy(target + straight, queue.data, count - straight)
    store_release(cython.address(queue.taken), queue.taken + count)
    short_writes = load_acquire(cython.address(queue.short_writes))
    if short_writes != queue.answered_short_writes:
        store_release(cython.address(queue.answered_short_writes), short_writes)
        ring(queue.writer_bell)
    return count


def close_channel(channel: ChannelState) -> None:
    store_release(cython.address(channel.is_closed), True)
    ring(channel.reports.reader_bell)
    store_release(cython.address(channel.is_released), True)


def ring(bell: int) -> None:
    """Nobody reads a bell: each write is an edge, and its count has 64 bits."""
    one = 1
    write(bell, cython.address(one), cython.sizeof(one))
