from libc.stdint cimport int64_t

from tradex_core.streams.reader cimport Reader
from tradex_gateway.layout cimport Connection

cdef int64_t SLICE

cdef class Backlog:
    cdef Sockets sockets
    cdef Connection* connection
    cdef Reader reports
    cdef object cursor
    cdef readonly int64_t id
    cdef int64_t login_position, start, distance
    cdef bint is_at_oldest
    cdef bind(self, Connection* connection)
    cdef rewind(self)
    cdef int64_t seek(self) except -1
    cdef int64_t catch_up(self, int64_t live_position) except -1
