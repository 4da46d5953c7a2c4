cimport cython
from libc.stdint cimport int64_t

from tradex_core.desk.venue cimport Venue
from tradex_core.recordings.layout cimport Message
from tradex_core.records cimport Command

cdef bint is_execution(Message* message) noexcept nogil

@cython.final
cdef class Player:
    cdef Venue venue
    cdef Recorder recorder
    cdef readonly int64_t time_ns
    cdef object batch
    cdef Message* messages
    cdef int64_t next, count
    cpdef int64_t next_ns(self) noexcept
    cdef inline void pass_time(self, int64_t time_ns) noexcept nogil
    @cython.locals(is_public=bint, has_news=bint)
    cpdef int64_t play(self, int64_t until_ns, bint stops_for_news, int64_t most=*) except -1
    @cython.locals(is_same=bint)
    cdef inline bint has_more_of_sweep(self, Message* message) noexcept nogil
    cdef inline void apply(self, Message* message, Command* command) noexcept nogil
    cdef inline void execute(self, Command* command) noexcept nogil
