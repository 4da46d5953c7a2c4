cimport cython
from libc.stdint cimport int64_t

from tradex_core.recordings.layout cimport MboRecord, Message

@cython.final
cdef class MboReader:
    cdef int64_t size
    cdef bytes acts, sides, flags
    @cython.locals(is_known=bint)
    cdef inline bint convert(self, MboRecord* record, Message* message) noexcept
