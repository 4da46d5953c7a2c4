cimport cython
from libc.stdint cimport int64_t

from tradex_fix.codec cimport Buffer

cdef int64_t MAX_NAME_USES, MAX_ORDER_CHANGES, MAX_FINISHED_CHANGES

@cython.final
cdef class SessionStore:
    cdef object log
    cdef readonly Progress progress
    cdef readonly KeptMessages sent, held
    cdef readonly TicketQueue waiting, in_flight
    cdef readonly TicketsByName answered
    cdef readonly object finished, orderless
    cdef readonly dict orders
    cdef readonly int64_t open_count, decided, renumbered
    cdef public int64_t safe, kept_messages, kept_finished, kept_orderless
    cdef list unsaved_tickets, unsaved_orders
    cdef Buffer progress_row
    cdef public bytes saved_progress
    cdef public bint has_decided
    cdef bint has_renumbered
    cdef bint is_settled(self) noexcept
    cpdef save_ticket(self, Ticket ticket)
    cpdef remember(self, Ticket ticket, int64_t time_ns, FixOrder order)
    cpdef link_ticket(self, Ticket ticket, FixOrder order)
    cdef limit_changes(self, FixOrder order)
    @cython.locals(count=int64_t, has_seen_order=bint, oldest=Ticket)
    cdef limit_uses(self, Ticket ticket)
    @cython.locals(later=Ticket)
    cdef unlink_ticket(self, Ticket ticket)
    cpdef add_order(self, FixOrder order, int64_t time_ns)
    cpdef link_order(self, FixOrder order)
    cpdef save_order(self, FixOrder order)
    @cython.locals(order=FixOrder)
    cpdef forget_order(self)
    @cython.locals(ticket=Ticket)
    cpdef forget_orderless(self)
    @cython.locals(ticket=Ticket)
    cpdef FixOrder named_order(self, str name)
    @cython.locals(order=FixOrder)
    cpdef FixOrder open_order(self, int64_t order_id)
    @cython.locals(order=FixOrder)
    cpdef list open_orders(self)
    @cython.locals(rows=Buffer, file=int, ticket=Ticket, order=FixOrder)
    cpdef write_changes(self)
    cpdef bint note_commit(self, int64_t position) noexcept
    @cython.locals(order=FixOrder, ticket=Ticket)
    cpdef move_from_before(self, int file, list orders, list tickets)
