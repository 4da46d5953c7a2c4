cimport cython
from libc.stdint cimport int64_t

from tradex_fix.codec cimport Message

@cython.locals(ticket=Ticket)
cpdef Ticket read_ticket(Message message, Checker checker, object listings)
cdef int judge_tags(Ticket ticket, Message message, Checker checker, object listings) except -1
cpdef str find_symbol(str symbol, str security_id, object listings)
cdef int read_terms(Ticket ticket, Message message, object listings) except -1
cdef int read_display_quantity(Ticket ticket, str quantity) except -1
@cython.locals(time_us=int64_t)
cdef int read_expiry(Ticket ticket, Message message, object listings) except -1
cdef int read_target(Ticket ticket, Message message) except -1
cdef int read_scope(Ticket ticket, Message message) except -1
cdef int refuse_tag(Ticket ticket, int tag) except -1
cdef str unless_filler(str number, bint is_needed)
