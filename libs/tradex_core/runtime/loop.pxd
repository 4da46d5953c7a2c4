cimport cython
from libc.stdint cimport int64_t

from tradex_core.memory cimport address_of
from tradex_core.streams.bells cimport Bells
from tradex_core.telemetry.layout cimport Meter

cdef int64_t SHORT_PATIENCE_NS, LONG_PATIENCE_NS, CROWDED_NS, CROWDED_FOR_NS

cdef class Loop:
    cdef readonly object segment
    cdef readonly int role
    cdef public int watched_fd, nap_ms
    cdef Bells bells
    cdef Meter* meter
    cdef int64_t stopping, patience_ns, crowded_until_ns
    cdef int64_t step(self) except -1 nogil
    cdef int wait_for_work(self) except -1 nogil
    cdef int64_t nap(self) except -1 nogil
