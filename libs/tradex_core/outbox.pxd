cimport cython
from libc.stdint cimport int64_t

from tradex_core.memory cimport Slab

cdef int64_t EDITABLE, CAPACITY

cdef class Outbox:
    cdef Slab slab
    cdef char* records
    cdef int64_t record_size, count
    cdef public int64_t total
    @cython.final
    cdef char* claim(self) noexcept nogil
    @cython.final
    cdef char* recent(self, int64_t age) noexcept nogil
    @cython.final
    cdef void flush(self, int64_t keep) noexcept nogil
    cdef void deliver(self, char* records, int64_t count, int64_t first) noexcept nogil

cdef class Collector(Outbox):
    cdef bytearray collected
    cdef void deliver(self, char* records, int64_t count, int64_t first) noexcept nogil
