cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.layout cimport Amending, Hold, LiveOrder, Pricing
from tradex_core.memory cimport Slab
from tradex_core.money cimport find_lot_cost
from tradex_core.records cimport Amount, FeeRates

cdef int64_t taker_rate(Pricing* pricing, FeeRates* own) noexcept nogil
cdef int64_t maker_rate(Pricing* pricing, FeeRates* own) noexcept nogil
cdef void find_lot_hold(Amount* each, int side, int64_t price, Pricing* pricing, FeeRates* own) noexcept nogil

@cython.final
cdef class Holds:
    cdef Slab slab, amending_slab
    cdef Hold* pool
    cdef Amending* amendings
    cdef Balances balances
    cdef public int32_t capacity
    cdef int32_t count, used, free
    cdef bint is_full(self) noexcept nogil
    cdef Hold* open(self, LiveOrder* order, int32_t balance, int64_t price) noexcept nogil
    cdef void close(self, LiveOrder* order) noexcept nogil
    cdef void resize(self, Hold* hold, int64_t lots) noexcept nogil
    cdef void fit(self, LiveOrder* order) noexcept nogil
    cdef void set_each(self, LiveOrder* order, Amount* each) noexcept nogil
    cdef inline Amount* own_each(self, LiveOrder* order) noexcept nogil
    cdef void widen(self, LiveOrder* order, Amending* top, Pricing* pricing, FeeRates* own) noexcept nogil
    cdef void begin_amend(self, LiveOrder* order, Amending* top) noexcept nogil
    cdef void end_amend(self, LiveOrder* order) noexcept nogil
