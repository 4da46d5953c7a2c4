cimport cython
from libc.stdint cimport int32_t

from tradex_core.memory cimport Slab
from tradex_core.records cimport Extension

@cython.final
cdef class Extensions:
    cdef Slab slab, free_slab
    cdef Extension* pool
    cdef int32_t* free_slots
    cdef int32_t capacity, used, free_count
    cdef bint is_full(self) noexcept nogil
    cdef int32_t add(self, Extension* fields) noexcept nogil
    cdef void remove(self, int32_t slot) noexcept nogil
