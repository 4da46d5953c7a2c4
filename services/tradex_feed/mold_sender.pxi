cimport cython
from libc.stdint cimport int64_t

from tradex_core.linux cimport iovec, mmsghdr
from tradex_core.marketdata.messages cimport put_block, put_header
from tradex_core.memory cimport Slab, address_of
from tradex_core.records cimport Event, Listing, ListingExtension
from tradex_core.telemetry.layout cimport Meter

cdef int64_t HEARTBEAT_NS, FIRST_HEARTBEAT_NS

@cython.final
cdef class MoldSender:
    cdef object sockets, meter_view
    cdef Meter* meter
    cdef int targets
    cdef int fds[64]  # MAX_TARGETS
    cdef char session[10]
    cdef Slab slab
    cdef iovec buffers[10]  # BATCH_PACKETS
    cdef mmsghdr headers[10]
    cdef int format, packets
    cdef int64_t next_sequence, count, size, heartbeat_due_ns
    cdef void add(self, Event* event, Listing* first, ListingExtension* extension) noexcept nogil
    cdef int64_t write_block(self, Event* event, Listing* first, ListingExtension* extension) noexcept nogil
    cdef void flush(self, int64_t now_ns) noexcept nogil
    cpdef void send_heartbeat(self) noexcept nogil
    cdef void finish_packet(self) noexcept nogil
    cdef void send(self) noexcept nogil
    @cython.locals(sent=int)
    cdef int send_to(self, int fd, int packets) noexcept nogil
