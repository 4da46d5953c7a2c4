from libc.stdint cimport int64_t

from tradex_core.engine.layout cimport Entry
from tradex_core.records cimport Listing

@cython.final
cdef class Validation:
    cdef Books books
    cdef inline int check_order(self, Entry* entry, bint malformed) noexcept nogil
    cdef inline int check_phase(self, Entry* entry) noexcept nogil

cdef bint can_rest(Entry* entry) noexcept nogil
cdef bint is_valid_size(Listing* rules, int64_t lots) noexcept nogil
cdef bint is_outside_limits(Listing* rules, int64_t price) noexcept nogil
