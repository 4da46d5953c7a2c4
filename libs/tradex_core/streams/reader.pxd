cimport cython
from libc.stdint cimport int64_t

from tradex_core.memory cimport Slab, address_of
from tradex_core.records cimport Command
from tradex_core.streams.ring cimport Ring
from tradex_core.telemetry.histogram cimport observe
from tradex_core.telemetry.layout cimport Histogram, Meter

cdef int64_t BATCH

@cython.final
cdef class Reader:
    cdef readonly Ring ring
    cdef object cursor, meter_view
    cdef Slab slab
    cdef bytes from_journal
    cdef int64_t* limit
    cdef char* next
    cdef int64_t held
    cdef readonly int64_t position
    cdef Meter* meter
    cdef Histogram* hop
    cdef int timed_group
    cdef int64_t available(self) except -1 nogil
    cdef char* peek(self) noexcept nogil
    cdef char* take(self) noexcept nogil
    cdef int64_t lag(self) noexcept nogil
    @cython.locals(index=int64_t, sequence=int64_t)
    cdef void time_hop(self) noexcept nogil
    cdef inline bint is_timed(self, char* record) noexcept nogil
    cdef int64_t read_journal(self) except -1 nogil
