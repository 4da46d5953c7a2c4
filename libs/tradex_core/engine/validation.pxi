from libc.stdint cimport int64_t

from tradex_core.engine.layout cimport Entry
from tradex_core.decimals cimport count_steps
from tradex_core.engine.trails cimport first_stop_price
from tradex_core.records cimport Extension, Listing

@cython.final
cdef class Validation:
    cdef Books books
    @cython.locals(has_trail=bint)
    cdef bint read_options(self, Entry* entry, Extension* fields) noexcept nogil
    cdef int64_t read_trail(self, Extension* fields) noexcept nogil
    cdef void start_trail(self, Entry* entry) noexcept nogil
    cdef inline int check_order(self, Entry* entry, bint malformed) noexcept nogil
    cdef inline int check_phase(self, Entry* entry) noexcept nogil
    cdef int check_options(self, Entry* entry) noexcept nogil
    cdef int check_side(self, Entry* entry, int64_t added_lots) noexcept nogil

cdef int refusal_of(int phase) noexcept nogil
cdef bint can_rest(Entry* entry) noexcept nogil
cdef bint is_valid_size(Listing* rules, int64_t lots) noexcept nogil
cdef bint is_outside_limits(Listing* rules, int64_t price) noexcept nogil
cdef bint is_beyond_limits(Listing* rules, Entry* entry, int64_t factor) noexcept nogil
