cimport cython
from libc.stdint cimport int64_t

cpdef tuple refusal_for(int reason)
cpdef int side_of(int side) noexcept
cpdef int64_t order_id_in(Ticket ticket) except -1
cpdef str target_name(Ticket ticket)
@cython.locals(latest=FixOrder, order=FixOrder)
cpdef FixOrder find_target(Ticket ticket, SessionStore store)
@cython.locals(order=FixOrder)
cpdef FixOrder find_duplicated_order(Ticket ticket, SessionStore store)
@cython.locals(has_other_side=bint)
cdef tuple judge(Ticket ticket, FixOrder target, SessionStore store)
cdef bint has_changed_since(FixOrder order, str timestamp) except -1
cpdef tuple judge_scope(Ticket ticket, str field)
@cython.locals(kind=int)
cdef tuple judge_terms(Ticket ticket)
@cython.locals(is_pegged=bint)
cdef tuple judge_trail(Ticket ticket)
cdef tuple judge_change(Ticket ticket, FixOrder order)
cdef bint repeats_old_stop(Ticket ticket, FixOrder order) except -1
