cimport cython
from libc.stdint cimport int64_t

from tradex_fix.codec cimport Scanner

@cython.final
cdef class Rows:
    cdef bytes progress
    cdef dict tickets, orders, blocks

@cython.locals(row=Scanner, rows=Rows, kind=int64_t, start=int64_t)
cdef gather(dict found, object file, bytes content, int64_t at, int64_t end)
@cython.locals(store=SessionStore, ticket=Ticket, order=FixOrder, orders=dict)
cdef SessionStore load_session(object log, int64_t index, Rows rows)
@cython.locals(row=Scanner, order=FixOrder)
cdef dict load_orders(SessionStore store, Rows rows)
@cython.locals(ticket=Ticket)
cdef Ticket ticket_in(Rows rows, object number)
