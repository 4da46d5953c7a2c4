cimport cython
from libc.stdint cimport int64_t

from tradex_fix.codec cimport Buffer

cdef int KEPT, DROPPED, LOOKED_UP, SOH

@cython.final
cdef class Rewriter:
    cdef dict replaced
    cdef bytes fates
    @cython.locals(at=int64_t, began=int64_t, tag=int64_t, copied=int64_t, old=bytes)
    cdef int rewrite(self, const char* body, int64_t size, Buffer target) except -1

@cython.final
cdef class Dialect:
    cdef readonly object version
    cdef readonly bytes begin_string
    cdef readonly Checker checker
    cdef dict rewriters

cdef int64_t field_end(const char* body, int64_t at, int64_t size) noexcept
