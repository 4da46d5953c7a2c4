cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from tradex_core.engine.layout cimport Buckets, ChainLink
from tradex_core.memory cimport Slab

cdef uint64_t SCATTER, SEED

cdef uint32_t hash_number(int64_t number) noexcept nogil
@cython.locals(mixed=uint64_t, word=uint64_t, last=uint64_t, tens=uint64_t, at=int64_t)
cdef uint32_t hash_text(const char* text, int64_t size, uint64_t salt) noexcept nogil

@cython.final
cdef class Index:
    cdef Slab bucket_slab, link_slab
    cdef int32_t* heads
    cdef ChainLink* links
    cdef Buckets buckets
    cdef inline int32_t* bucket(self, uint32_t code) noexcept nogil
    @cython.locals(_=int64_t)
    cdef void grow(self) noexcept nogil
    cdef inline void link(self, int32_t slot, uint32_t code) noexcept nogil
    cdef inline void add(self, int32_t slot, uint32_t code) noexcept nogil
    cdef inline void remove(self, int32_t slot) noexcept nogil
    cdef inline int32_t first(self, uint32_t code) noexcept nogil
    cdef int32_t next(self, int32_t slot) noexcept nogil
    cdef inline int32_t matching(self, int32_t slot, uint32_t code) noexcept nogil
