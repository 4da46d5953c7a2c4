cimport cython
from libc.stdint cimport int32_t, int64_t

cdef int64_t DEFAULT_VOLATILITY_MS

@cython.final
cdef class Auction:
    cdef Books books
    cdef Orders orders
    cdef Curves curves
    cdef int64_t volume, surplus, excess, lowest, highest, nearest
    cdef bint all_buy, all_sell
    @cython.locals(duration_ms=int64_t)
    cdef void interrupt(self) noexcept nogil
    cdef inline void reread(self, int64_t price) noexcept nogil
    cdef void announce(self) noexcept nogil
    cdef void announce_change(self) noexcept nogil
    @cython.locals(price=int64_t, volume=int64_t, surplus=int64_t, has_figures=bint, has_changed=bint)
    cdef bint update_figures(self) noexcept nogil
    cdef inline int32_t waiting_ladder(self, int side) noexcept nogil
    cdef inline int64_t market_lots(self, int side) noexcept nogil
    cdef int64_t best_limit(self, int side) noexcept nogil
    cdef bint may_trade(self) noexcept nogil
    @cython.locals(price=int64_t)
    cdef int64_t find_price(self) noexcept nogil
    cdef int64_t find_limit_price(self, int64_t market_buys, int64_t market_sells) noexcept nogil
    @cython.locals(is_closing=bint)
    cdef int64_t price_market_orders(self, int64_t buys, int64_t sells) noexcept nogil
    cdef int64_t nearest_valid(self, int64_t price) noexcept nogil
    cdef void consider(self, int64_t price, int64_t demand, int64_t supply) noexcept nogil
    @cython.locals(has_curves=bint)
    cdef void uncross(self, bint is_closing) noexcept nogil
    cdef int32_t next_to_fill(self, int side) noexcept nogil
    cdef void trade_at(self, int64_t price) noexcept nogil
    @cython.locals(shown=int64_t)
    cdef void take(self, int32_t slot, int64_t lots) noexcept nogil
