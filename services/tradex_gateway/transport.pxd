cimport cython
from libc.stdint cimport int64_t

from tradex_core.memory cimport Slab
from tradex_gateway.layout cimport Arrival, ByteQueue, ChannelState

cdef int64_t receive_from(Arrival* client, char* target, int64_t size) noexcept nogil
cdef int64_t send_to(Arrival* client, const char* source, int64_t size) noexcept nogil
cdef void hang_up(Arrival* client) noexcept nogil

@cython.final
cdef class Channel:
    cdef Slab slab
    cdef ChannelState* state
    cdef readonly int64_t address
    cdef readonly int gateway_bell, door_bell
    cpdef int64_t send(self, bytearray packets) except -1
    @cython.locals(data=bytes)
    cpdef bytes receive(self)
    cpdef refuse(self, bytes packets)

@cython.locals(count=int64_t, start=int64_t, straight=int64_t)
cdef int64_t put(ByteQueue* queue, const char* source, int64_t size) noexcept nogil
@cython.locals(count=int64_t, start=int64_t, straight=int64_t)
cdef int64_t take(ByteQueue* queue, char* target, int64_t size) noexcept nogil
cdef void close_channel(ChannelState* channel) noexcept nogil
@cython.locals(one=int64_t)
cdef void ring(int bell) noexcept nogil
