cimport cython
from libc.stdint cimport int64_t

from tradex_core.engine.layout cimport Entry
from tradex_core.records cimport Listing

cdef int check_order(Listing* rules, Entry* entry, bint malformed) noexcept nogil
cdef int check_phase(Listing* rules, Entry* entry) noexcept nogil
cdef bint can_rest(Entry* entry) noexcept nogil
cdef bint is_valid_size(Listing* rules, int64_t lots) noexcept nogil
cdef bint is_outside_limits(Listing* rules, int64_t price) noexcept nogil
@cython.locals(index=int)
cdef bint is_sound_listing(Listing* rules) noexcept nogil
cdef void move_limits(Listing* rules) noexcept nogil
