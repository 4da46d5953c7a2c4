cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.layout cimport CurveNode, CurvePoint
from tradex_core.memory cimport Slab

cdef bint spans(CurveNode* branch, int64_t price) noexcept nogil

@cython.final
cdef class Curves:
    cdef Orders orders
    cdef tuple slabs
    cdef int32_t* roots
    cdef CurveNode* nodes
    cdef readonly int32_t used
    cdef int32_t free
    cdef void build(self, int32_t symbol, bint is_closing) noexcept nogil
    cdef void take_ladder(self, int32_t symbol, int32_t ladder, bint is_closing) noexcept nogil
    cdef void clear(self, int32_t symbol) noexcept nogil
    cdef void update(self, int32_t symbol, int64_t price, bint is_closing) noexcept nogil
    cdef inline int64_t lots_at(self, int32_t symbol, int side, int64_t price, bint is_closing) noexcept nogil
    cdef inline CurveNode* totals(self, int32_t symbol) noexcept nogil
    @cython.locals(bids_below=int64_t, asks_below=int64_t)
    cdef CurvePoint point_at(self, int32_t symbol, int64_t position) noexcept nogil
    cdef inline void step_down(self, CurvePoint* point) noexcept nogil
    cdef inline void step_up(self, CurvePoint* point) noexcept nogil
    cdef int32_t put(self, int32_t slot, int64_t price, int64_t bids, int64_t asks) noexcept nogil
    cdef int32_t insert(self, int32_t tree, int32_t leaf) noexcept nogil
    cdef inline void join(self, int32_t lower, int32_t higher) noexcept nogil
    cdef int32_t lowest_leaf(self, int32_t slot) noexcept nogil
    cdef int32_t highest_leaf(self, int32_t slot) noexcept nogil
    cdef inline int32_t add_up(self, int32_t slot) noexcept nogil
    cdef int32_t new_node(self, int64_t price, int64_t bids, int64_t asks) noexcept nogil
    cdef void release(self, int32_t slot) noexcept nogil
    cdef void release_all(self, int32_t slot) noexcept nogil
    cpdef bint is_sound(self, int32_t symbol, bint in_auction, bint is_closing) noexcept
    cdef bint is_sound_under(self, int32_t symbol, int32_t slot, bint is_closing) noexcept nogil
