cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.layout cimport Entry, TrailNode
from tradex_core.memory cimport Slab

cdef int64_t NO_PRICE, NO_DISTANCE, NO_SHARE

cdef int64_t oriented(int side, int64_t price) noexcept nogil
cdef int64_t behind(int64_t price, int64_t distance, int64_t share) noexcept nogil
cdef int64_t first_stop_price(Entry* entry, int64_t last_price) noexcept nogil

@cython.final
cdef class Trails:
    cdef tuple slabs
    cdef int32_t* roots
    cdef TrailNode* nodes
    cdef readonly int32_t count, capacity
    cdef int32_t used, free
    cdef inline int32_t* root(self, int32_t symbol, int side) noexcept nogil
    cdef void add(self, int32_t slot, Entry* entry) noexcept nogil
    cdef void remove(self, int32_t symbol, int side, int32_t slot) noexcept nogil
    @cython.locals(side=int)
    cdef void follow(self, int32_t symbol, int64_t price) noexcept nogil
    cdef int64_t stop_price(self, int32_t symbol, int side, int32_t slot) noexcept nogil
    cdef int32_t find_triggered(self, int32_t symbol, int side, int64_t last_price) noexcept nogil
    cdef void insert(self, int32_t* link, int32_t index, int32_t path) noexcept nogil
    cdef void delete(self, int32_t* link, int32_t slot, int depth) noexcept nogil
    cdef inline void tell(self, int32_t index, int64_t price) noexcept nogil
    cdef void tell_children(self, int32_t index) noexcept nogil
    @cython.locals(branch=int)
    cdef void add_up(self, int32_t index) noexcept nogil
