cimport cython
from libc.stdint cimport int64_t

from tradex_core.embedded.shared_venue cimport SharedVenue
from tradex_core.engine.engine cimport Columns
from tradex_core.engine.layout cimport TapeRow
from tradex_core.memory cimport address_of
from tradex_core.outbox cimport Outbox
from tradex_core.records cimport Command

cdef class Tape(Outbox):
    cdef object trades, failure
    cdef TapeRow* rows
    cdef int64_t traded, room
    cdef void deliver(self, char* records, int64_t count, int64_t first) noexcept nogil
    @cython.final
    cdef void grow(self, int64_t room) noexcept

@cython.final
cdef class Replay:
    cdef SharedVenue shared
    cdef Tape tape
    cdef Columns columns
    cdef object reasons, listing, symbol, causes
    cdef int64_t rows
    cdef int run_batch(self, int64_t start, int64_t end) except -1
