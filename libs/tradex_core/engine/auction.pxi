cimport cython
from libc.stdint cimport int32_t, int64_t

@cython.final
cdef class Auction:
    cdef Books books
    cdef Orders orders
    cdef Curves curves
    cdef int64_t volume, surplus, lowest, highest, nearest
    cdef bint all_buy, all_sell
    cdef bint is_crossed(self) noexcept nogil
    cdef int64_t find_price(self) noexcept nogil
    cdef void consider(self, int64_t price, int64_t demand, int64_t supply) noexcept nogil
    cdef void uncross(self) noexcept nogil
    cdef void take(self, int32_t slot, int64_t lots) noexcept nogil
