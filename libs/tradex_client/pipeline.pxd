cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_client.link cimport now_s
from tradex_client.session cimport Session
from tradex_core.trading.blotter cimport Answer, Blotter
from tradex_core.trading.trader cimport Listener

cdef int64_t WINDOW, RECORD_BYTES, FIELDS_BYTES

@cython.final
cdef class Batch:
    cdef readonly list results
    cdef readonly int64_t sent
    cdef readonly bint done
    cdef public object waiter
    cdef bytes requests, extensions
    cdef list runs
    cdef int64_t count, answered_runs
    cdef double deadline, patience_s

@cython.final
cdef class Pipeline:
    cdef readonly Session session
    cdef readonly dict answers
    cdef readonly object unfinished
    cdef Blotter _blotter
    cdef Listener _listener
    cdef dict _recordings
    cdef object _due, _unsent
    cdef double _answered_s
    cpdef void add(self, Batch batch)
    @cython.locals(batch=Batch, room=int64_t, count=int64_t, first=uint64_t, number=uint64_t)
    cpdef void send(self)
    cpdef void read(self)
    @cython.locals(batch=Batch)
    cpdef list settle(self)
    cpdef double deadline(self, Batch batch)
    @cython.locals(first=uint64_t, last=uint64_t, number=uint64_t)
    cpdef void abandon(self, Batch batch)
    @cython.locals(first=uint64_t, last=uint64_t, number=uint64_t, answer=Answer)
    cdef void _collect(self, Batch batch)
