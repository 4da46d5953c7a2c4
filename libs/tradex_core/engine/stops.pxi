cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.heap cimport SlotHeap

@cython.final
cdef class Stops:
    cdef Books books
    cdef Orders orders
    cdef SlotHeap trailing
    cdef int32_t first, last
    cdef bint is_reached(self, int side, int64_t stop_price) noexcept nogil
    cdef inline void follow(self) noexcept nogil
    cdef void release(self) noexcept nogil
    cdef void detach_trailing(self, int side) noexcept nogil
    @cython.locals(is_older=bint, is_next=bint)
    cdef bint is_trailing_next(self, int32_t slot) noexcept nogil
    cdef void queue_trailing(self) noexcept nogil
    cdef inline void queue(self, int32_t slot) noexcept nogil
    cdef inline int32_t take(self) noexcept nogil
