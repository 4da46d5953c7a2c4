cimport cython
from libc.stdint cimport int64_t

from tradex_core.desk.desk cimport Intake, Reporter
from tradex_core.records cimport Command, Request
from tradex_core.spool cimport Spool
from tradex_core.streams.ring cimport Ring

cdef int64_t RECORDS_AT_ONCE

@cython.final
cdef class Statements:
    cdef Intake intake
    cdef Ring ring
    cdef Spool spool
    cdef Reporter reporter
    cdef int64_t sent
    cdef Command command
    cdef bint is_sending(self) noexcept nogil
    cdef int write(self, Request* question, int64_t reports) except -1 nogil
    cdef void answer_as(self, Request* question, int kind) noexcept nogil
    cdef int64_t send(self) noexcept nogil
