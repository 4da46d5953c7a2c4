cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.records cimport Report
from tradex_core.runtime.loop cimport Loop
from tradex_core.spool cimport Spool
from tradex_core.streams.reader cimport Reader
from tradex_core.telemetry.histogram cimport observe
from tradex_gateway.layout cimport Connection

include "shares.pxi"
include "sockets.pxi"
include "backlog.pxi"
include "order_search.pxi"
include "inbound.pxi"
include "questions.pxi"

cdef int64_t REPORTS_AT_ONCE, TICK_NS, HEARTBEAT_NS, SILENCE_NS

cdef class Gateway(Loop):
    cdef readonly Sockets sockets
    cdef readonly Inbound inbound
    cdef readonly Shares shares
    cdef Questions questions
    cdef readonly Reader reports, arrivals
    cdef object directory
    cdef bytes session
    cdef char accepted[32]
    cdef const char* session_name
    cdef dict backlogs
    cdef bint is_reading
    cdef bint has_announced
    cdef int64_t ticked_ns, stall_timeout_ns, turn, searched_turn
    cdef int64_t step(self) except -1 nogil
    cdef int64_t open_arrivals(self) except -1 nogil
    cdef int reap_closed(self) except -1 nogil
    cdef int64_t send_reports(self) except -1 nogil
    cdef int route(self, Report* report) except -1 nogil
    cdef int64_t collect_statement(self) except -1 nogil
    cdef void ask_again(self) noexcept nogil
    cdef int deliver_statement(self, Connection* connection, Spool answer) except -1 nogil
    cdef int log_in(self, Connection* connection, Report* answer, int64_t position) except -1 nogil
    @cython.locals(session="const char*")
    cdef int accept(self, Connection* connection) except -1 nogil
    @cython.locals(kept=int32_t)
    cdef int64_t serve_busy(self) except -1 nogil
    cdef int64_t serve(self, Connection* connection) except -1 nogil
    @cython.locals(backlog=Backlog, cause=bytes)
    cdef int64_t advance_backlog(self, Connection* connection) except -1
    cdef int64_t serve_backlog(self, Connection* connection) except -1 nogil
    cdef int tick(self) except -1 nogil
    @cython.locals(waits_long=bint, is_over_rate=bint)
    cdef void check_clocks(self, Connection* connection) noexcept nogil

cdef bint has_work(Connection* connection) noexcept nogil
