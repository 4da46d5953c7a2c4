cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.desk cimport Intake, Senders
from tradex_core.memory cimport address_of
from tradex_core.records cimport Command, Extension, Request
from tradex_core.streams.reader cimport Reader
from tradex_core.telemetry.layout cimport Meter

cdef int64_t REQUESTS_AT_ONCE, TURN_COMMANDS, TURN_ORDERS

@cython.final
cdef class Turns:
    cdef object segment
    cdef Sequencer sequencer
    cdef Intake intake
    cdef Senders senders
    cdef readonly Reader requests
    cdef readonly Parking parking
    cdef Statements statements
    cdef Meter* meter
    cdef int64_t* repeats
    cdef Extension extension
    cdef bint has_extension
    cdef int64_t last_recovered
    cdef void recall(self, Command* command) noexcept nogil
    cdef start(self)
    cdef int64_t step(self) except -1 nogil
    cdef bint find_due_account(self) noexcept nogil
    cdef bint is_due(self, int32_t account) noexcept nogil
    cdef int64_t take_turn(self, int32_t account) except -1 nogil
    cdef inline bint may_go_on(self, int64_t turn_start) noexcept nogil
    @cython.locals(done=int64_t, now_ns=int64_t)
    cdef int64_t take_requests(self) except -1 nogil
    cdef inline bint may_take(self) noexcept nogil
    cdef inline bint must_queue(self, Request* request) noexcept nogil
    cdef inline int decide_new(self, int64_t now_ns) except -1 nogil
    cdef int decide(self, int64_t now_ns) except -1 nogil
    cdef int64_t send_statement(self) noexcept nogil
    cdef void publish(self) noexcept nogil
