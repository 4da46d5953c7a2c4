cimport cython
from libc.stdint cimport int64_t

from tradex_core.desk.desk cimport Desk
from tradex_core.desk.venue cimport LocalEngine
from tradex_core.outbox cimport Collector
from tradex_core.records cimport Command

@cython.final
cdef class Replay:
    cdef readonly Desk desk
    cdef readonly Collector reports
    cdef readonly list groups, events, group_starts
    cdef public int64_t position, start
    @cython.locals(index=int64_t)
    cpdef int64_t run(self, bytes commands, int64_t first) except -1
    @cython.locals(group=LocalEngine)
    cdef int apply(self, Command* command) except -1
