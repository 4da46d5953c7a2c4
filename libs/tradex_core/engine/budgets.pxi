cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.layout cimport Entry
from tradex_core.money cimport count_affordable, find_lot_cost, measure_tick
from tradex_core.records cimport Amount, Bound, TickValue

@cython.final
cdef class Budgets:
    cdef Matching matching
    cdef Books books
    cdef Orders orders
    cdef TickValue tick
    cdef Amount left, each
    cdef int64_t fee_rate
    cdef void enter(self, Entry* entry, Bound* bound) noexcept nogil
    cdef int64_t affordable(self, int32_t level, int64_t most) noexcept nogil
    cdef void spend(self, int64_t lots) noexcept nogil
    cdef void take(self, Entry* entry, int32_t ladder, int64_t lots) noexcept nogil
    @cython.locals(slot=int32_t)
    cdef bint pays_for_all(self, Entry* entry, int32_t ladder) noexcept nogil
