cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.recordings.layout cimport Message

cdef bytes LOBSTER_ACTS
cdef int64_t DAY_NS

@cython.final
cdef class LobsterConverter:
    cdef int32_t symbol
    cdef int64_t midnight_ns, close_ns
    cdef int64_t* columns[6]
    @cython.locals(time_ns=int64_t, kind=int64_t, price=int64_t, direction=int64_t)
    cdef inline int convert_row(self, int64_t row, Message* message) except -1
