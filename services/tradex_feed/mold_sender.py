"""One group's MoldUDP64 channel in one format: packs its public events, and sends each packet to every target."""

from __future__ import annotations

import socket

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.linux import ECONNREFUSED, EINTR, errno, iovec, mmsghdr, sendmmsg
from cython.cimports.tradex_core.marketdata.layout import HEADER_BYTES, LONGEST_BLOCK_BYTES, PACKET_BYTES
from cython.cimports.tradex_core.records import Event, Listing, ListingExtension
from cython.cimports.tradex_core.telemetry.layout import Count, Meter
from cython.cimports.tradex_feed.layout import BATCH_PACKETS, MAX_TARGETS

from tradex_core.memory import Slab
from tradex_core.telemetry import layout

if not cython.compiled:
    from tradex_core.marketdata.messages import put_block, put_header
    from tradex_core.memory import address_of

HEARTBEAT_NS = 1_000_000_000
FIRST_HEARTBEAT_NS = 50_000_000  # after a message, so that a listener soon knows if it lost the last one


class MoldSender:
    """`add` some events, and then `flush`. The sockets are connected, and never block."""

    def __init__(
        self, sockets: list[socket.socket], format: int, session: str, next_sequence: int, meter: layout.Meter
    ) -> None:
        self.format = format
        self.sockets = sockets
        self.targets = min(len(sockets), MAX_TARGETS)
        self.next_sequence = next_sequence
        self.fds: cython.Pointer[int]
        for target in range(self.targets):
            self.fds[target] = sockets[target].fileno()
        padded = session.encode().ljust(10)
        self.session: cython.Address
        memcpy(self.session, cython.cast("char*", padded), 10)
        self.meter_view = meter
        self.meter: Meter = cython.cast("Meter*", address_of(meter))
        self.slab = Slab(BATCH_PACKETS * PACKET_BYTES + LONGEST_BLOCK_BYTES)
        self.buffers: cython.Pointer[iovec]
        self.headers: cython.Pointer[mmsghdr]
        for packet in range(BATCH_PACKETS):
            self.buffers[packet].iov_base = self.slab.start + packet * PACKET_BYTES
            self.headers[packet].msg_hdr.msg_iov = cython.address(self.buffers[packet])
            self.headers[packet].msg_hdr.msg_iovlen = 1
        self.packets = 0  # that are finished and not yet sent
        self.count = 0  # of the messages in the packet after those
        self.size = HEADER_BYTES  # of that packet
        self.heartbeat_due_ns = 0

    def add(self, event: Event, first: Listing, extension: ListingExtension) -> None:
        """A message that turns out not to fit is written again, in the next packet."""
        block_bytes = self.write_block(event, first, extension)
        if self.size + block_bytes > PACKET_BYTES:
            self.finish_packet()
            if self.packets == BATCH_PACKETS:
                self.send()
            self.write_block(event, first, extension)
        self.size += block_bytes
        self.count += 1

    def write_block(self, event: Event, first: Listing, extension: ListingExtension) -> int:
        block = self.slab.start + self.packets * PACKET_BYTES + self.size
        return put_block(block, event, first, extension, self.format)

    def flush(self, now_ns: int) -> None:
        """Send what was added, however little, or else a heartbeat if one is due."""
        if self.count:
            self.heartbeat_due_ns = now_ns + FIRST_HEARTBEAT_NS
            self.finish_packet()
            self.send()
        elif now_ns >= self.heartbeat_due_ns:
            self.heartbeat_due_ns = now_ns + HEARTBEAT_NS
            self.send_heartbeat()

    def send_heartbeat(self) -> None:
        self.finish_packet()
        self.send()

    def finish_packet(self) -> None:
        put_header(self.slab.start + self.packets * PACKET_BYTES, self.session, self.next_sequence, self.count)
        self.buffers[self.packets].iov_len = self.size
        self.packets += 1
        self.next_sequence += self.count
        self.count = 0
        self.size = HEADER_BYTES

    def send(self) -> None:
        for target in range(self.targets):
            sent = self.send_to(self.fds[target], self.packets)
            self.meter.counts[Count.DATAGRAMS] += sent
            self.meter.counts[Count.DATAGRAMS_DROPPED] += self.packets - sent
        self.packets = 0

    def send_to(self, fd: int, packets: int) -> int:
        """What the kernel will not take is dropped, as the network might drop it. A refusal is an earlier packet's."""
        sent = 0
        for _ in range(2 * packets):
            taken = sendmmsg(fd, cython.address(self.headers[sent]), packets - sent, 0)
            sent += max(taken, 0)
            if sent == packets or (taken < 0 and errno != ECONNREFUSED and errno != EINTR):
                break
        return sent
