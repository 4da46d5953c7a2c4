from libc.stdint cimport int64_t, uint64_t

from tradex_core.journal.layout cimport FileHeader
from tradex_core.memory cimport address_of
from tradex_core.runtime.loop cimport Loop
from tradex_core.streams.layout cimport Marks
from tradex_core.streams.releasing cimport keep
from tradex_core.streams.ring cimport Ring
from tradex_core.telemetry.histogram cimport observe
from tradex_core.telemetry.layout cimport Histogram

cdef int64_t PAGE_BYTES
cdef uint64_t RELEASE_BELLS

cdef class Syncer(Loop):
    cdef readonly bint releases
    cdef public object path
    cdef int streams
    cdef Marks* marks[18]
    cdef int64_t positions[18]
    cdef FileHeader* file
    cdef Histogram* timing
    cdef int64_t end, asked, done
    cdef bint is_idle(self) noexcept nogil
    cdef void ask(self, FileHeader* file, int64_t end) noexcept nogil
    cdef int64_t step(self) except -1 nogil
    cdef int fail(self, int error) except -1 nogil
