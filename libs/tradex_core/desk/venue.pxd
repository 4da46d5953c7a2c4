cimport cython
from libc.stdint cimport int64_t

from tradex_core.desk.intake cimport Intake
from tradex_core.desk.ledger cimport Ledger
from tradex_core.desk.reporter cimport Reporter
from tradex_core.engine.engine cimport Engine
from tradex_core.outbox cimport Outbox
from tradex_core.records cimport Command

cdef class Relay(Outbox):
    cdef Reporter reporter
    cdef public Outbox tap
    cdef void deliver(self, char* records, int64_t count, int64_t first) noexcept nogil

@cython.final
cdef class Venue:
    cdef readonly Ledger ledger
    cdef Intake intake
    cdef readonly Reporter reporter
    cdef readonly Relay events
    cdef readonly Engine engine
    cdef void submit(self, Command* command, int64_t now_ns) noexcept nogil
    cdef void execute(self, Command* command) noexcept nogil
