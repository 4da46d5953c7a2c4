cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_fix.codec cimport Buffer, Scanner

cdef int64_t ANCHOR_STEP

@cython.final
cdef class Progress:
    cdef public str name, exchange_session, account
    cdef public bytes route
    cdef public int64_t index, next_in, next_out, resets, logon_ns, doubt, held, held_taken, next_report, offset, answered
    cdef public int64_t executions, rows, finished, forgotten, forgotten_row, mass_cancelled, quiet_ns, quiet_reports
    cdef public int64_t unmarked
    cdef public uint64_t sender
    cdef public bint is_open, has_other_orders, has_lost_requests
    cpdef int64_t number_for(self, int64_t seq) noexcept
    cpdef anchor(self, int64_t next_in)
    cpdef write(self, Buffer rows)

@cython.locals(progress=Progress)
cpdef Progress load_progress(Scanner row, int64_t index)
