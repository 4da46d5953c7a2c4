cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.desk.desk cimport Desk
from tradex_core.records cimport Command
from tradex_core.streams.publisher cimport Publisher

@cython.final
cdef class Sequencer:
    cdef Desk desk
    cdef Publisher commands
    cdef int64_t answered, last_checkpoint, barrier
    cdef uint64_t wake_roles
    cdef bint is_starting
    cdef Command draft
    cdef bint is_settled(self) noexcept nogil
    cdef bint may_write(self) noexcept nogil
    cdef int keep_time(self, int64_t now_ns) noexcept nogil
    cdef void write_checkpoint(self, int64_t now_ns) noexcept nogil
    cdef void write_to_all(self, Command* command, int kind, int64_t now_ns) noexcept nogil
    cdef int submit(self, int64_t now_ns) noexcept nogil
    cdef void write(self, Command* command) noexcept nogil
