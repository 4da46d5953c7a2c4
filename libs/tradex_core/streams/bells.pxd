cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.linux cimport pollfd
from tradex_core.memory cimport address_of

cdef uint64_t EVERYONE

@cython.final
cdef class Bells:
    cdef object memory
    cdef list files
    cdef int64_t* sleeping
    cdef int fds[32]
    cdef pollfd watched[32][2]
    @cython.locals(asleep=uint64_t)
    cdef void ring(self, uint64_t roles) noexcept nogil
    cdef void announce_sleep(self, int role) noexcept nogil
    @cython.locals(watched="pollfd*")
    cdef void sleep(self, int role, int other_fd, int timeout_ms) noexcept nogil
    cdef void announce_waking(self, int role) noexcept nogil
