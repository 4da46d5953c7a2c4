cimport cython
from libc.stdint cimport int64_t, uint8_t

from tradex_fix.codec cimport Buffer, Scanner

@cython.final
cdef class Ticket:
    cdef public str name, original_name, order_id, account, symbol, security_id, security_id_source
    cdef public str quantity, price, stop_price, max_floor, peg_offset, question_id, unchanged_since, text
    cdef public bytes route
    cdef public object order, target
    cdef public Ticket earlier
    cdef public int64_t expire_time, row, number, stale_ns, target_id, answered_ns, order_row, affected
    cdef public int kind, unsupported_tag, file
    cdef public uint8_t side, order_type, lifetime, instructions, peg_type, scope, ground
    cdef public bint possible_resend, is_dispatched, omits_stop, is_migrated, is_plain, is_looked_up, is_unsaved
    cdef bint is_told_by_reports(self) except -1
    cdef int write(self, Buffer rows, int64_t session) except -1
    cdef bint has_more(self) except -1
    cdef int write_more(self, Buffer rows) except -1

@cython.locals(ticket=Ticket)
cpdef Ticket load_ticket(Scanner row)
cdef int load_more(Ticket ticket, Scanner row) except -1
