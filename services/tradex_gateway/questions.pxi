cimport cython
from libc.stdint cimport int64_t

from tradex_core.memory cimport address_of
from tradex_core.records cimport Report
from tradex_core.spool cimport Spool
from tradex_core.streams.bells cimport Bells
from tradex_core.streams.layout cimport SegmentHeader
from tradex_core.streams.reader cimport Reader

cdef int64_t RECORDS_AT_ONCE

@cython.final
cdef class Questions:
    cdef SegmentHeader* header
    cdef Bells bells
    cdef Reader records
    cdef Spool answer
    cdef int64_t connection, oms_starts, reports
    cdef int account
    cdef bint has_begun, is_whole
    cdef void forget_answer(self) noexcept nogil
    cdef bint note_restart(self) noexcept nogil
    cdef bint is_ready(self, int64_t routed) noexcept nogil
    cdef int64_t collect(self) except -1 nogil
    cdef void take(self, Report* record) noexcept nogil
