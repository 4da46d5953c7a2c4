cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.marketdata.messages cimport seq_on
from tradex_core.memory cimport Slab
from tradex_core.streams.reader cimport Reader
from tradex_retransmitter.layout cimport Mark

@cython.final
cdef class Marker:
    cdef readonly Reader events
    cdef readonly list marks
    cdef int64_t max_symbols
    cdef Slab slab
    cdef Mark* last
    @cython.locals(taken=int64_t, series=int, seq=int64_t, last="Mark*")
    cpdef int64_t advance(self, int64_t most) except -1
    cdef inline bint is_due(self, Mark* last, int64_t seq) noexcept nogil
    cdef int mark(self, Mark* last, int32_t symbol, int series, int64_t seq) except -1 nogil

@cython.locals(found_seq=int64_t)
cpdef tuple pick(Reader events, int64_t position, int32_t symbol, int series, int64_t first, int64_t count)
