cimport cython
from libc.stdint cimport int64_t

from tradex_core.desk.ledger cimport Ledger
from tradex_core.desk.reporter cimport Reporter
from tradex_core.records cimport Command, Event
from tradex_core.streams.reader cimport Reader
from tradex_core.telemetry.layout cimport Meter

@cython.final
cdef class Answers:
    cdef Ledger ledger
    cdef readonly Reporter reporter
    cdef readonly list events
    cdef void* readers[16]
    cdef int groups, group, last_group
    cdef Command* command
    cdef int64_t reports_before
    cdef Meter* meter
    cdef void begin(self, Command* command) noexcept nogil
    cdef int64_t hear(self) except -1 nogil
    cdef int64_t hear_group(self, Reader events) except -1 nogil
    cdef int refuse(self, Reader events) except -1 nogil
