cimport cython
from libc.stdint cimport int64_t

from tradex_fix.compiled cimport Checker
from tradex_fix.codec cimport Message
from tradex_fix.compiled cimport TicketQueue, TicketsByName
from tradex_fix.compiled cimport Executions
from tradex_fix.compiled cimport find_target, judge, order_id_in, repeats_old_stop
from tradex_fix.compiled cimport FixOrder
from tradex_fix.compiled cimport Progress
from tradex_fix.compiled cimport read_ticket
from tradex_fix.compiled cimport SessionStore
from tradex_fix.compiled cimport Ticket

cdef int64_t STALE_AFTER_S, DISPATCH_WORK, ANSWER_WORK, FETCHED_AHEAD

@cython.final
cdef class Flow:
    cdef readonly SessionStore store
    cdef readonly Progress progress
    cdef readonly Executions executions
    cdef readonly object replies, listings
    cdef readonly TicketQueue waiting, in_flight
    cdef object day_ends
    cdef list unsent
    cdef TicketsByName busy
    cdef public Ticket asking
    cdef public bint cancels_on_disconnect, has_order_to_cancel
    cdef public int64_t daily_reset_us
    cpdef int64_t unanswered(self) except -1
    cdef Ticket oldest(self)
    @cython.locals(ticket=Ticket)
    cdef accept(self, Message message, Checker checker)
    cdef accept_again(self, Ticket ticket, int64_t number)
    @cython.locals(age_us=int64_t)
    cdef allow_for_age(self, Ticket ticket, int64_t sent_us, int64_t first_sent_us)
    @cython.locals(work=int64_t, ticket=Ticket)
    cpdef bint dispatch(self) except -1
    cdef check_plain(self, Ticket ticket)
    @cython.locals(target=FixOrder, refusal=tuple)
    cdef bint decide(self, Ticket ticket) except -1
    cdef bint is_busy(self, str name) except -1
    cdef bint may_be_elsewhere(self, Ticket ticket) except -1
    cdef bint ask(self, Ticket ticket) except -1
    @cython.locals(ticket=Ticket)
    cdef send_first(self, FixOrder target)
    cdef mark_busy(self, Ticket ticket)
    cdef refuse(self, Ticket ticket, tuple refusal, int64_t time_ns, int64_t order_id)
    @cython.locals(target=FixOrder)
    cdef answer_unsent(self, Ticket ticket, tuple refusal)
    @cython.locals(ticket=Ticket)
    cpdef finish_first(self)
