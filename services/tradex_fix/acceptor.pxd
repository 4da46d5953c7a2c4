cimport cython
from libc.stdint cimport int64_t

include "account_session.pxi"
include "order_session.pxi"
include "watching.pxi"

@cython.final
cdef class Acceptor:
    cdef readonly object surroundings, settings, market, listener, store, safety, pending
    cdef public object poll
    cdef readonly dict account_sessions
    cdef dict busy, withheld
    cdef list drop_copies
    cdef Watched watched
    cdef object listener_descriptor, pending_descriptor
    cdef int64_t safe, decided, reset_ns
    cdef public double tick_s
    cdef bint is_stopping, has_stopped
    @cython.locals(now_s=double, is_tick=bint, has_pending=bint)
    cpdef turn(self)
    @cython.locals(wait_s=double, mask=int)
    cdef dict wait(self, set readable)
    cdef step_session(self, AccountSession account_session, set readable, double now_s)
    @cython.locals(account_session=AccountSession)
    cdef commit(self, dict due, bint is_tick)
    @cython.locals(descriptor=int, is_writing=bint, longest_s=double)
    cdef send(self, AccountSession account_session, double now_s)
    cdef tidy(self, bint is_tick)
