cimport cython
from libc.stdint cimport int64_t

from tradex_core.desk.desk cimport Desk, OrderStore, is_about_money, judge_operation
from tradex_core.desk.survey cimport Survey
from tradex_core.outbox cimport EDITABLE
from tradex_core.records cimport Command
from tradex_core.runtime.loop cimport Loop
from tradex_core.streams.publisher cimport Publisher
from tradex_core.streams.reader cimport Reader

include "events.pxi"
include "sequencer.pxi"
include "parking.pxi"
include "statements.pxi"
include "turns.pxi"

cdef int64_t BATCH, COMMANDS_PER_LIVE_ORDER, IDLE_NAP_MS

cdef class Oms(Loop):
    cdef readonly OrderStore store
    cdef readonly Desk desk
    cdef readonly Turns turns
    cdef readonly Survey survey
    cdef public int refusal
    cdef Sequencer sequencer
    cdef list groups
    cdef readonly Reader inbox, unanswered
    cdef readonly Publisher commands, reports
    cdef public object checkpoints
    cdef readonly bint is_live
    cdef public bint is_open
    cdef bint is_operating
    cdef readonly int64_t operated
    cdef int64_t recovered, snapshot_commands, reports_before
    cdef Command* answering
    cdef int64_t step(self) except -1 nogil
    cdef int watch_clock(self) noexcept nogil
    cdef int64_t answer(self) except -1 nogil
    cdef int begin_answer(self, Command* command) except -1 nogil
    cdef int readmit(self, Command* command) except -1 nogil
    @cython.locals(group=GroupEvents)
    cdef int go_live(self) except -1
    cdef int64_t operate(self) except -1 nogil
    @cython.locals(is_due=bint)
    cdef bint is_checkpoint_due(self) noexcept nogil
    cdef int take_operation(self) noexcept nogil
    cdef int write_operation(self, Command* command) noexcept nogil
    cdef void publish(self) noexcept nogil
    cdef int checkpoint(self) except -1
