cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.layout cimport Entry

@cython.final
cdef class Matching:
    cdef Books books
    cdef Orders orders
    cdef Auction auction
    cdef Stops stops
    cdef bint has_more
    cdef int64_t withheld
    cdef inline void enter(self, Entry* entry) noexcept nogil
    cdef inline void execute(self, Entry* entry) noexcept nogil
    cdef inline int64_t worst_key(self, Entry* entry, int32_t ladder) noexcept nogil
    @cython.locals(is_too_good=bint)
    cdef int64_t safe_key(self, int32_t ladder, int64_t worst) noexcept nogil
    cdef inline bint would_trade(self, Entry* entry) noexcept nogil
    cdef inline bint reaches(self, int32_t ladder, int64_t worst) noexcept nogil
    cdef inline void sweep(self, Entry* entry, int32_t ladder, int64_t worst) noexcept nogil
    cdef inline void meet_oldest(self, Entry* entry, int32_t slot) noexcept nogil
    cdef inline void cancel_incoming(self, Entry* entry) noexcept nogil
    cdef inline bint prevent_at_level(self, Entry* entry, int32_t level) noexcept nogil
    cdef inline void share_out(self, Entry* entry, int32_t level) noexcept nogil
    cdef int64_t left_by_rounding(self, int32_t level, int64_t wanted) noexcept nogil
    cdef inline bint can_fill(self, Entry* entry, int32_t ladder, int64_t worst) noexcept nogil
    @cython.locals(ahead=int64_t)
    cdef inline bint finds_enough(self, Entry* entry, int32_t ladder, int64_t worst, int self_trade) noexcept nogil
    cdef inline void trade(self, int32_t slot, Entry* entry, int64_t lots) noexcept nogil
    cdef void test_stops(self) noexcept nogil
    cdef void finish(self, int64_t price) noexcept nogil
    cdef void trigger(self, Entry* entry) noexcept nogil
