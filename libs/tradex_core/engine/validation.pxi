from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.layout cimport Entry
from tradex_core.decimals cimport count_steps
from tradex_core.engine.trails cimport first_stop_price
from tradex_core.records cimport Extension, Listing

@cython.final
cdef class Validation:
    cdef Books books
    cdef Slab room_slab
    cdef int64_t* rooms
    @cython.locals(has_trail=bint)
    cdef bint read_options(self, Entry* entry, Extension* fields) noexcept nogil
    cdef int64_t read_trail(self, Extension* fields) noexcept nogil
    cdef void start_trail(self, Entry* entry) noexcept nogil
    cdef inline int check_order(self, Entry* entry, bint malformed) noexcept nogil
    cdef inline int check_phase(self, Entry* entry) noexcept nogil
    cdef int check_options(self, Entry* entry) noexcept nogil
    @cython.locals(at=int32_t, free=int64_t)
    cdef int check_side(self, int side, int64_t lots, int64_t open_before) noexcept nogil
    cdef void forget_rooms(self) noexcept nogil

cdef int refusal_of(int phase) noexcept nogil
cdef bint can_rest(Entry* entry) noexcept nogil
cdef bint is_valid_size(Listing* rules, int64_t lots) noexcept nogil
cdef bint is_outside_limits(Listing* rules, int64_t price) noexcept nogil
cdef int64_t limit_price(Entry* entry) noexcept nogil
cdef int64_t chosen_stop_price(Entry* entry) noexcept nogil
