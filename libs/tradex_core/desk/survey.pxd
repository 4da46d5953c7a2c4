cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.desk cimport OrderStore, Reporter
from tradex_core.records cimport Command
from tradex_core.spool cimport Spool

cdef int PAGE_RECORDS, PAGE_STEPS

@cython.final
cdef class Survey:
    cdef OrderStore store
    cdef Spool spool
    cdef Reporter reporter
    cdef Command command
    cdef int statement
    cdef int32_t account, last_account, symbol
    cdef int64_t place
    cdef bint is_lost
    cpdef void take(self) noexcept nogil
    cdef int32_t resume(self) noexcept nogil
    cdef int32_t examine(self, int32_t slot) noexcept nogil
