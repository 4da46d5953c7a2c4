cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.desk.intake cimport Intake
from tradex_core.desk.ledger cimport Ledger
from tradex_core.desk.reporter cimport has_request, is_clients
from tradex_core.outbox cimport EDITABLE
from tradex_core.records cimport Command
from tradex_core.runtime.loop cimport Loop
from tradex_core.streams.publisher cimport Publisher
from tradex_core.streams.reader cimport Reader
from tradex_oms.answers cimport Answers
from tradex_oms.senders cimport Senders

cdef int64_t BATCH, COMMANDS_PER_LIVE_ORDER

cdef class Oms(Loop):
    cdef readonly Ledger ledger
    cdef Intake intake
    cdef Senders senders
    cdef readonly Answers answers
    cdef readonly Reader requests, inbox, unanswered
    cdef readonly Publisher commands, reports
    cdef public object checkpoints
    cdef readonly bint is_live
    cdef public bint is_open
    cdef bint sweep_is_operators
    cdef readonly int64_t operated
    cdef int64_t answered, recovered, last_request, last_checkpoint, snapshot_commands
    cdef uint64_t wake_roles
    cdef Command draft
    cdef int64_t step(self) except -1 nogil
    cdef int64_t answer(self) except -1 nogil
    @cython.locals(is_recent=bint)
    cdef int readmit(self, Command* command) except -1 nogil
    cdef int go_live(self) except -1
    cdef int64_t decide(self) except -1 nogil
    cdef bint may_write(self) noexcept nogil
    cdef bint take_operation(self, int64_t now_ns) noexcept nogil
    cdef bint take_request(self, int64_t now_ns) noexcept nogil
    cdef int submit(self, int64_t now_ns) noexcept nogil
    cdef void write(self) noexcept nogil
    cdef void admit(self, Command* command) noexcept nogil
    cdef void publish(self) noexcept nogil
    cdef int checkpoint(self) except -1
    cdef int refuse_command(self) except -1 nogil
