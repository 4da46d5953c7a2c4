cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from tradex_core.engine.engine cimport Index, hash_text
from tradex_core.memory cimport Slab

@cython.final
cdef class Names:
    cdef Slab slab
    cdef Index index
    cdef readonly int32_t count, capacity
    cdef uint32_t code
    cdef int32_t find(self, const char* text, int64_t length) noexcept nogil
    cdef int32_t enter(self, const char* text, int64_t length) noexcept nogil
    cpdef int32_t add(self, bytes name)
    cpdef str name(self, int32_t number)
