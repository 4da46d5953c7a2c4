cimport cython
from libc.stdint cimport int64_t

from tradex_client.link cimport now_s
from tradex_fix.compiled cimport IGNORED, Checker, is_name, return_route
from tradex_fix.codec cimport Framer, Message
from tradex_fix.compiled cimport Dialect
from tradex_fix.compiled cimport Outbound
from tradex_fix.compiled cimport Progress

include "flow.pxi"
include "answers.pxi"
include "uplink.pxi"
include "drop_copy.pxi"

cdef int64_t MAX_CLOCK_ERROR_S, WORK_AT_ONCE, OTHER_WORK

@cython.locals(sent_us=int64_t, error_us=int64_t)
cdef bint is_mistimed(Message message) noexcept

@cython.final
cdef class FixSession:
    cdef Outbound outbound
    cdef Flow flow
    cdef Progress progress
    cdef Dialect dialect
    cdef Checker checker
    cdef object viewer
    cdef bytes sender, target
    cdef dict early
    cdef set noted_tags
    cdef public tuple end_cause
    cdef int64_t heartbeat_s, spoken, early_bytes, highest_seq, awaited_seq
    cdef public int64_t received_count, reject_count
    cdef double heard_s, spoke_s, tested_s, asked_s
    cdef readonly double logout_by_s
    cdef bint is_anchored, has_said_logout, has_heard_logout
    cdef readonly bint ended
    @cython.locals(work=int64_t, message=Message)
    cpdef bint read(self, Framer framer) except -1
    cdef receive(self, Message message)
    @cython.locals(is_asked=bint)
    cdef bint is_reset(self, Message message) except -1
    cdef find_fatal_fault(self, Message message)
    cdef sequence(self, int64_t seq, Message message)
    cdef count(self, Message message)
    cdef catch_up(self)
    cdef bint has_gap(self) noexcept
    cdef act(self, Message message)
    cpdef check_clocks(self, double time_s)
    cdef check_heartbeats(self, double time_s)

cdef int64_t size_of(Message message) except -1
