cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.marketdata.messages cimport seq_on
from tradex_core.marketdata.mirror cimport Mirror
from tradex_core.memory cimport Slab
from tradex_core.records cimport Event
from tradex_retransmitter.layout cimport Cached

@cython.final
cdef class Cache:
    cdef readonly Mirror mirror
    cdef readonly int64_t listings
    cdef int64_t capacity
    cdef Slab slot_slab, newest_slab
    cdef Cached* slots
    cdef int64_t* newest
    @cython.locals(taken=int64_t)
    cpdef int64_t follow(self) except -1
    @cython.locals(series=int)
    cdef void keep(self, Event* event) noexcept nogil
    cdef bint holds(self, int64_t public_seq) noexcept nogil
    @cython.locals(missing=int64_t, at=int64_t)
    cpdef bytes read(self, int32_t symbol, int series, int64_t first, int64_t count)
