cimport cython
from libc.stdint cimport int64_t

from tradex_core.journal.batches cimport pack_batch
from tradex_core.journal.layout cimport FileHeader
from tradex_core.memory cimport address_of
from tradex_core.runtime.loop cimport Loop
from tradex_core.streams.layout cimport Marks
from tradex_core.streams.releasing cimport keep
from tradex_core.streams.ring cimport Ring

include "syncer.pxi"

cdef class Writer(Loop):
    cdef object settings, mapping
    cdef readonly object path
    cdef readonly Syncer syncer
    cdef void* rings[18]
    cdef int64_t targets[18]
    cdef int streams
    cdef FileHeader* file
    cdef readonly int64_t offset
    cdef public int64_t hold_ns, sync_interval_ns
    cdef int64_t size, asked_offset, asked_ns, holding_since_ns
    cdef bint in_round
    cdef Marks* marks(self, int stream) noexcept nogil
    cdef int64_t step(self) except -1 nogil
    cdef bint begin_round(self) noexcept nogil
    cdef bint is_awaited(self) noexcept nogil
    cdef int64_t write_round(self) except -1 nogil
    @cython.locals(was_full=bint)
    cdef bint write_stream(self, int stream, Ring ring) noexcept nogil
    cdef bint ask_for_sync(self, bint at_once) noexcept nogil
    cdef int roll(self) except -1
