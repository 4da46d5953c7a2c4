cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from tradex_core.desk.layout cimport Sender, SenderTable
from tradex_core.memory cimport Slab
from tradex_core.records cimport Request

@cython.final
cdef class Senders:
    cdef Slab slab
    cdef SenderTable* tables
    cdef int32_t max_accounts, accounts
    @cython.locals(index=int32_t)
    cdef Sender* find(self, int32_t account, uint64_t sender) noexcept nogil
    cdef bint is_repeat(self, Request* request) noexcept nogil
    cdef void note(self, int32_t account, uint64_t sender, uint64_t number, int64_t command_seq) noexcept nogil
    @cython.locals(index=int32_t)
    cdef Sender* make_room(self, SenderTable* table) noexcept nogil
    @cython.locals(records=bytes)
    cpdef restore(self, dict state)
