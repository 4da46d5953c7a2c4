cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.engine cimport Books, Orders, auction_ladder_of, key_of, ladder_of, stop_ladder_of

cdef require(bint holds, str invariant)
@cython.locals(check=BooksCheck)
cpdef check_books(Books books)

@cython.final
cdef class BooksCheck:
    cdef Books books
    cdef Orders orders
    cdef set slots
    cdef int32_t level_count, page_count, expiry_count, trail_count, ladder
    cdef check_auction(self, int32_t symbol)
    cdef check_trailing(self, int32_t slot)
    cdef check_ladder(self, int32_t ladder)
    cdef int64_t check_link(self, int32_t link, int32_t parent, int parent_shift) except? -1
    @cython.locals(count=int64_t, shown=int64_t, hidden=int64_t, previous=int32_t)
    cdef check_level(self, int32_t slot, int32_t parent)
    cdef check_order(self, int32_t slot)
    cdef check_nothing_is_due(self, int32_t symbol)
    cdef check_not_crossed(self, int32_t ladder)
    cdef int64_t best_price(self, int32_t ladder) noexcept
    @cython.locals(slot=int32_t, member=int32_t)
    cdef check_index(self)
    cdef check_pools(self)
