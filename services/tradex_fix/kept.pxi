cimport cython
from libc.stdint cimport int64_t

from tradex_fix.codec cimport Buffer, Scanner

cdef int64_t BLOCK_BYTES

@cython.final
cdef class KeptMessages:
    cdef object log, lasts, positions, sizes
    cdef Buffer block
    cdef int row_kind
    cdef int64_t session, last, last_ms
    cdef readonly int64_t generation, stored_bytes
    cdef int add(self, int64_t number, int kind, int64_t time_ns, const char* body, int64_t size) except -1
    cpdef seal(self)
    @cython.locals(rows=Buffer)
    cdef int64_t write(self, int64_t last, const char* block, int64_t size) except -1
    @cython.locals(block=Scanner, number=int64_t, time_ms=int64_t)
    cpdef list read(self, int64_t first, int64_t last, int64_t most)
