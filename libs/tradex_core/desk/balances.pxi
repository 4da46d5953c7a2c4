cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.layout cimport Balance
from tradex_core.memory cimport Slab
from tradex_core.records cimport Amount, Transfer

@cython.final
cdef class Balances:
    cdef Slab slab, first_slab, transfer_slab
    cdef Balance* pool
    cdef int32_t* firsts
    cdef Transfer* transfers
    cdef Index by_asset, by_reference
    cdef public int32_t capacity
    cdef readonly int32_t count
    cdef int64_t references
    cdef int32_t find(self, int32_t account, const char* asset) noexcept nogil
    cdef int32_t open(self, int32_t account, const char* asset) noexcept nogil
    cdef void read_available(self, int32_t slot, Amount* available) noexcept nogil
    cdef bint is_overdrawn(self, int32_t account) noexcept nogil
    @cython.locals(is_same=bint)
    cdef int judge(self, Transfer* transfer, bint is_funded) noexcept nogil
    cdef void apply(self, Transfer* transfer) noexcept nogil
    cdef int32_t find_reference(self, const char* reference) noexcept nogil
    cdef void remember(self, Transfer* transfer) noexcept nogil
