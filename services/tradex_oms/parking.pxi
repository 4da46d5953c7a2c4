cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.memory cimport Slab, address_of
from tradex_core.records cimport Extension, Request
from tradex_core.streams.layout cimport ParkedRequest, SegmentHeader
from tradex_oms.layout cimport AccountQueue

@cython.final
cdef class Parking:
    cdef Slab queue_slab, link_slab
    cdef SegmentHeader* header
    cdef ParkedRequest* pool
    cdef AccountQueue* queues
    cdef int32_t* following
    cdef int32_t* turns
    cdef readonly int32_t count
    cdef int32_t capacity, account_count, first_turn, turn_count, first_free, first_finished
    @cython.locals(slot=int32_t)
    cdef recover(self, int64_t position)
    cdef bint is_full(self) noexcept nogil
    cdef bint holds(self, int32_t account) noexcept nogil
    cdef void add(self, Request* request, Extension* extension) noexcept nogil
    cdef void link(self, int32_t slot) noexcept nogil
    cdef void add_turn(self, int32_t account) noexcept nogil
    cdef int32_t next_account(self) noexcept nogil
    cdef void end_turn(self) noexcept nogil
    cdef ParkedRequest* oldest(self, int32_t account) noexcept nogil
    cdef void finish_oldest(self, int32_t account) noexcept nogil
    cdef void release_finished(self) noexcept nogil
    cdef void release(self, int32_t slot) noexcept nogil
