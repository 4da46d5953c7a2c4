cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.layout cimport HeapItem
from tradex_core.memory cimport Slab

cdef bint precedes(HeapItem* one, HeapItem* other) noexcept nogil

@cython.final
cdef class SlotHeap:
    cdef tuple slabs
    cdef HeapItem* items
    cdef int32_t* places
    cdef readonly int32_t count, capacity
    cdef readonly int64_t least
    cdef int32_t first(self) noexcept nogil
    cdef int64_t key_at(self, int32_t slot) noexcept nogil
    cdef void add(self, int32_t slot, int64_t key, int64_t rank) noexcept nogil
    cdef void remove(self, int32_t slot) noexcept nogil
    cdef void remove_through(self, int64_t key) noexcept nogil
    @cython.locals(child=int32_t)
    cdef void settle(self, int32_t place, HeapItem* item) noexcept nogil
    cdef inline void put(self, int32_t place, HeapItem* item) noexcept nogil
