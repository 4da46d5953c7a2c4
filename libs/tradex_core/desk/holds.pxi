cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.balances cimport Balances
from tradex_core.desk.layout cimport Hold, LiveOrder, Pricing
from tradex_core.memory cimport Slab
from tradex_core.money cimport find_lot_cost
from tradex_core.records cimport Amount, FeeRates

cdef int64_t taker_rate(Pricing* pricing, FeeRates* own) noexcept nogil
cdef int64_t maker_rate(Pricing* pricing, FeeRates* own) noexcept nogil
cdef void find_lot_hold(Amount* each, int side, int64_t price, Pricing* pricing, FeeRates* own) noexcept nogil
cdef void widen(
    Hold* hold, LiveOrder* order, int64_t quantity, int64_t price, Pricing* pricing, FeeRates* own
) noexcept nogil
cdef bint is_budget(Hold* hold) noexcept nogil

@cython.final
cdef class Holds:
    cdef Slab slab
    cdef Hold* pool
    cdef Balances balances
    cdef public int32_t capacity
    cdef int32_t count, used, free
    cdef bint is_full(self) noexcept nogil
    cdef Hold* open(self, LiveOrder* order, int32_t balance) noexcept nogil
    cdef inline void set_amount(self, Hold* hold, Amount* amount) noexcept nogil
    cdef void fit(self, Hold* hold, LiveOrder* order) noexcept nogil
    cdef void close(self, int32_t slot) noexcept nogil
