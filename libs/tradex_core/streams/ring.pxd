cimport cython
from libc.stdint cimport int64_t

from tradex_core.memory cimport address_of
from tradex_core.streams.layout cimport Marks

@cython.final
cdef class Ring:
    cdef object memory
    cdef readonly object marks
    cdef readonly int64_t record_size, capacity
    cdef int64_t claim_mask
    cdef Marks* shared
    cdef int64_t* stamps
    cdef char* records
    cdef int64_t room(self) noexcept nogil
    cdef char* slot(self, int64_t sequence) noexcept nogil
    cdef int64_t before_wrap(self, int64_t first, int64_t count) noexcept nogil
    cdef void write(self, const char* records, int64_t count, int64_t stamp_ns) noexcept nogil
    cdef bint copy(self, int64_t first, int64_t count, char* target) noexcept nogil
