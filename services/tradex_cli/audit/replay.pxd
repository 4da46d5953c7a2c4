cimport cython
from libc.stdint cimport int64_t

from tradex_core.desk.ledger cimport Ledger
from tradex_core.desk.reporter cimport Reporter, is_clients
from tradex_core.desk.venue cimport Relay
from tradex_core.engine.engine cimport Engine
from tradex_core.outbox cimport Collector
from tradex_core.records cimport Command
from tradex_oms.senders cimport Senders

@cython.final
cdef class Group:
    cdef readonly Collector events
    cdef readonly Engine engine
    cdef Relay relay
    cdef public int64_t start
    cdef void apply(self, Command* command, bint is_heard) noexcept

@cython.final
cdef class Replay:
    cdef readonly Ledger ledger
    cdef readonly Senders senders
    cdef readonly Collector reports
    cdef readonly list groups
    cdef Reporter reporter
    cdef public int64_t position, start
    @cython.locals(index=int64_t)
    cpdef int64_t run(self, bytes commands, int64_t first) except -1
    @cython.locals(group=Group, is_heard=bint)
    cdef int apply(self, Command* command) except -1
    cdef int admit(self, Command* command) except -1
