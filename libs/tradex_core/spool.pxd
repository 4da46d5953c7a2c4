from libc.stdint cimport int64_t

from tradex_core.outbox cimport Outbox

cdef class Spool(Outbox):
    cdef char* kept
    cdef int64_t kept_count, room
    cdef bint has_failed
    cdef void deliver(self, char* records, int64_t count, int64_t first) noexcept nogil
    cdef char* hand_over(self) noexcept nogil
    cdef void clear(self) noexcept nogil
