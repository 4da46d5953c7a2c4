cimport cython
from libc.stdint cimport int64_t

from tradex_core.desk.desk cimport Desk, EventSource, OrderStore, Reporter, can_admit, judge_operation
from tradex_core.engine.engine cimport Engine
from tradex_core.outbox cimport Outbox
from tradex_core.records cimport Command

cdef class EventForwarder(Outbox):
    cdef public Reporter reporter
    cdef public Outbox tap, recorder
    cdef void deliver(self, char* records, int64_t count, int64_t first) noexcept nogil

cdef class LocalEngine(EventSource):
    cdef readonly EventForwarder events
    cdef readonly Engine engine
    cdef int feed(self, Command* command) except -1 nogil

@cython.final
cdef class Venue:
    cdef readonly OrderStore store
    cdef readonly Desk desk
    cdef readonly Reporter reporter
    cdef readonly EventForwarder events
    cdef readonly Engine engine
    cdef void submit(self, Command* command, int64_t now_ns) noexcept nogil
    cdef void advance(self, int64_t now_ns) noexcept nogil
    cdef void tell_time(self, int64_t time_ns) noexcept nogil
    cdef inline void execute(self, Command* command) noexcept nogil
