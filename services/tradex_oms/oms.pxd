cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.desk.desk cimport Desk
from tradex_core.desk.store cimport OrderStore
from tradex_core.desk.senders cimport Senders
from tradex_core.outbox cimport EDITABLE
from tradex_core.records cimport Command
from tradex_core.runtime.loop cimport Loop
from tradex_core.streams.publisher cimport Publisher
from tradex_core.streams.reader cimport Reader
from tradex_oms.events cimport GroupEvents

cdef int64_t BATCH, COMMANDS_PER_LIVE_ORDER

cdef class Oms(Loop):
    cdef readonly OrderStore store
    cdef readonly Desk desk
    cdef Senders senders
    cdef list groups
    cdef readonly Reader requests, inbox, unanswered
    cdef readonly Publisher commands, reports
    cdef public object checkpoints
    cdef readonly bint is_live
    cdef public bint is_open
    cdef bint is_operating, has_extension
    cdef readonly int64_t operated
    cdef int64_t answered, recovered, last_request, last_checkpoint, snapshot_commands, reports_before
    cdef uint64_t wake_roles
    cdef Command* answering
    cdef Command draft
    cdef int64_t step(self) except -1 nogil
    cdef int64_t answer(self) except -1 nogil
    cdef int begin_answer(self, Command* command) except -1 nogil
    @cython.locals(is_recent=bint)
    cdef int readmit(self, Command* command) except -1 nogil
    @cython.locals(group=GroupEvents)
    cdef int go_live(self) except -1
    @cython.locals(is_busy=bint)
    cdef int64_t decide(self) except -1 nogil
    cdef bint may_write(self) noexcept nogil
    cdef bint take_operation(self, int64_t now_ns) noexcept nogil
    cdef bint take_request(self, int64_t now_ns) noexcept nogil
    cdef int submit(self, int64_t now_ns) noexcept nogil
    cdef void write(self, Command* command) noexcept nogil
    cdef void publish(self) noexcept nogil
    cdef int checkpoint(self) except -1
