cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from tradex_core.engine.layout cimport Entry, Exposure, Limits
from tradex_core.memory cimport Slab
from tradex_core.records cimport Account, Listing

cdef int64_t MAX_POSITION_LOTS

@cython.final
cdef class Risk:
    cdef Slab limit_slab, exposure_slab
    cdef Limits* limits
    cdef Exposure* exposures
    cdef Index index
    cdef int32_t last_limited, exposure_count, latest
    cdef void set_limits(self, int32_t account, Account* terms) noexcept nogil
    cdef inline Exposure* find(self, int32_t account, int32_t symbol) noexcept nogil
    cdef void add(self, int32_t account, int32_t symbol, int side, int64_t open_lots, int64_t traded_lots) noexcept nogil
    cdef void set_position(self, int32_t account, int32_t symbol, int64_t lots) noexcept nogil
    @cython.locals(slot=int32_t)
    cdef bint can_rescale(self, int32_t symbol, int64_t factor) noexcept nogil
    @cython.locals(slot=int32_t)
    cdef void rescale(self, int32_t symbol, int64_t factor) noexcept nogil
    @cython.locals(worst=int64_t, shift=int)
    cdef int check(self, Listing* rules, Entry* entry, int64_t added_lots) noexcept nogil

cdef uint32_t hash_pair(int64_t account, int64_t symbol) noexcept nogil
@cython.locals(shift=int)
cdef int check_terms(Limits* limits, Listing* rules, Entry* entry) noexcept nogil
