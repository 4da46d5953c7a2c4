cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.layout cimport AccountState, LiveOrder, Position, Pricing
from tradex_core.memory cimport Slab
from tradex_core.money cimport find_fee, find_value, measure_lot, measure_tick, narrow_to_fee, widen_fee
from tradex_core.records cimport Amount, Bound, Command, Event, Listing, ListingExtension

@cython.final
cdef class Ledger:
    cdef readonly Balances balances
    cdef readonly Holds holds
    cdef Slab pricing_slab
    cdef Pricing* pricings
    cdef AccountState* accounts
    cdef LiveOrder* orders
    cdef Position* positions
    cdef Amount quantity, value, fee, taker_paid
    cdef void set_terms(self, int32_t symbol, Listing* listing, ListingExtension* terms) noexcept nogil
    cdef void link(self, Position* position) noexcept nogil
    cdef bint has_balances(self, Position* position) noexcept nogil
    cdef void adopt_position(self, Position* position, int64_t last_price) noexcept nogil
    cdef void hold_order(self, LiveOrder* order, Command* command, Bound* bound) noexcept nogil
    cdef void hold_amend(self, LiveOrder* order, Command* command, Bound* bound) noexcept nogil
    cdef inline FeeRates* admitted_rates(self, int32_t account) noexcept nogil
    cdef void note_amended(self, LiveOrder* order, int64_t quantity, int64_t price) noexcept nogil
    cdef void end_amend(self, LiveOrder* order, bint was_held) noexcept nogil
    cdef void rescale(self, int32_t slot, int64_t prices, int64_t lots) noexcept nogil
    cdef inline void measure(self, int32_t symbol, int64_t price, int64_t lots) noexcept nogil
    cdef void book(self, int32_t slot, Event* trade, bint is_resting) noexcept nogil
    cdef inline void move_assets(self, Position* position, int side) noexcept nogil
    cdef void move_outside(self, int32_t symbol, int side) noexcept nogil
    cdef inline void carry_cost(self, Position* position, int64_t lots, Event* trade) noexcept nogil
    cdef inline int64_t fee_rate(self, Event* trade, int32_t account, bint is_resting) noexcept nogil
    cdef void charge(self, LiveOrder* order, Event* trade, int64_t rate) noexcept nogil
    cdef void limit_fee(self, Amount* amount, LiveOrder* order, int64_t lots) noexcept nogil
    cdef void limit_rebate(self) noexcept nogil
